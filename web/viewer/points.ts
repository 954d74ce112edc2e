// The stored points and cracks, drawn over the picture in units of a plane's pixels.
import type { Bytes, Header, Part } from "../src/module.js";
import type { Region } from "../src/types.js";
import { canvasOf } from "./dom.js";

// The bits of a mark, as in ipc.h.
export const POINTS = 0x0f;
const CRACK_RIGHT = 0x10;
const CRACK_BELOW = 0x20;
// From this size of a pixel on, points are discs and cracks are lines.
const CLOSE = 3;

export interface Layer {
  name: string;
  colour: string;
  bits: number;
  count: number;
}

/** The part of a plane that can be seen. */
export type Box = { left: number; top: number; right: number; bottom: number };

function layersOf(header: Header, marks: Bytes): Layer[] {
  const planes = [
    { name: header.planes > 2 ? "Luma" : "Grey", colour: "#ffc247" },
    { name: "First chroma", colour: "#3fd0ff" },
    { name: "Second chroma", colour: "#ff6bc1" },
  ].slice(0, header.planes > 2 ? 3 : 1);
  if (planes.length < header.planes) planes.push({ name: "Alpha", colour: "#7be382" });
  const seen = new Uint32Array(256);
  for (const mark of marks) seen[mark]!++;
  const having = (bit: number) => seen.reduce((sum, n, mark) => sum + (mark & bit ? n : 0), 0);
  const layers = planes.map((plane, p) => ({ ...plane, bits: 1 << p, count: having(1 << p) }));
  const cracks = having(CRACK_RIGHT) + having(CRACK_BELOW);
  layers.push({ name: "Edges", colour: "#ff5a4d", bits: CRACK_RIGHT | CRACK_BELOW, count: cracks });
  return layers.filter((layer) => layer.count);
}

/** Those of one tile, or of a picture without tiles. */
export class Points {
  readonly layers: Layer[];
  readonly marks: Bytes;
  readonly header: Header;
  readonly box: Region;
  #distant: { shown: number; image: OffscreenCanvas } | undefined;

  constructor({ header, box }: Part, marks: Bytes) {
    this.header = header;
    this.box = box;
    this.marks = marks;
    this.layers = layersOf(header, marks);
  }

  /** Draws the layers whose bits are shown. A pixel covers `scale` pixels of the screen. */
  draw(context: CanvasRenderingContext2D, shown: number, scale: number, box: Box): void {
    const layers = this.layers.filter((layer) => layer.bits & shown);
    if (!layers.length) return;
    if (scale < CLOSE) {
      if (this.#distant?.shown !== shown) this.#distant = { shown, image: this.#asPixels(layers) };
      return context.drawImage(this.#distant.image, 0, 0);
    }
    for (const layer of layers) {
      context.fillStyle = context.strokeStyle = layer.colour;
      if (layer.bits & POINTS) this.#drawDiscs(context, layer, scale, box);
      else this.#drawCracks(context, scale, box);
    }
  }

  #asPixels(layers: Layer[]): OffscreenCanvas {
    const image = new ImageData(this.header.planeWidth, this.header.planeHeight);
    for (const { colour, bits } of layers) {
      const rgba = [...[1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16)), 255];
      this.marks.forEach((mark, i) => mark & bits && image.data.set(rgba, 4 * i));
    }
    return canvasOf(image);
  }

  #each(bits: number, box: Box, visit: (x: number, y: number) => void): void {
    const { planeWidth, planeHeight } = this.header;
    for (let y = Math.max(Math.floor(box.top), 0); y < Math.min(box.bottom, planeHeight); y++) {
      for (let x = Math.max(Math.floor(box.left), 0); x < Math.min(box.right, planeWidth); x++) {
        if (this.marks[y * planeWidth + x]! & bits) visit(x, y);
      }
    }
  }

  /** Each later plane's discs are smaller, so that all show where they share a pixel. */
  #drawDiscs(context: CanvasRenderingContext2D, layer: Layer, scale: number, box: Box): void {
    const radius = (0.24 + 1 / scale) * (1 - 0.16 * Math.log2(layer.bits));
    context.strokeStyle = "#000000a0";
    context.lineWidth = 1.5 / scale;
    this.#each(layer.bits, box, (x, y) => {
      context.beginPath();
      context.arc(x + 0.5, y + 0.5, radius, 0, 2 * Math.PI);
      context.stroke();
      context.fill();
    });
  }

  #drawCracks(context: CanvasRenderingContext2D, scale: number, box: Box): void {
    const half = 1 / scale;
    const line = (x: number, y: number, width: number, height: number) =>
      context.fillRect(x - half, y - half, width + 2 * half, height + 2 * half);
    this.#each(CRACK_RIGHT, box, (x, y) => line(x + 1, y, 0, 1));
    this.#each(CRACK_BELOW, box, (x, y) => line(x, y + 1, 1, 0));
  }
}
