// The element's worker.
import { addressOf, download } from "./assets.js";
import { toBitmap } from "./bitmap.js";
import { Decoder } from "./decoder.js";
import { readRecords } from "./metadata.js";
import type { Bytes } from "./module.js";
import { serve } from "./remote.js";

export interface Request {
  bytes: Bytes;
  maxPixels: number;
}

const decoder = new Decoder((name) => download(addressOf(name)));

serve<Request, ImageBitmap>(async ({ bytes, maxPixels }) => {
  const { picture, metadata } = await decoder.decode(bytes, { maxPixels });
  const bitmap = await toBitmap(picture, readRecords(await decoder.module(), metadata));
  return [bitmap, [bitmap]];
});
