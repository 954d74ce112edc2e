// A veil over the pixels that are far from any stored point. Lifting it grows the picture.
import type { Bytes } from "../src/module.js";
import { canvasOf } from "./dom.js";
import { POINTS, type Points } from "./points.js";

// Distances count 5 for a step along and 7 for one across, as the format's areas do.
const ALONG = 5;
const ACROSS = 7;
const FAR = 0xffff;

function distances(marks: Bytes, width: number, height: number): Uint16Array {
  const field = Uint16Array.from(marks, (mark) => (mark & POINTS ? 0 : FAR));
  const at = (x: number, y: number) => (x >= 0 && x < width ? (field[y * width + x] ?? FAR) : FAR);
  for (const way of [1, -1]) {
    for (let y = way > 0 ? 0 : height - 1; y >= 0 && y < height; y += way) {
      for (let x = way > 0 ? 0 : width - 1; x >= 0 && x < width; x += way) {
        const along = Math.min(at(x - way, y), at(x, y - way)) + ALONG;
        const across = Math.min(at(x - 1, y - way), at(x + 1, y - way)) + ACROSS;
        field[y * width + x] = Math.min(at(x, y), along, across);
      }
    }
  }
  return field;
}

/** All tiles grow at one pace, each in its own plane. */
export class Growth {
  readonly #distances = new Map<Points, Uint16Array>();
  readonly #latest = new Map<Points, { share: number; veil: OffscreenCanvas }>();
  #farthest = 0;

  constructor(tiles: Points[]) {
    for (const tile of tiles) {
      const field = distances(tile.marks, tile.header.planeWidth, tile.header.planeHeight);
      this.#distances.set(tile, field);
      this.#farthest = field.reduce((a, b) => Math.max(a, b), this.#farthest);
    }
  }

  /** At a share of 0 only the points show, and at 1 everything. Most pixels are near a point, so
   * the reach starts slowly. */
  veil(tile: Points, share: number): OffscreenCanvas {
    const latest = this.#latest.get(tile);
    if (latest?.share === share) return latest.veil;
    const reach = ALONG * ((1 + this.#farthest / ALONG) ** share - 1);
    const field = this.#distances.get(tile)!;
    const image = new ImageData(tile.header.planeWidth, tile.header.planeHeight);
    const { data } = image;
    for (let i = 0; i < field.length; i++) data[4 * i + 3] = (255 * (field[i]! - reach)) / ALONG;
    const veil = canvasOf(image);
    this.#latest.set(tile, { share, veil });
    return veil;
  }
}
