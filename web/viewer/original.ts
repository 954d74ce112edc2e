// The picture that files are compared with.
import { depthOf, isMeasurement, samplesOf } from "../src/samples.js";
import type { Range } from "../src/stretch.js";
import type { DecodedPicture, Picture } from "../src/types.js";
import { fromBase64, given, pool } from "./given.js";

export class Original {
  readonly name: string;
  readonly picture: Picture;
  /** As the browser shows it. A measurement has none. */
  readonly #plain: ImageBitmap | undefined;

  private constructor(name: string, picture: Picture, plain?: ImageBitmap) {
    this.name = name;
    this.picture = picture;
    this.#plain = plain;
  }

  /** Returns undefined for a file that is no picture to the browser. */
  static async read(name: string, file: Blob): Promise<Original | undefined> {
    const plain = await createImageBitmap(file).catch(() => undefined);
    return plain && new Original(name, await pool.call("samples", { file }, { pixels: 0 }), plain);
  }

  static async ofPage(): Promise<Original | undefined> {
    if (!given.original) return undefined;
    const { name, samples } = given.original;
    const bytes = fromBase64(given.original.data);
    if (!samples) return Original.read(name, new Blob([bytes]));
    const { type, width, height } = samples;
    const data = samplesOf(type, bytes.buffer);
    return new Original(name, { width, height, channels: 1, depth: depthOf(type), data });
  }

  fits({ width, height }: { width: number; height: number }): boolean {
    return width === this.picture.width && height === this.picture.height;
  }

  /** Its bitmap, stretched from the `range` that the decoded picture is, if any. */
  async beside(decoded: DecodedPicture, range: Range | undefined): Promise<ImageBitmap> {
    if (!range && this.#plain) return this.#plain;
    const peak = (picture: Picture) => 2 ** picture.depth - 1;
    const haveWhites = !isMeasurement(decoded) && !isMeasurement(this.picture);
    const gain = haveWhites ? peak(this.picture) / peak(decoded) : 1;
    const { low, high } = range ?? { low: 0, high: peak(decoded) };
    const picture = { ...this.picture, noData: gain === 1 ? decoded.noData : null };
    const request = { picture, records: {}, stretch: { low: gain * low, high: gain * high } };
    return (await pool.call("render", request, { pixels: 0 })).bitmap;
  }
}
