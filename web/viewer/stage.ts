// Draws the picture and what lies over it.
import { contextOf } from "../src/screen.js";
import { byId, canvasOf } from "./dom.js";
import { Growth } from "./growth.js";
import { Points } from "./points.js";
import { Viewport } from "./viewport.js";
import type { Decoded } from "./worker.js";

const SQUARE = 8;

/** What the controls ask for. */
interface Settings {
  /** The bits of the marks to draw. */
  layers: number;
  growth: number;
  stretched: boolean;
  original: ImageBitmap | undefined;
  /** The share of the canvas, from the left, that shows the original. */
  split: number;
}

function chequers(): OffscreenCanvas {
  const image = new ImageData(2 * SQUARE, 2 * SQUARE);
  for (let i = 0; i < image.width * image.height; i++) {
    const grey = i % image.width < SQUARE === i < SQUARE * image.width ? 0x99 : 0x77;
    image.data.set([grey, grey, grey, 255], 4 * i);
  }
  return canvasOf(image);
}

export class Stage {
  readonly #canvas = byId<HTMLCanvasElement>("canvas");
  readonly #context = contextOf(this.#canvas);
  readonly #chequers = this.#context.createPattern(chequers(), "repeat") ?? "grey";
  readonly viewport = new Viewport(this.#canvas, () => this.update());
  #settings: Settings = { layers: 0, growth: 1, stretched: false, original: undefined, split: 0.5 };
  #scene: { decoded: Decoded; points: Points; growth?: Growth } | undefined;
  #queued = false;

  get settings(): Readonly<Settings> {
    return this.#settings;
  }

  show(decoded: Decoded): Points {
    this.#scene = { decoded, points: new Points(decoded.header, decoded.marks) };
    this.viewport.show(decoded.picture.width, decoded.picture.height);
    this.update();
    return this.#scene.points;
  }

  clear(): void {
    this.#scene = undefined;
    this.update({ original: undefined });
  }

  update(changes: Partial<Settings> = {}): void {
    this.#settings = { ...this.#settings, ...changes };
    if (!this.#queued) requestAnimationFrame(() => this.#draw());
    this.#queued = true;
  }

  #draw(): void {
    const { original, split, stretched } = this.#settings;
    const context = this.#context;
    this.#queued = false;
    byId("scale").textContent = `${Math.round(100 * this.viewport.scale)}%`;
    byId("divider").hidden = !original;
    byId("divider").style.left = `${100 * split}%`;
    byId("handle").ariaValueNow = (100 * split).toFixed();
    context.reset();
    if (!this.#scene) return;
    const { decoded } = this.#scene;
    this.#drawPicture((stretched && decoded.stretched) || decoded.bitmap);
    if (decoded.marks.length) this.#drawOverlays(this.#scene);
    if (!original) return;
    context.resetTransform();
    context.beginPath();
    context.rect(0, 0, Math.round(split * this.#canvas.width), this.#canvas.height);
    context.clip();
    this.#drawPicture(original);
  }

  #drawPicture(bitmap: ImageBitmap): void {
    const context = this.#context;
    const { scale } = this.viewport;
    const [left, top] = [Math.round(this.viewport.left), Math.round(this.viewport.top)];
    const [width, height] = [Math.ceil(scale * bitmap.width), Math.ceil(scale * bitmap.height)];
    context.fillStyle = this.#chequers;
    context.fillRect(left, top, width, height);
    context.imageSmoothingEnabled = scale < 2 && scale !== 1;
    context.imageSmoothingQuality = "high";
    context.drawImage(bitmap, left, top, width, height);
    context.setTransform(width / bitmap.width, 0, 0, height / bitmap.height, left, top);
  }

  #drawOverlays(scene: { decoded: Decoded; points: Points; growth?: Growth }): void {
    const context = this.#context;
    const { header, marks } = scene.decoded;
    context.scale(header.width / header.planeWidth, header.height / header.planeHeight);
    if (this.#settings.growth < 1) {
      scene.growth ??= new Growth(header, marks);
      context.drawImage(scene.growth.veil(this.#settings.growth), 0, 0);
    }
    const { a, d, e, f } = context.getTransform();
    const { width, height } = this.#canvas;
    const box = { left: -e / a, top: -f / d, right: (width - e) / a, bottom: (height - f) / d };
    scene.points.draw(context, this.#settings.layers, a, box);
  }
}
