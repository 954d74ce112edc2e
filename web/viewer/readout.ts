// The samples of one pixel: the one under the mouse, or one that a tap or the keys have pinned.
import type { Picture } from "../src/types.js";
import { byId } from "./dom.js";
import type { Place, Viewport } from "./viewport.js";

// A touch that moves further than this, in CSS pixels, is a drag.
const MOST_TAP_MOVE = 8;

/** The shortest decimal that reads back as the same sample. */
export function spell(sample: number, isSingle: boolean): string {
  for (let digits = 1; isSingle && digits <= 9; digits++) {
    const short = Number(sample.toPrecision(digits));
    if (Math.fround(short) === sample) return String(short);
  }
  return String(sample);
}

function samplesAt({ width, channels, depth, data }: Picture, { x, y }: Place): string {
  const isPlain = data instanceof Uint8Array || data instanceof Uint16Array;
  const names =
    channels > 2 ? ["R", "G", "B", "A"] : [isPlain && depth === 8 ? "Grey" : "Value", "A"];
  const start = (y * width + x) * channels;
  const samples = [...data.subarray(start, start + channels)];
  return samples.map((v, c) => `${names[c]} ${spell(v, data instanceof Float32Array)}`).join("  ");
}

export class Readout {
  readonly #viewport: Viewport;
  readonly #changed: () => void;
  /** A place on the canvas, whose pixel changes with the view. */
  #mouse: Place | undefined;
  #pinned: Place | undefined;

  constructor(surface: HTMLElement, viewport: Viewport, changed: () => void) {
    this.#viewport = viewport;
    this.#changed = changed;
    let touch: PointerEvent | undefined;
    surface.onpointermove = surface.onpointerleave = (event) => {
      if (event.pointerType === "touch") return;
      this.#mouse = event.type === "pointermove" ? viewport.place(event) : undefined;
      this.#pin(this.#mouse ? undefined : this.#pinned);
    };
    surface.onpointerdown = (event) => (touch = event.isPrimary ? event : undefined);
    surface.onpointerup = (event) => {
      if (!touch || event.pointerType === "mouse") return;
      const moved = Math.hypot(event.clientX - touch.clientX, event.clientY - touch.clientY);
      if (moved <= MOST_TAP_MOVE) this.#pin(viewport.pixelAt(viewport.place(event)));
    };
  }

  /** Moves the pin by so many pixels. If there is none, it is set in the middle of the view. */
  nudge(right: number, down: number): void {
    const from = this.#pinned;
    const viewport = this.#viewport;
    this.#pin(viewport.reveal(from ? { x: from.x + right, y: from.y + down } : viewport.middle));
  }

  unpin(): void {
    this.#pin(undefined);
  }

  /** `pictureAt` names the picture that shows at a place on the canvas. */
  update(pictureAt: (place: Place) => [string, Picture | undefined]): void {
    const viewport = this.#viewport;
    const place = this.#pinned ? viewport.centreOf(this.#pinned) : this.#mouse;
    const pixel = place && viewport.pixelAt(place);
    const [name, picture] = place ? pictureAt(place) : [];
    byId("readout").hidden = !pixel || !picture;
    byId("pin").hidden = !pixel || !picture || !this.#pinned;
    if (!place || !pixel || !picture) return;
    const text = `${name}   x ${pixel.x}  y ${pixel.y}   ${samplesAt(picture, pixel)}`;
    // Only a pinned pixel is announced, or a screen reader would follow the mouse.
    byId("readout").ariaLive = this.#pinned ? "polite" : "off";
    if (byId("readout").textContent !== text) byId("readout").textContent = text;
    const css = (length: number) => `${length / devicePixelRatio}px`;
    const side = css(viewport.scale);
    Object.assign(byId("pin").style, { left: css(place.x), top: css(place.y), width: side });
  }

  #pin(pixel: Place | undefined): void {
    this.#pinned = pixel;
    this.#changed();
  }
}
