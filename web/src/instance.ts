// The one module of this thread.
import { type Assets, CODE } from "./cache.js";
import { Module, type Source } from "./module.js";

// A module's memory never shrinks, so one that has grown past this is let go.
const MOST_KEPT_BYTES = 256 << 20;

let kept: Module | undefined;

/** Calls `work` with the file open and the weights among `assets` loaded. It must not wait. */
export async function withFile<Result>(
  source: Source,
  assets: Assets,
  work: (module: Module) => Result,
): Promise<Result> {
  const module = (kept ??= new Module((await WebAssembly.instantiate(assets[CODE]!)).instance));
  try {
    module.open(source);
    module.loadWeights(assets);
    return work(module);
  } finally {
    if (module.memoryBytes > MOST_KEPT_BYTES) kept = undefined;
  }
}
