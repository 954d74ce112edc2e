import { download } from "./assets.js";
import { DEFAULT_MAX_PIXELS } from "./decoder.js";
import { messageOf, remote } from "./remote.js";
import { contextOf } from "./screen.js";
import type { Request } from "./worker.js";

const STYLE = `
  :host { display: inline-block; }
  :host([hidden]), [hidden] { display: none !important; }
  canvas { display: block; width: 100%; height: 100%; object-fit: inherit; border-radius: inherit; }
`;

const decodeInWorker = remote<Request, ImageBitmap>(() => {
  const script = new URL("./worker.js", import.meta.url);
  if (script.origin === location.origin) {
    return new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  }
  // A worker must come from the page's origin, but may import from another, such as a CDN.
  const stub = new Blob([`import ${JSON.stringify(script.href)};`], { type: "text/javascript" });
  return new Worker(URL.createObjectURL(stub), { type: "module" });
});

/** The header's first two numbers. Reading them here spares the layout a wait for the worker. */
function promisedSize(file: Uint8Array): [number, number] {
  let position = 32;
  const bits = (count: number, value = 0): number => {
    for (; count--; position++)
      value = 2 * value + (((file[position >> 3] ?? 0) >> (~position & 7)) & 1);
    return value;
  };
  const number = (length = bits(5)) => length && bits(length - 1, 1);
  return String.fromCharCode(...file.subarray(0, 3)) === "IPC" ? [number(), number()] : [0, 0];
}

// On a server that renders pages, importing this module does nothing.
const Base = globalThis.HTMLElement ?? class {};

/**
 * `<ipc-img src alt>` shows an .ipc file, which a worker decodes. It fires `load`, or `error` with
 * a `message`. `width` and `height` hold its place until the file arrives, and `max-pixels` sets
 * the limit.
 */
export class IpcImageElement extends Base {
  static observedAttributes = ["src", "alt", "width", "height", "max-pixels"];

  readonly #canvas = document.createElement("canvas");
  readonly #fallback = document.createElement("span");
  readonly #size = new CSSStyleSheet();
  #loading: AbortController | undefined;
  #shown = false;

  constructor() {
    super();
    const root = this.attachShadow({ mode: "open" });
    const style = new CSSStyleSheet();
    style.replaceSync(STYLE);
    root.adoptedStyleSheets = [style, this.#size];
    root.append(this.#canvas, this.#fallback);
    this.#canvas.role = "img";
    this.#fallback.hidden = true;
    this.#holdPlace();
    // A property that was set before the element was defined hides its accessor.
    for (const name of ["src", "alt"] as const) {
      if (!Object.hasOwn(this, name)) continue;
      const value = this[name];
      Reflect.deleteProperty(this, name);
      queueMicrotask(() => (this[name] = value));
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

  /** Whether the picture of the present `src` is shown. */
  get complete(): boolean {
    return this.#shown;
  }

  attributeChangedCallback(name: string, old: string | null, value: string | null): void {
    if (name === "alt") {
      this.#canvas.ariaLabel = this.#fallback.textContent = this.alt;
      this.#canvas.ariaHidden = String(value === "");
    } else if (name === "width" || name === "height") {
      this.#holdPlace();
    } else if (old !== value || !this.#shown) {
      this.#loading?.abort();
      this.#loading = new AbortController();
      this.#shown = false;
      void this.#load(this.#loading.signal);
    }
  }

  #number(name: string): number {
    return Math.max(Math.floor(Number(this.getAttribute(name))) || 0, 0);
  }

  /** The attributes set the element's size, which the page's own styles may override. */
  #holdPlace(): void {
    const [width, height] = [this.#number("width"), this.#number("height")];
    const rule = width ? `width: ${width}px` : height ? `height: ${height}px` : "";
    const shape = width && height ? `aspect-ratio: auto ${width} / ${height}` : "";
    this.#size.replaceSync(`:host { ${rule}; ${shape} }`);
    if (!this.#shown) this.#resize(width, height);
  }

  #resize(width: number, height: number): void {
    this.#canvas.width = width;
    this.#canvas.height = height;
  }

  #showFallback(failed: boolean): void {
    this.#canvas.hidden = failed;
    this.#fallback.hidden = !failed;
  }

  async #load(signal: AbortSignal): Promise<void> {
    try {
      await Promise.resolve(); // Attributes that are set together make one request.
      signal.throwIfAborted();
      this.#showFallback(false);
      if (!this.src) return this.#holdPlace();
      const maxPixels = this.#number("max-pixels") || DEFAULT_MAX_PIXELS;
      const bytes = await download(this.src, signal);
      signal.throwIfAborted();
      const [width, height] = promisedSize(bytes);
      if (width * height && width * height <= maxPixels) this.#resize(width, height);
      const bitmap = await decodeInWorker({ bytes, maxPixels });
      if (!signal.aborted) contextOf(this.#canvas).drawImage(bitmap, 0, 0);
      bitmap.close();
      signal.throwIfAborted();
      this.#shown = true;
      this.dispatchEvent(new Event("load"));
    } catch (error) {
      if (signal.aborted) return;
      this.#showFallback(true);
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
