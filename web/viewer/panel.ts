// What the side panel says of a file.
import { describe, type Header, MODELS, type Records, type Sections } from "../src/module.js";
import type { OpenFile } from "../src/painter.js";
import type { Range } from "../src/stretch.js";
import type { DecodedPicture } from "../src/types.js";
import { byId, make } from "./dom.js";
import { type Layer, POINTS, type Points } from "./points.js";
import { profileName } from "./profile.js";
import { spell } from "./readout.js";

const CHANNELS = ["grey", "grey and alpha", "RGB", "RGBA"];
const LONGEST_XMP = 100_000;

type Rows = [string, string | undefined | false][];

export function count(value: number): string {
  return value.toLocaleString("en");
}

function share(part: number, whole: number): HTMLElement {
  return make("span", "share", `${((100 * part) / whole).toFixed(1)}%`);
}

function painted(element: HTMLElement, colour: string): HTMLElement {
  element.style.background = colour;
  return element;
}

function fillList(id: string, rows: Rows): void {
  const items = rows.map(([term, text]) =>
    text ? [make("dt", "", term), make("dd", "", text)] : [],
  );
  byId(id).replaceChildren(...items.flat());
}

/** What a damaged file has lost. */
export function damageOf({ tiles, lostTiles, previewWidth, isMetadataLost }: Header): string {
  const filling = previewWidth ? "the preview" : "their neighbours";
  const losses = lostTiles
    ? `${lostTiles} of ${tiles} tiles are lost, and filled from ${filling}`
    : "no tile is lost";
  const metadata = isMetadataLost ? " Its metadata is lost." : "";
  return `The file is cut short or damaged: ${losses}.${metadata}`;
}

function accuracyOf({ header, parts }: OpenFile): string {
  const { bound } = describe(header);
  if (bound !== null) return bound ? `within ${bound}` : "lossless";
  const isExact = parts.every((part) => MODELS[part.header.model] === "exact");
  return isExact ? "not recorded: lossless, or within a bound" : "lossy";
}

function showFacts(file: OpenFile): void {
  const { header, parts, source } = file;
  const { width, height, planeWidth, planeHeight, parameter, tiles, lostTiles } = header;
  const { type, channels, noData } = describe(header);
  const samples = header.type ? type : `${header.depth}-bit ${CHANNELS[channels - 1]}`;
  const models = new Set(parts.map((part) => MODELS[part.header.model]));
  const symbol = MODELS[header.model] === "tv" ? "ε" : "t";
  const detail = parameter && !tiles ? `, ${symbol} = ${parameter}` : "";
  const size = source.bytes.length;
  fillList("facts", [
    ["Size", `${width} × ${height}, ${samples}`],
    ["File", `${count(size)} bytes, ${((8 * size) / (width * height)).toFixed(3)} bpp`],
    ["Accuracy", accuracyOf(file)],
    ["Model", [...models].join(", ") + detail],
    ["Tiles", tiles > 0 && count(tiles) + (lostTiles ? `, ${count(lostTiles)} lost` : "")],
    [
      "Planes",
      planeWidth * planeHeight < width * height && `reduced to ${planeWidth} × ${planeHeight}`,
    ],
    ["No data", noData !== null && spell(noData, type === "float32")],
    ["Format", String(header.version)],
  ]);
}

function showBytes({ header, parts, source, metadataBytes }: OpenFile): void {
  const size = source.bytes.length;
  const sum = (section: keyof Sections, models: readonly string[] = MODELS) =>
    parts
      .filter((part) => models.includes(MODELS[part.header.model]!))
      .reduce((total, part) => total + part.sections[section], 0);
  const [edges, samples] = [sum("masks", ["edges"]), sum("values", ["exact"])];
  const all: [string, number, string][] = [
    ["Places of the points", sum("masks") - edges, "#6ea8ff"],
    ["Edges", edges, "#ff5a4d"],
    ["Values", sum("values") - samples, "#b48cff"],
    ["Samples", samples, "#d8a8ff"],
    ["Step map", sum("steps"), "#4fd1b5"],
    ["Alpha", sum("alpha"), "#7be382"],
    ["No-data mask", sum("noData"), "#ff8f6b"],
    ["Preview", header.previewBytes, "#ff9fd0"],
    ["Metadata", metadataBytes, "#e0d487"],
  ];
  const rest = header.isDamaged ? "Headers and lost parts" : "Header and checksum";
  all.push([rest, all.reduce((left, [, bytes]) => left - bytes, size), "#909090"]);
  byId("bar").replaceChildren();
  byId("bytes").replaceChildren();
  for (const [name, bytes, colour] of all.filter(([, bytes]) => bytes)) {
    byId("bar").appendChild(painted(make("div", ""), colour)).style.flex = String(bytes);
    const label = [painted(make("span", "swatch"), colour), make("span", "name", name)];
    byId("bytes").append(make("div", "row", ...label, count(bytes), share(bytes, size)));
  }
}

function showMetadata(records: Records): void {
  const { icc, exif, xmp, geo, sBIT, ...chunks } = records;
  const colour = icc
    ? profileName(icc) || "An ICC profile"
    : chunks.sRGB && !chunks.cICP
      ? "sRGB"
      : Object.keys(chunks).join(", ");
  byId("metadata").hidden = !Object.keys(records).length;
  fillList("records", [
    ["Colour", colour],
    ["EXIF", exif && `${count(exif.length)} bytes`],
    ["GeoTIFF", geo && `${count(geo.length)} bytes of tags`],
    ["Bits used", sBIT?.join(", ")],
  ]);
  byId("xmp").hidden = !xmp;
  const text = xmp ? new TextDecoder().decode(xmp.subarray(0, LONGEST_XMP)) : "";
  byId("xmp").lastElementChild!.textContent = xmp && xmp.length > LONGEST_XMP ? `${text}…` : text;
}

export function showAbout(file: OpenFile): void {
  showFacts(file);
  showBytes(file);
  showMetadata(file.records);
}

/** Says which samples are black and white. */
export function showRange({ type }: DecodedPicture, range: Range | undefined): void {
  const ends = range && [range.low, range.high].map((end) => spell(end, type === "float32"));
  byId("range").textContent = ends?.join(" to ") ?? "";
}

/** Lists a checkbox for each layer of any tile, whose value is the layer's bits. */
export function showLayers(tiles: Points[], shown: number): void {
  const layers = new Map<number, Layer>();
  for (const layer of tiles.flatMap((tile) => tile.layers)) {
    layers.set(layer.bits, { ...layer, count: layer.count + (layers.get(layer.bits)?.count ?? 0) });
  }
  const pixels = tiles.reduce((sum, { marks }) => sum + marks.length, 0);
  const rows = [...layers.values()].map((layer) => {
    const box = make("input", "");
    Object.assign(box, { type: "checkbox", value: layer.bits, checked: shown & layer.bits });
    box.style.accentColor = layer.colour;
    const label = [painted(make("span", "swatch"), layer.colour), make("span", "name", layer.name)];
    // A pixel has two sides of its own.
    const density = share(layer.count, pixels * (layer.bits & POINTS ? 1 : 2));
    return make("label", "row", box, ...label, count(layer.count), density);
  });
  byId("stored").hidden = !rows.length;
  byId("layers").replaceChildren(...rows);
}
