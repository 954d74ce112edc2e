import { downloadAsset } from "./assets.js";
import { AssetCache } from "./cache.js";
import { decodeWith } from "./decoder.js";
import type { DecodedPicture, DecodeOptions } from "./types.js";

export { IpcError } from "./types.js";
export type { DecodedPicture, DecodeOptions, ErrorKind, Picture, Region } from "./types.js";

const cache = new AssetCache(downloadAsset);

/**
 * Decodes an .ipc file on the calling thread, and loads only the weights that it needs.
 * Rejects a bad file with an `IpcError`.
 *
 * @example
 * const { width, height, data } = await decode(await (await fetch("cat.ipc")).arrayBuffer());
 */
export function decode(
  bytes: ArrayBuffer | ArrayBufferView,
  options?: DecodeOptions,
): Promise<DecodedPicture> {
  return decodeWith(cache, bytes, options);
}
