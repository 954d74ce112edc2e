import { downloadAsset, request } from "./assets.js";
import type { jobs } from "./jobs.js";
import type { Bytes } from "./module.js";
import { Painter, type Patch } from "./painter.js";
import { messageOf, Pool } from "./pool.js";
import { contextOf } from "./screen.js";
import { promisedSize, type Size, sizingRules } from "./sizing.js";
import { DEFAULT_MAX_PIXELS } from "./types.js";

// While a file is on its way, its first bytes are searched this often for a preview.
const PEEK_MILLISECONDS = 200;
// A start of this many bytes that shows no preview has none.
const MOST_PEEKED_BYTES = 1 << 20;
const PROPERTIES = ["src", "alt", "width", "height"] as const;
// Layout containment keeps the baseline at the bottom edge, also while the alt text shows.
const STYLE = `
  :host { display: inline-block; width: fit-content; min-width: 0; min-height: 0; }
  :host { contain: layout paint; }
  :host([hidden]), [hidden] { display: none !important; }
  canvas { display: block; width: 100%; height: 100%; }
  canvas { object-fit: inherit; object-position: inherit; }
`;

const pool = new Pool<typeof jobs>(() => {
  const script = new URL("./worker.js", import.meta.url);
  if (script.origin === location.origin) {
    return new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  }
  // A worker must come from the page's origin, but may import from another, such as a CDN.
  const stub = new Blob([`import ${JSON.stringify(script.href)};`], { type: "text/javascript" });
  return new Worker(URL.createObjectURL(stub), { type: "module" });
});
const painter = new Painter(pool, downloadAsset);

/** Returns a file. While it is slow to arrive, `peek` is shown its start until it returns true. */
async function download(response: Response, peek: (start: Bytes) => Promise<boolean>) {
  const chunks: Bytes[] = [];
  const joined = async () => new Uint8Array(await new Blob(chunks).arrayBuffer());
  let isArriving = true;
  void (async () => {
    for (let seen = 0; ;) {
      await new Promise((resolve) => setTimeout(resolve, PEEK_MILLISECONDS));
      if (!isArriving) return;
      if (seen === chunks.length) continue;
      seen = chunks.length;
      // A start that cannot be read yet is no failure. The whole file will tell.
      const start = await joined();
      if ((await peek(start).catch(() => false)) || start.length > MOST_PEEKED_BYTES) return;
    }
  })();
  await response.body
    ?.pipeTo(new WritableStream({ write: (chunk) => void chunks.push(chunk) }))
    .finally(() => (isArriving = false));
  isArriving = false;
  return joined();
}

// On a server that renders pages, importing this module does nothing.
const Base = globalThis.HTMLElement ?? class {};

/**
 * `<ipc-img src alt width height>` shows an .ipc file, which workers decode, and is sized as an
 * `<img>` is. It fires `load`, or `error` with a `message`. `max-pixels` sets the limit.
 */
export class IpcImageElement extends Base {
  static observedAttributes = [...PROPERTIES, "max-pixels"];

  readonly #fallback = document.createElement("span");
  readonly #sizing = new CSSStyleSheet();
  #canvas = document.createElement("canvas");
  #natural: Size | undefined;
  #loading: AbortController | undefined;
  #state: "no picture" | "loading" | "shown" = "no picture";

  constructor() {
    super();
    const root = this.attachShadow({ mode: "open" });
    const style = new CSSStyleSheet();
    style.replaceSync(STYLE);
    root.adoptedStyleSheets = [style, this.#sizing];
    root.append(this.#canvas, this.#fallback);
    this.#update();
    // A property that was set before the element was defined hides its accessor.
    for (const name of PROPERTIES) {
      if (!Object.hasOwn(this, name)) continue;
      const value = this[name];
      Reflect.deleteProperty(this, name);
      queueMicrotask(() => this.setAttribute(name, String(value)));
    }
  }

  get src(): string {
    return this.getAttribute("src") ?? "";
  }

  set src(address: string) {
    this.setAttribute("src", address);
  }

  get alt(): string {
    return this.getAttribute("alt") ?? "";
  }

  set alt(text: string) {
    this.setAttribute("alt", text);
  }

  /** In CSS pixels: as it is laid out, or else as the attribute or the file says. */
  get width(): number {
    return this.#canvas.clientWidth || this.#number("width") || this.naturalWidth;
  }

  set width(width: number | string) {
    this.setAttribute("width", String(width));
  }

  get height(): number {
    return this.#canvas.clientHeight || this.#number("height") || this.naturalHeight;
  }

  set height(height: number | string) {
    this.setAttribute("height", String(height));
  }

  /** The picture's own width, or 0 while that is unknown. */
  get naturalWidth(): number {
    return this.#natural?.width ?? 0;
  }

  get naturalHeight(): number {
    return this.#natural?.height ?? 0;
  }

  /** Whether the picture of the present `src` is shown in full. */
  get complete(): boolean {
    return this.#state === "shown";
  }

  attributeChangedCallback(name: string, old: string | null, value: string | null): void {
    if ((name === "src" || name === "max-pixels") && (old !== value || !this.complete)) {
      this.#loading?.abort();
      this.#loading = new AbortController();
      if (this.src) {
        this.#state = "loading";
        void this.#load(this.#loading);
      } else {
        this.#state = "no picture";
        this.#newCanvas(undefined);
      }
    }
    this.#update();
  }

  #number(name: string): number {
    return Math.max(Math.floor(Number(this.getAttribute(name))) || 0, 0);
  }

  #update(): void {
    const showsText = this.#state === "no picture";
    const containment = showsText ? "" : "contain: strict;";
    this.#sizing.replaceSync(`:host { ${containment} ${sizingRules(this, this.#natural)} }`);
    this.#canvas.hidden = showsText;
    this.#fallback.hidden = !showsText;
    this.#canvas.role = "img";
    this.#canvas.ariaLabel = this.#fallback.textContent = this.alt;
    this.#canvas.ariaHidden = String(this.getAttribute("alt") === "");
  }

  /** Each picture has a canvas of its own, since one that was too large stays unusable. */
  #newCanvas(size: Size | undefined): HTMLCanvasElement {
    const canvas = Object.assign(document.createElement("canvas"), size);
    this.#canvas.replaceWith(canvas);
    this.#canvas = canvas;
    this.#natural = size;
    this.#update();
    return canvas;
  }

  async #load(loading: AbortController): Promise<void> {
    const { signal } = loading;
    let context: CanvasRenderingContext2D | undefined;
    let isBlank = true;
    const draw = ({ bitmap, box: { x, y, width, height } }: Patch) => {
      if (!signal.aborted) {
        context?.clearRect(x, y, width, height);
        context?.drawImage(bitmap, x, y, width, height);
        isBlank = false;
      }
      bitmap.close();
    };
    const holdPlace = (start: Bytes, maxPixels: number) => {
      signal.throwIfAborted();
      const size = promisedSize(start);
      if (size && size.width * size.height <= maxPixels) {
        context ??= contextOf(this.#newCanvas(size));
      }
    };
    try {
      await Promise.resolve(); // Attributes that are set together make one request.
      const maxPixels = this.#number("max-pixels") || DEFAULT_MAX_PIXELS;
      const bytes = await download(await request(this.src, signal), async (start) => {
        holdPlace(start, maxPixels);
        const file = await painter.open({ bytes: start, maxPixels, partial: true }, signal);
        const preview = await painter.preview(file, "if needed", signal);
        if (preview && isBlank) draw(preview);
        return !!preview;
      });
      holdPlace(bytes, maxPixels);
      const file = await painter.open({ bytes, maxPixels, partial: false }, signal);
      draw(await painter.paint(file, "if needed", signal, draw));
      signal.throwIfAborted();
      this.#state = "shown";
      this.dispatchEvent(new Event("load"));
    } catch (error) {
      if (signal.aborted) return;
      loading.abort();
      this.#state = "no picture";
      this.#newCanvas(undefined);
      this.dispatchEvent(new ErrorEvent("error", { error, message: messageOf(error) }));
    }
  }
}

if (globalThis.customElements && !customElements.get("ipc-img")) {
  customElements.define("ipc-img", IpcImageElement);
}

declare global {
  interface HTMLElementTagNameMap {
    "ipc-img": IpcImageElement;
  }
}
