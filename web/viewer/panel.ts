// What the side panel says of a file.
import type { Header, Records } from "../src/module.js";
import { byId, make } from "./dom.js";
import { type Layer, POINTS } from "./points.js";
import { profileName } from "./profile.js";
import type { Decoded } from "./worker.js";

// In the order of ipc_model.
const MODELS = ["laplacian", "biharmonic", "tension", "tv", "edges", "exact"];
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

function showFacts(header: Header, size: number): void {
  const { width, height, planeWidth, planeHeight, parameter } = header;
  const model = MODELS[header.model];
  const detail = parameter ? `, ${model === "tv" ? "ε" : "t"} = ${parameter}` : "";
  fillList("facts", [
    ["Size", `${width} × ${height}, ${header.depth}-bit ${CHANNELS[header.channels - 1]}`],
    ["File", `${count(size)} bytes, ${((8 * size) / (width * height)).toFixed(3)} bpp`],
    ["Model", model === "exact" ? "exact: every sample is stored" : model + detail],
    [
      "Planes",
      planeWidth * planeHeight < width * height && `reduced to ${planeWidth} × ${planeHeight}`,
    ],
    ["No data", header.noData >= 0 && String(header.noData)],
    ["Format", String(header.version)],
  ]);
}

function showBytes({ header, sections }: Decoded, size: number): void {
  const model = MODELS[header.model];
  const all: [string, number, string][] = [
    [model === "edges" ? "Edges" : "Places of the points", sections.masks, "#6ea8ff"],
    [model === "exact" ? "Samples" : "Values", sections.values, "#b48cff"],
    ["Step map", sections.steps, "#4fd1b5"],
    ["Alpha", sections.alpha, "#7be382"],
    ["No-data mask", sections.noData, "#ff8f6b"],
    ["Metadata", sections.metadata, "#e0d487"],
  ];
  all.push(["Header and checksum", all.reduce((rest, [, bytes]) => rest - bytes, size), "#909090"]);
  byId("bar").replaceChildren();
  byId("bytes").replaceChildren();
  for (const [name, bytes, colour] of all.filter(([, bytes]) => bytes)) {
    byId("bar").appendChild(painted(make("div", ""), colour)).style.flex = String(bytes);
    const label = [painted(make("span", "swatch"), colour), make("span", "name", name)];
    byId("bytes").append(make("div", "row", ...label, count(bytes), share(bytes, size)));
  }
}

function showMetadata(records: Records): void {
  const { icc, exif, xmp, ...chunks } = records;
  const colour = icc
    ? profileName(icc) || "An ICC profile"
    : chunks.sRGB && !chunks.cICP
      ? "sRGB"
      : Object.keys(chunks).join(", ");
  byId("metadata").hidden = !Object.keys(records).length;
  fillList("records", [
    ["Colour", colour],
    ["EXIF", exif && `${count(exif.length)} bytes`],
  ]);
  byId("xmp").hidden = !xmp;
  const text = xmp ? new TextDecoder().decode(xmp.subarray(0, LONGEST_XMP)) : "";
  byId("xmp").lastElementChild!.textContent = xmp && xmp.length > LONGEST_XMP ? `${text}…` : text;
}

export function showAbout(decoded: Decoded, size: number): void {
  showFacts(decoded.header, size);
  showBytes(decoded, size);
  showMetadata(decoded.records);
}

/** Lists a checkbox for each layer, whose value is the layer's bits. */
export function showLayers(header: Header, layers: Layer[], shown: number): void {
  const rows = layers.map((layer) => {
    const box = make("input", "");
    Object.assign(box, { type: "checkbox", value: layer.bits, checked: shown & layer.bits });
    box.style.accentColor = layer.colour;
    const label = [painted(make("span", "swatch"), layer.colour), make("span", "name", layer.name)];
    // A pixel has two sides of its own.
    const places = header.planeWidth * header.planeHeight * (layer.bits & POINTS ? 1 : 2);
    const density = share(layer.count, places);
    return make("label", "row", box, ...label, count(layer.count), density);
  });
  byId("stored").hidden = !layers.length;
  byId("layers").replaceChildren(...rows);
}
