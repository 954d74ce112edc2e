// Draws the picture and what lies over it.
import { contextOf } from "../src/screen.js";
import type { Picture, Region } from "../src/types.js";
import { byId, canvasOf } from "./dom.js";
import { Growth } from "./growth.js";
import type { Points } from "./points.js";
import { Readout } from "./readout.js";
import { Viewport } from "./viewport.js";

const SQUARE = 8;

type Patch = { bitmap: ImageBitmap; box: Region };

interface Scene {
  /** The preview and the tiles so far, and in the end the whole picture. */
  patches: Patch[];
  picture: Picture | undefined;
  /** Those of each tile. */
  points: Points[];
  original: (Patch & { picture: Picture }) | undefined;
  /** The bits of the marks to draw. */
  layers: number;
  growth: number;
  /** The share of the canvas, from the left, that shows the original. */
  split: number;
}

const EMPTY = { patches: [], picture: undefined, points: [], original: undefined, growth: 1 };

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
  readonly viewport = new Viewport(byId("view"), this.#canvas, () => this.update());
  readonly readout = new Readout(byId("view"), this.viewport, () => this.#updateReadout());
  readonly #growths = new WeakMap<Points[], Growth>();
  #scene: Scene = { ...EMPTY, layers: 0, split: 0.5 };
  #queued = false;

  get scene(): Readonly<Scene> {
    return this.#scene;
  }

  clear(): void {
    this.update(EMPTY);
  }

  update(changes: Partial<Scene> = {}): void {
    this.#scene = { ...this.#scene, ...changes };
    if (!this.#queued) requestAnimationFrame(() => this.#draw());
    this.#queued = true;
  }

  get #dividerAt(): number {
    return Math.round(this.#scene.split * this.#canvas.width);
  }

  #updateReadout(): void {
    const { original, picture } = this.#scene;
    this.readout.update(({ x }) =>
      original && x < this.#dividerAt ? ["Original", original.picture] : ["Decoded", picture],
    );
  }

  #draw(): void {
    const { patches, points, original, split } = this.#scene;
    const context = this.#context;
    this.#queued = false;
    byId("scale").textContent = `${Math.round(100 * this.viewport.scale)}%`;
    byId("divider").hidden = !original;
    byId("divider").style.left = `${100 * split}%`;
    byId("handle").ariaValueNow = (100 * split).toFixed();
    this.#updateReadout();
    context.reset();
    context.imageSmoothingQuality = "high";
    for (const patch of patches) this.#drawPatch(patch);
    if (points.length) this.#drawOverlays();
    if (!original) return;
    context.resetTransform();
    context.beginPath();
    context.rect(0, 0, this.#dividerAt, this.#canvas.height);
    context.clip();
    this.#drawPatch(original);
  }

  #drawPatch({ bitmap, box }: Patch): void {
    const context = this.#context;
    const { x, y, width, height } = this.viewport.onCanvas(box);
    context.fillStyle = this.#chequers;
    context.fillRect(x, y, width, height);
    context.imageSmoothingEnabled = bitmap.width < box.width || this.#isSmooth;
    context.drawImage(bitmap, x, y, width, height);
  }

  get #isSmooth(): boolean {
    return this.viewport.scale < 2 && this.viewport.scale !== 1;
  }

  #drawOverlays(): void {
    const context = this.#context;
    const { points: all, growth, layers } = this.#scene;
    const { width, height } = this.#canvas;
    const inPlane = (points: Points) => {
      const { planeWidth, planeHeight } = points.header;
      const on = this.viewport.onCanvas(points.box);
      context.setTransform(on.width / planeWidth, 0, 0, on.height / planeHeight, on.x, on.y);
      return context.getTransform();
    };
    const inSight = all.filter(({ box }) => {
      const on = this.viewport.onCanvas(box);
      return on.x < width && on.y < height && on.x + on.width > 0 && on.y + on.height > 0;
    });
    context.imageSmoothingEnabled = this.#isSmooth;
    if (growth < 1) {
      const veils = this.#growths.get(all) ?? new Growth(all);
      this.#growths.set(all, veils);
      for (const points of inSight) {
        inPlane(points);
        context.drawImage(veils.veil(points, growth), 0, 0);
      }
    }
    for (const points of inSight) {
      const { a, d, e, f } = inPlane(points);
      const box = { left: -e / a, top: -f / d, right: (width - e) / a, bottom: (height - f) / d };
      points.draw(context, layers, a, box);
    }
  }
}
