import type { Bytes } from "../src/module.js";

const TAG_COUNT = 128;
const TAG_SIZE = 12;
const LONGEST_NAME = 200;

/** The name that an ICC profile of version 2 or 4 gives itself, or "" if it cannot be read. */
export function profileName(profile: Bytes): string {
  const view = new DataView(profile.buffer, profile.byteOffset, profile.length);
  const text = (start: number, length: number, encoding = "latin1") =>
    new TextDecoder(encoding).decode(
      profile.subarray(start, start + Math.min(length, LONGEST_NAME)),
    );
  try {
    for (let i = 0, at = TAG_COUNT + 4; i < view.getUint32(TAG_COUNT); i++, at += TAG_SIZE) {
      const start = view.getUint32(at + 4);
      if (text(at, 4) !== "desc") continue;
      const name =
        text(start, 4) === "mluc"
          ? text(start + view.getUint32(start + 24), view.getUint32(start + 20), "utf-16be")
          : text(start + 12, view.getUint32(start + 8));
      return name.split("\0")[0] ?? "";
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  return "";
}
