// The page's worker. The page has no files to fetch, so it sends the module and the weights.
import { toBitmap } from "../src/bitmap.js";
import { Decoder } from "../src/decoder.js";
import { readRecords } from "../src/metadata.js";
import type { Bytes, Contents, Records } from "../src/module.js";
import { serve } from "../src/remote.js";
import type { Picture } from "../src/types.js";
import { fromBase64 } from "./base64.js";

export interface Request {
  bytes: Bytes;
  maxPixels: number | undefined;
  assets: Record<string, string>;
}

export interface Decoded extends Contents {
  records: Records;
  bitmap: ImageBitmap;
  /** For 16 bits, which often span too little of their range to be seen. */
  stretched: ImageBitmap | undefined;
}

let assets: Request["assets"] = {};
const decoder = new Decoder(async (name) => fromBase64(assets[name] ?? ""));

function stretch(picture: Picture, noData: number): Picture {
  const { channels, data } = picture;
  const isAlpha = (i: number) => channels % 2 === 0 && i % channels === channels - 1;
  let [low, high] = [65535, 0];
  data.forEach((sample, i) => {
    if (isAlpha(i) || sample === noData) return;
    low = Math.min(low, sample);
    high = Math.max(high, sample);
  });
  const gain = 65535 / Math.max(high - low, 1);
  const stretched = (sample: number) => (sample === noData ? 0 : (sample - low) * gain);
  return { ...picture, data: data.map((sample, i) => (isAlpha(i) ? sample : stretched(sample))) };
}

serve<Request, Decoded>(async (request) => {
  assets = request.assets;
  const contents = await decoder.decode(request.bytes, { maxPixels: request.maxPixels });
  const { picture, header, marks } = contents;
  const records = readRecords(await decoder.module(), contents.metadata);
  const bitmap = await toBitmap(picture, records);
  const stretched =
    picture.depth > 8 ? await toBitmap(stretch(picture, header.noData), {}) : undefined;
  const moved = [bitmap, picture.data.buffer, marks.buffer, ...(stretched ? [stretched] : [])];
  return [{ ...contents, records, bitmap, stretched }, moved];
});
