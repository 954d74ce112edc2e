// The module, with its code and weights loaded as a file first needs them.
import { type Bytes, type Contents, Module } from "./module.js";
import type { DecodeOptions } from "./types.js";

export const DEFAULT_MAX_PIXELS = 64_000_000;
// A module's memory never shrinks, so one that has grown past this is let go.
const MOST_KEPT_BYTES = 256 << 20;

export type Loader = (name: string) => Promise<Bytes>;

function asBytes(file: ArrayBuffer | ArrayBufferView): Uint8Array {
  if (ArrayBuffer.isView(file))
    return new Uint8Array(file.buffer, file.byteOffset, file.byteLength);
  if (Object.prototype.toString.call(file) === "[object ArrayBuffer]") return new Uint8Array(file);
  throw new TypeError("decode takes the bytes of a file, as a Uint8Array or an ArrayBuffer");
}

export class Decoder {
  readonly #load: Loader;
  readonly #assets = new Map<string, Promise<Bytes>>();
  #module: Promise<Module> | undefined;

  constructor(load: Loader) {
    this.#load = load;
  }

  async decode(file: ArrayBuffer | ArrayBufferView, options?: DecodeOptions): Promise<Contents> {
    const maxPixels = options?.maxPixels ?? DEFAULT_MAX_PIXELS;
    if (typeof maxPixels !== "number" || !(maxPixels >= 1)) {
      throw new RangeError("maxPixels must be a number, and at least 1");
    }
    // The caller may use its buffer again while the weights are on their way.
    const bytes = asBytes(file).slice();
    const module = await this.module();
    const loading = [...module.missingWeights(bytes, maxPixels)].map(([number, name]) =>
      this.#use(name, (archive) => module.loadWeights(number, archive)),
    );
    await Promise.all(loading);
    try {
      return module.decode(bytes, maxPixels);
    } finally {
      if (module.memoryBytes > MOST_KEPT_BYTES) this.#module = undefined;
    }
  }

  module(): Promise<Module> {
    this.#module ??= this.#use("decoder.wasm", async (code) => {
      return new Module((await WebAssembly.instantiate(code)).instance);
    }).catch((error) => {
      this.#module = undefined;
      throw error;
    });
    return this.#module;
  }

  /** An asset is loaded once, unless it fails to arrive or to work. */
  async #use<Result>(name: string, use: (asset: Bytes) => Result | Promise<Result>) {
    const asset = this.#assets.get(name) ?? this.#load(name);
    this.#assets.set(name, asset);
    try {
      return await use(await asset);
    } catch (error) {
      this.#assets.delete(name);
      throw error;
    }
  }
}
