import { addressOf, download } from "./assets.js";
import { Decoder } from "./decoder.js";
import type { DecodeOptions, Picture } from "./types.js";

export { type DecodeOptions, type ErrorKind, IpcError, type Picture } from "./types.js";

const decoder = new Decoder((name) => download(addressOf(name)));

/**
 * Decodes an .ipc file on the calling thread, and loads only the weights that it needs.
 * Rejects a bad file with an `IpcError`.
 *
 * @example
 * const { width, height, data } = await decode(await (await fetch("cat.ipc")).arrayBuffer());
 */
export async function decode(
  bytes: ArrayBuffer | ArrayBufferView,
  options?: DecodeOptions,
): Promise<Picture> {
  return (await decoder.decode(bytes, options)).picture;
}
