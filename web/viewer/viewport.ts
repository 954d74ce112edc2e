// Where the picture lies on the canvas, in the screen's own pixels, and the gestures that move it.
import type { Region } from "../src/types.js";

const LARGEST_SCALE = 128;
const MARGIN = 24;
// An arrow key moves the picture by this share of the view.
const PAN = 1 / 8;

export type Place = { x: number; y: number };

export class Viewport {
  scale = 1;
  left = 0;
  top = 0;
  #size = { width: 1, height: 1 };
  #fitted = true;
  readonly #canvas: HTMLCanvasElement;
  readonly #changed: () => void;
  readonly #pointers = new Map<number, Place>();

  /** The `surface` lies over the canvas, and takes its gestures. */
  constructor(surface: HTMLElement, canvas: HTMLCanvasElement, changed: () => void) {
    this.#canvas = canvas;
    this.#changed = changed;
    new ResizeObserver(() => this.#resize()).observe(canvas);
    surface.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    surface.addEventListener("dblclick", (event) => {
      if (this.#fitted) this.zoomTo(Math.max(8, 2 * this.scale), this.place(event));
      else this.fit();
    });
    surface.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      surface.setPointerCapture(event.pointerId);
      this.#pointers.set(event.pointerId, this.place(event));
    });
    surface.addEventListener("pointermove", (event) => this.#drag(event));
    surface.addEventListener("lostpointercapture", (event) =>
      this.#pointers.delete(event.pointerId),
    );
  }

  /** A picture of the same size keeps the view, so that two files can be compared closely. */
  show(width: number, height: number): void {
    if (width === this.#size.width && height === this.#size.height && !this.#fitted) return;
    this.#size = { width, height };
    this.fit();
  }

  fit(): void {
    this.#fitted = true;
    this.scale = this.#fittingScale();
    this.left = (this.#canvas.width - this.scale * this.#size.width) / 2;
    this.top = (this.#canvas.height - this.scale * this.#size.height) / 2;
    this.#changed();
  }

  zoomTo(wanted: number, fixed = { x: this.#canvas.width / 2, y: this.#canvas.height / 2 }): void {
    const scale = Math.max(Math.min(wanted, LARGEST_SCALE), Math.min(this.#fittingScale(), 1) / 2);
    const growth = scale / this.scale - 1;
    this.scale = scale;
    this.#move((this.left - fixed.x) * growth, (this.top - fixed.y) * growth);
  }

  /** Goes to the next power of two, up or down. */
  step(direction: 1 | -1): void {
    this.zoomTo(2 ** (direction * (Math.floor(direction * Math.log2(this.scale)) + 1)));
  }

  /** Looks further to the right and down, by so many steps. */
  pan(right: number, down: number): void {
    this.#move(-right * PAN * this.#canvas.width, -down * PAN * this.#canvas.height);
  }

  /** The pixel in the middle of the view. */
  get middle(): Place {
    return this.#pixelNear({ x: this.#canvas.width / 2, y: this.#canvas.height / 2 });
  }

  pixelAt(place: Place): Place | undefined {
    const { x, y } = this.#pixelNear(place);
    return x >= 0 && y >= 0 && x < this.#size.width && y < this.#size.height ? { x, y } : undefined;
  }

  centreOf({ x, y }: Place): Place {
    return {
      x: Math.round(this.left) + (x + 0.5) * this.scale,
      y: Math.round(this.top) + (y + 0.5) * this.scale,
    };
  }

  /** Returns the picture's nearest pixel, and moves the view to it if it is out of sight. */
  reveal(wanted: Place): Place {
    const within = (at: number, end: number) => Math.min(Math.max(at, 0), end - 1);
    const pixel = { x: within(wanted.x, this.#size.width), y: within(wanted.y, this.#size.height) };
    const { x, y } = this.centreOf(pixel);
    const { width, height } = this.#canvas;
    if (x < 0 || y < 0 || x > width || y > height) this.#move(width / 2 - x, height / 2 - y);
    return pixel;
  }

  /** Where a part of the picture lies, in whole pixels, so that parts meet without a seam. */
  onCanvas({ x, y, width, height }: Region): Region {
    const up = (at: number) => Math.ceil(at * this.scale);
    return {
      x: Math.round(this.left) + up(x),
      y: Math.round(this.top) + up(y),
      width: up(x + width) - up(x),
      height: up(y + height) - up(y),
    };
  }

  #pixelNear({ x, y }: Place): Place {
    return {
      x: Math.floor((x - Math.round(this.left)) / this.scale),
      y: Math.floor((y - Math.round(this.top)) / this.scale),
    };
  }

  /** Above 1 it is whole, so that all pixels are of one size. */
  #fittingScale(): number {
    const room = (side: number) => Math.max(side - 2 * MARGIN * devicePixelRatio, side / 2);
    const { width, height } = this.#canvas;
    const scale = Math.min(room(width) / this.#size.width, room(height) / this.#size.height);
    return scale < 1 ? scale : Math.min(Math.floor(scale), LARGEST_SCALE);
  }

  /** The picture cannot be pushed past the middle, and so out of sight. */
  #move(right: number, down: number): void {
    const held = (at: number, side: number, room: number) =>
      Math.min(Math.max(at, room / 2 - side * this.scale), room / 2);
    this.left = held(this.left + right, this.#size.width, this.#canvas.width);
    this.top = held(this.top + down, this.#size.height, this.#canvas.height);
    this.#fitted = false;
    this.#changed();
  }

  place(event: MouseEvent): Place {
    const { left, top } = this.#canvas.getBoundingClientRect();
    return {
      x: (event.clientX - left) * devicePixelRatio,
      y: (event.clientY - top) * devicePixelRatio,
    };
  }

  #resize(): void {
    this.#canvas.width = Math.max(Math.round(this.#canvas.clientWidth * devicePixelRatio), 1);
    this.#canvas.height = Math.max(Math.round(this.#canvas.clientHeight * devicePixelRatio), 1);
    if (this.#fitted) this.fit();
    else this.#move(0, 0);
  }

  #wheel(event: WheelEvent): void {
    event.preventDefault();
    // A touchpad's pinch comes with Ctrl, in small steps. Some wheels count lines and not pixels.
    const speed = event.deltaMode ? 0.1 : event.ctrlKey ? 0.015 : 0.004;
    this.zoomTo(this.scale * 2 ** (-event.deltaY * speed), this.place(event));
  }

  #drag(event: PointerEvent): void {
    const before = this.#pointers.get(event.pointerId);
    if (!before) return;
    const now = this.place(event);
    const other = [...this.#pointers.values()].find((place) => place !== before);
    this.#pointers.set(event.pointerId, now);
    if (!other) return this.#move(now.x - before.x, now.y - before.y);
    const apart = (place: Place) => Math.hypot(place.x - other.x, place.y - other.y) + 1;
    this.zoomTo((this.scale * apart(now)) / apart(before), other);
  }
}
