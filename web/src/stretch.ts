// Measurements, and dim pictures, mapped linearly from their own range to black and white.
import { isMeasurement } from "./samples.js";
import type { Picture } from "./types.js";

const PEAK = 0xffff;
// Outliers are found from about so many samples.
const MOST_SORTED = 1 << 16;
// The share of the samples, at either end, that may be outliers.
const TAIL = 0.01;
// A picture is dim if its greatest sample is under this share of its type's.
const DIM = 1 / 8;
// A 16-bit grey picture is flat if it spans less than this share of its type's range.
const FLAT = 1 / 2;

export type Range = { low: number; high: number };
/** "if needed" stretches only measurements, and "if dim" also what would look black or flat. */
export type Stretch = "if needed" | "if dim" | "always" | Range;
/** A picture whose `noData` samples, like NaN, are left out of its range. */
export type Masked = Picture & { noData: number | null };

export function canStretch({ depth, channels }: Pick<Picture, "depth" | "channels">): boolean {
  return depth > 8 || channels === 1;
}

/** From the least sample to the greatest, short of outliers such as an undeclared −9999. */
function rangeOf({ channels, data, noData }: Masked): Range {
  const colours = channels > 2 ? 3 : 1;
  const step = Math.ceil(data.length / MOST_SORTED);
  const some: number[] = [];
  let [least, greatest, seen] = [Infinity, -Infinity, 0];
  for (let pixel = 0; pixel < data.length; pixel += channels) {
    for (let i = pixel; i < pixel + colours; i++) {
      const sample = data[i]!;
      if (sample === noData || !Number.isFinite(sample)) continue;
      if (sample < least) least = sample;
      if (sample > greatest) greatest = sample;
      if (seen++ % step === 0) some.push(sample);
    }
  }
  if (!seen) return { low: 0, high: 0 };
  const sorted = Float64Array.from(some).sort();
  const tail = Math.floor(TAIL * sorted.length);
  const [low, high] = [sorted[tail]!, sorted.at(-1 - tail)!];
  const reach = high - low || Infinity;
  return {
    low: least < low - reach ? low : least,
    high: greatest > high + reach ? high : greatest,
  };
}

/** The range to stretch the picture from, or undefined to show it as it is. */
export function chooseRange(picture: Masked, stretch: Stretch): Range | undefined {
  if (typeof stretch === "object") return stretch;
  if (stretch === "always" || isMeasurement(picture)) return rangeOf(picture);
  if (stretch === "if needed" || !canStretch(picture)) return undefined;
  const { low, high } = rangeOf(picture);
  const peak = 2 ** picture.depth - 1;
  const isDeepGrey = picture.depth === 16 && picture.channels <= 2;
  const isFlat = isDeepGrey && (high - low < FLAT * peak || picture.noData !== null);
  return low < high && (high < DIM * peak || isFlat) ? { low, high } : undefined;
}

/** A 16-bit picture with alpha, which is transparent where there is no measurement. */
export function stretched(picture: Masked, { low, high }: Range): Picture {
  const { width, height, channels, depth, data, noData } = picture;
  const colours = channels > 2 ? 3 : 1;
  const result = new Uint16Array(width * height * (colours + 1));
  const alphaGain = PEAK / (2 ** depth - 1);
  // Both ends are halved where their difference would overflow.
  const scale = Number.isFinite(high - low) ? 1 : 0.5;
  const span = scale * high - scale * low;
  for (let from = 0, to = 0; from < data.length; from += channels, to += colours + 1) {
    if (data[from] === noData || Number.isNaN(data[from])) continue;
    for (let c = 0; c < colours; c++) {
      const above = scale * data[from + c]! - scale * low;
      const share = span ? above / span : 0.5 + Math.sign(above);
      result[to + c] = Math.round(PEAK * Math.min(Math.max(share, 0), 1));
    }
    result[to + colours] = channels > colours ? alphaGain * data[from + colours]! : PEAK;
  }
  return { width, height, channels: colours === 1 ? 2 : 4, depth: 16, data: result };
}
