// The metadata section's records: docs/format.md, "Metadata".
import { Decompress } from "fzstd";

import type { Bytes, Module, Records } from "./module.js";
import { IpcError } from "./types.js";

const SRGB_PROFILE = 0x01;
const SRGB_GAMA = 0x02;
const SRGB_CHRM = 0x04;
const SRGB_CHUNK = 0x08;
const COMPRESSED = 0x10;
const LARGEST_BODY = 1 << 24;
const LARGEST_WINDOW_LOG = 27;
const ZSTANDARD_MAGIC = 0xfd2fb528;

export function bigEndian(...numbers: number[]): Bytes {
  return Uint8Array.from(numbers.flatMap((n) => [n >>> 24, n >>> 16, n >>> 8, n]));
}

function malformed(): IpcError {
  return new IpcError("malformed", "the file is malformed: its metadata cannot be decompressed");
}

function littleEndian(bytes: Bytes, start: number, count: number): number {
  return bytes.subarray(start, start + count).reduceRight((value, byte) => 256 * value + byte, 0);
}

/** Walks one frame (RFC 8878), which must be all of the bytes, and returns the size it declares. */
function declaredSize(frame: Bytes): number {
  const descriptor = frame[4] ?? 0;
  const singleSegment = (descriptor >> 5) & 1;
  const sizeBytes = descriptor >> 6 ? 1 << (descriptor >> 6) : singleSegment;
  const sizeAt = 6 - singleSegment + ((1 << (descriptor & 3)) >> 1);
  const size = littleEndian(frame, sizeAt, sizeBytes) + (sizeBytes === 2 ? 256 : 0);
  const windowLog = singleSegment ? 0 : 10 + ((frame[5] ?? 0) >> 3);
  if (littleEndian(frame, 0, 4) !== ZSTANDARD_MAGIC || !size) throw malformed();
  if (size > LARGEST_BODY || windowLog > LARGEST_WINDOW_LOG) {
    throw new IpcError("too large", "the metadata is larger than the limit of 16 MiB");
  }
  let at = sizeAt + sizeBytes;
  for (let last = 0; !last && at < frame.length;) {
    const block = littleEndian(frame, at, 3);
    const isOneByteRepeated = (block & 6) === 2;
    last = block & 1;
    at += 3 + (isOneByteRepeated ? 1 : block >> 3);
  }
  if (at + (descriptor & 4) !== frame.length) throw malformed();
  return size;
}

function unpack(frame: Bytes): Bytes {
  const body = new Uint8Array(declaredSize(frame));
  let filled = 0;
  try {
    new Decompress((block) => {
      body.set(block, filled); // This throws as soon as the frame outgrows its promise.
      filled += block.length;
    }).push(frame, true);
  } catch {
    throw malformed();
  }
  if (filled < body.length) throw malformed();
  return body;
}

/** What a flag stands for is given as a record too, and plain sRGB's profile as PNG's chunk. */
export function readRecords(module: Module, section: Bytes): Records {
  const flags = section[0] ?? 0;
  const body = section.subarray(1);
  const records = module.records(flags, flags & COMPRESSED ? unpack(body) : body);
  if (flags & (SRGB_PROFILE | SRGB_CHUNK)) records.sRGB ??= Uint8Array.of(0);
  if (flags & SRGB_GAMA) records.gAMA = bigEndian(45455);
  if (flags & SRGB_CHRM) {
    records.cHRM = bigEndian(31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000);
  }
  return records;
}
