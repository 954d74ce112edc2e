// The samples of an original. A canvas gives only 8 bits, premultiplied, so PNG is read here.
import type { Bytes } from "../src/module.js";
import { paeth } from "../src/png.js";
import type { Picture } from "../src/types.js";

const CHANNELS: Record<number, Picture["channels"]> = { 0: 1, 4: 2, 2: 3, 6: 4 };
const SIGNATURE_BYTES = 8;
// A chunk's length, type and checksum.
const CHUNK_FRAME_BYTES = 12;

function unfilter(lines: Bytes, height: number, stride: number, step: number): Bytes {
  const rows = new Uint8Array(height * stride);
  for (let y = 0; y < height; y++) {
    const filter = lines[y * (stride + 1)];
    for (let x = 0, at = y * stride; x < stride; x++, at++) {
      const left = x >= step ? rows[at - step]! : 0;
      const above = y ? rows[at - stride]! : 0;
      let guess = 0;
      if (filter === 1) guess = left;
      else if (filter === 2) guess = above;
      else if (filter === 3) guess = (left + above) >> 1;
      else if (filter === 4)
        guess = paeth(left, above, y && x >= step ? rows[at - stride - step]! : 0);
      rows[at] = lines[at + y + 1]! + guess;
    }
  }
  return rows;
}

/** Returns undefined for any other format, and for a palette, interlacing or under 8 bits. */
async function fromPng(file: Bytes): Promise<Picture | undefined> {
  const view = new DataView(file.buffer);
  const text = (at: number) => String.fromCharCode(...file.subarray(at, at + 4));
  if (text(0) !== "\x89PNG") return undefined;
  const [width, height, depth] = [view.getUint32(16), view.getUint32(20), file[24]];
  const channels = CHANNELS[file[25]!];
  if (!channels || (depth !== 8 && depth !== 16) || file[28]) return undefined;
  const parts = [];
  for (let at = SIGNATURE_BYTES; at + CHUNK_FRAME_BYTES <= file.length;) {
    const length = view.getUint32(at);
    if (text(at + 4) === "IDAT") parts.push(file.subarray(at + 8, at + 8 + length));
    at += CHUNK_FRAME_BYTES + length;
  }
  const stream = new Blob(parts).stream().pipeThrough(new DecompressionStream("deflate"));
  const lines = new Uint8Array(await new Response(stream).arrayBuffer());
  const step = (channels * depth) / 8;
  const rows = unfilter(lines, height, width * step, step);
  const deep = (_: number, i: number) => (rows[2 * i]! << 8) | rows[2 * i + 1]!;
  const data = depth === 8 ? rows : new Uint16Array(rows.length / 2).map(deep);
  return { width, height, channels, depth, data };
}

function fromCanvas(bitmap: ImageBitmap): Picture {
  const { width, height } = bitmap;
  const context = new OffscreenCanvas(width, height).getContext("2d")!;
  context.drawImage(bitmap, 0, 0);
  const data = new Uint8Array(context.getImageData(0, 0, width, height).data.buffer);
  return { width, height, channels: 4, depth: 8, data };
}

/** The samples of a picture that the browser can read, with no profile applied. */
export async function readSamples(file: Blob): Promise<Picture> {
  const bitmap = await createImageBitmap(file, { colorSpaceConversion: "none" });
  const png = await fromPng(new Uint8Array(await file.arrayBuffer())).catch(() => undefined);
  // The browser turns a picture by its EXIF, and fromPng does not.
  return png?.width === bitmap.width ? png : fromCanvas(bitmap);
}
