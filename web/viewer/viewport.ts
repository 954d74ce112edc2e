// Where the picture lies on the canvas, in the screen's own pixels, and the gestures that move it.

const LARGEST_SCALE = 128;
const MARGIN = 24;

type Place = { x: number; y: number };

export class Viewport {
  scale = 1;
  left = 0;
  top = 0;
  #size = { width: 1, height: 1 };
  #fitted = true;
  readonly #canvas: HTMLCanvasElement;
  readonly #changed: () => void;
  readonly #pointers = new Map<number, Place>();

  constructor(canvas: HTMLCanvasElement, changed: () => void) {
    this.#canvas = canvas;
    this.#changed = changed;
    new ResizeObserver(() => this.#resize()).observe(canvas);
    canvas.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    canvas.addEventListener("dblclick", (event) => {
      if (this.#fitted) this.zoomTo(Math.max(8, 2 * this.scale), this.#place(event));
      else this.fit();
    });
    canvas.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      this.#pointers.set(event.pointerId, this.#place(event));
    });
    canvas.addEventListener("pointermove", (event) => this.#drag(event));
    canvas.addEventListener("lostpointercapture", (event) =>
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

  pixelUnder(event: MouseEvent): Place | undefined {
    const place = this.#place(event);
    const x = Math.floor((place.x - Math.round(this.left)) / this.scale);
    const y = Math.floor((place.y - Math.round(this.top)) / this.scale);
    return x >= 0 && y >= 0 && x < this.#size.width && y < this.#size.height ? { x, y } : undefined;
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

  #place(event: MouseEvent): Place {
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
    this.zoomTo(this.scale * 2 ** (-event.deltaY * speed), this.#place(event));
  }

  #drag(event: PointerEvent): void {
    const before = this.#pointers.get(event.pointerId);
    if (!before) return;
    const now = this.#place(event);
    const other = [...this.#pointers.values()].find((place) => place !== before);
    this.#pointers.set(event.pointerId, now);
    if (!other) return this.#move(now.x - before.x, now.y - before.y);
    const apart = (place: Place) => Math.hypot(place.x - other.x, place.y - other.y) + 1;
    this.zoomTo((this.scale * apart(now)) / apart(before), other);
  }
}
