import type { Bytes } from "./module.js";
import { IpcError } from "./types.js";

export type Loader = (name: string) => Promise<Bytes>;
export type Assets = Record<string, Bytes>;

export const CODE = "decoder.wasm";

function mayBlameAssets(error: unknown): boolean {
  if (error instanceof IpcError) return error.kind === "bad weights";
  return !(error instanceof DOMException && error.name === "AbortError");
}

/** The module's code and the weights. Each is loaded once, unless it fails to arrive or to work. */
export class AssetCache {
  readonly #load: Loader;
  readonly #kept = new Map<string, Promise<Bytes>>();

  constructor(load: Loader) {
    this.#load = load;
  }

  async use<Result>(weights: string[], use: (assets: Assets) => Promise<Result>): Promise<Result> {
    const names = [CODE, ...weights];
    for (const name of names) if (!this.#kept.has(name)) this.#kept.set(name, this.#load(name));
    try {
      const loading = names.map(async (name) => [name, await this.#kept.get(name)]);
      return await use(Object.fromEntries(await Promise.all(loading)));
    } catch (error) {
      if (mayBlameAssets(error)) for (const name of names) this.#kept.delete(name);
      throw error;
    }
  }
}
