// 8-bit or 16-bit samples, and the records that give their colours, as a PNG file.
import { bigEndian } from "./metadata.js";
import type { Bytes, Records } from "./module.js";
import type { Picture } from "./types.js";

const SIGNATURE = Uint8Array.of(137, 80, 78, 71, 13, 10, 26, 10);
const COLOUR_TYPES = { 1: 0, 2: 4, 3: 2, 4: 6 };
const COLOUR_CHUNKS = ["cICP", "mDCV", "cLLI", "sRGB", "gAMA", "cHRM"] as const;
const PAETH_FILTER = 4;
const LONGEST_STORED_BLOCK = 0xffff;
const ADLER_MODULUS = 65521;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, rest) => {
  for (let bit = 0; bit < 8; bit++) rest = (rest >>> 1) ^ (rest & 1 ? 0xedb88320 : 0);
  return rest;
});

function chunk(type: string, parts: Bytes[]): Bytes[] {
  const covered = [new TextEncoder().encode(type), ...parts];
  let crc = -1;
  for (const part of covered) {
    for (let i = 0; i < part.length; i++) crc = (crc >>> 8) ^ CRC_TABLE[(crc ^ part[i]!) & 255]!;
  }
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  return [bigEndian(length), ...covered, bigEndian(~crc)];
}

async function deflate(bytes: Bytes): Promise<Bytes[]> {
  const stream = new Blob([bytes]).stream().pipeThrough(new CompressionStream("deflate"));
  return [new Uint8Array(await new Response(stream).arrayBuffer())];
}

/** A zlib stream of stored blocks (RFC 1950 and 1951), which CompressionStream cannot write. */
function store(bytes: Bytes): Bytes[] {
  const parts = [Uint8Array.of(0x78, 0x01)];
  let [low, high] = [1, 0];
  for (let start = 0; start < bytes.length; start += LONGEST_STORED_BLOCK) {
    const block = bytes.subarray(start, start + LONGEST_STORED_BLOCK);
    const size = block.length;
    const isLast = start + size === bytes.length;
    parts.push(Uint8Array.of(Number(isLast), size, size >> 8, ~size, ~size >> 8), block);
    for (let i = 0; i < size; i++) high += low += block[i]!;
    [low, high] = [low % ADLER_MODULUS, high % ADLER_MODULUS];
  }
  return [...parts, bigEndian((high << 16) | low)];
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
    else for (let i = 0; i < count; i++) view.setUint16(y * stride + 1 + 2 * i, row[i]!);
  }
  return lines;
}

/** PNG's predictor: the neighbour that is nearest to `left + above - corner`. */
export function paeth(left: number, above: number, corner: number): number {
  const toLeft = Math.abs(above - corner);
  const toAbove = Math.abs(left - corner);
  const toCorner = Math.abs(left + above - 2 * corner);
  if (toLeft <= toAbove && toLeft <= toCorner) return left;
  return toAbove <= toCorner ? above : corner;
}

/** Applies Paeth's filter in place: from the end, so that a byte's neighbours are still whole. */
function filter(lines: Bytes, { height, channels, depth }: Picture): Bytes {
  const [stride, step] = [lines.length / height, (channels * depth) / 8];
  for (let start = lines.length - stride; start >= 0; start -= stride) {
    for (let at = start + stride - 1; at > start; at--) {
      const left = at - step > start ? lines[at - step]! : 0;
      const above = start ? lines[at - stride]! : 0;
      const corner = start && at - step > start ? lines[at - stride - step]! : 0;
      lines[at]! -= paeth(left, above, corner);
    }
    lines[start] = PAETH_FILTER;
  }
  return lines;
}

function assemble(picture: Picture, records: Records, stream: Bytes[]): Blob {
  const kind = Uint8Array.of(picture.depth, COLOUR_TYPES[picture.channels], 0, 0, 0);
  const chunks = [chunk("IHDR", [bigEndian(picture.width, picture.height), kind])];
  if (records.icc) {
    chunks.push(chunk("iCCP", [new TextEncoder().encode("ICC\0\0"), ...store(records.icc)]));
  }
  for (const type of COLOUR_CHUNKS) {
    const record = records[type];
    if (record && !(type === "sRGB" && records.icc)) chunks.push(chunk(type, [record]));
  }
  chunks.push(chunk("IDAT", stream), chunk("IEND", []));
  return new Blob([SIGNATURE, ...chunks.flat()], { type: "image/png" });
}

/** Large, and quick to write and to read. */
export function storedPng(picture: Picture, records: Records): Blob {
  return assemble(picture, records, store(scanlines(picture)));
}

export async function compressedPng(picture: Picture, records: Records): Promise<Blob> {
  return assemble(picture, records, await deflate(filter(scanlines(picture), picture)));
}
