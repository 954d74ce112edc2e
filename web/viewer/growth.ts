// A veil over the pixels that are far from any stored point. Lifting it grows the picture.
import type { Bytes, Header } from "../src/module.js";
import { canvasOf } from "./dom.js";
import { POINTS } from "./points.js";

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

export class Growth {
  readonly #distances: Uint16Array;
  readonly #farthest: number;
  readonly #image: ImageData;
  #latest: { share: number; veil: OffscreenCanvas } | undefined;

  constructor({ planeWidth, planeHeight }: Header, marks: Bytes) {
    this.#distances = distances(marks, planeWidth, planeHeight);
    this.#farthest = this.#distances.reduce((a, b) => Math.max(a, b));
    this.#image = new ImageData(planeWidth, planeHeight);
  }

  /** At a share of 0 only the points show, and at 1 everything. Most pixels are near a point, so
   * the reach starts slowly. */
  veil(share: number): OffscreenCanvas {
    if (this.#latest?.share === share) return this.#latest.veil;
    const reach = ALONG * ((1 + this.#farthest / ALONG) ** share - 1);
    const { data } = this.#image;
    for (let i = 0; i < this.#distances.length; i++) {
      data[4 * i + 3] = (255 * (this.#distances[i]! - reach)) / ALONG;
    }
    this.#latest = { share, veil: canvasOf(this.#image) };
    return this.#latest.veil;
  }
}
