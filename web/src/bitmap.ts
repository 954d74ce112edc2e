// Samples to a bitmap in their true colours. A browser applies a profile only to a picture file, so
// the samples pass through a PNG.
import { bigEndian } from "./metadata.js";
import type { Bytes, Records } from "./module.js";
import type { Picture } from "./types.js";

const SIGNATURE = Uint8Array.of(137, 80, 78, 71, 13, 10, 26, 10);
const COLOUR_TYPES = { 1: 0, 2: 4, 3: 2, 4: 6 };
const COLOUR_CHUNKS = ["cICP", "mDCV", "cLLI", "sRGB", "gAMA", "cHRM"] as const;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, rest) => {
  for (let bit = 0; bit < 8; bit++) rest = (rest >>> 1) ^ (rest & 1 ? 0xedb88320 : 0);
  return rest;
});

function chunk(type: string, ...parts: Bytes[]): Bytes[] {
  const covered = [new TextEncoder().encode(type), ...parts];
  let crc = -1;
  for (const part of covered) {
    for (let i = 0; i < part.length; i++) crc = (crc >>> 8) ^ CRC_TABLE[(crc ^ part[i]!) & 255]!;
  }
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  return [bigEndian(length), ...covered, bigEndian(~crc)];
}

async function deflate(bytes: Bytes): Promise<Bytes> {
  const stream = new Blob([bytes]).stream().pipeThrough(new CompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** Each row starts with a zero, for "no filter". */
function scanlines({ width, height, channels, depth, data }: Picture): Bytes {
  const count = width * channels;
  const stride = 1 + (count * depth) / 8;
  const lines = new Uint8Array(height * stride);
  const view = new DataView(lines.buffer);
  for (let y = 0; y < height; y++) {
    const row = data.subarray(y * count, (y + 1) * count);
    if (depth === 8) lines.set(row, y * stride + 1);
    else row.forEach((sample, i) => view.setUint16(y * stride + 1 + 2 * i, sample));
  }
  return lines;
}

export async function toBitmap(picture: Picture, records: Records): Promise<ImageBitmap> {
  const kind = Uint8Array.of(picture.depth, COLOUR_TYPES[picture.channels], 0, 0, 0);
  const parts = [SIGNATURE, ...chunk("IHDR", bigEndian(picture.width, picture.height), kind)];
  if (records.icc) {
    parts.push(...chunk("iCCP", new TextEncoder().encode("ICC\0\0"), await deflate(records.icc)));
  }
  for (const type of COLOUR_CHUNKS) {
    const record = records[type];
    if (record && !(type === "sRGB" && records.icc)) parts.push(...chunk(type, record));
  }
  parts.push(...chunk("IDAT", await deflate(scanlines(picture))), ...chunk("IEND"));
  return createImageBitmap(new Blob(parts, { type: "image/png" }));
}
