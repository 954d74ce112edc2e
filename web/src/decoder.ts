// The package's `decode`, which checks its arguments and runs on the calling thread.
import type { AssetCache } from "./cache.js";
import { withFile } from "./instance.js";
import { checkSize } from "./module.js";
import { type DecodedPicture, type DecodeOptions, DEFAULT_MAX_PIXELS } from "./types.js";
import { IpcError, type Region } from "./types.js";

/** A copy, since the caller may use its buffer again while the weights are on their way. */
function copyOf(file: ArrayBuffer | ArrayBufferView): Uint8Array {
  if (ArrayBuffer.isView(file)) {
    return new Uint8Array(file.buffer, file.byteOffset, file.byteLength).slice();
  }
  if (Object.prototype.toString.call(file) === "[object ArrayBuffer]") {
    return new Uint8Array(file).slice();
  }
  throw new TypeError("decode takes the bytes of a file, as a Uint8Array or an ArrayBuffer");
}

function checkedRegion({ x, y, width, height }: Region): Region {
  const areWhole = [x, y, width, height].every(Number.isInteger);
  if (areWhole && Math.min(x, y) >= 0 && Math.min(width, height) >= 1) {
    return { x, y, width, height };
  }
  throw new RangeError("a region has whole numbers: x and y from 0, width and height from 1");
}

function checkInside({ x, y, width, height }: Region, whole: { width: number; height: number }) {
  if (x + width <= whole.width && y + height <= whole.height) return;
  const [region, size] = [[x, y, width, height].join(), `${whole.width} × ${whole.height}`];
  throw new IpcError("bad region", `the region ${region} leaves the picture, which is ${size}`);
}

export async function decodeWith(
  cache: AssetCache,
  file: ArrayBuffer | ArrayBufferView,
  options: DecodeOptions | undefined,
): Promise<DecodedPicture> {
  const maxPixels = options?.maxPixels ?? DEFAULT_MAX_PIXELS;
  if (typeof maxPixels !== "number" || !(maxPixels >= 1)) {
    throw new RangeError("maxPixels must be a number, and at least 1");
  }
  const region = options?.region == null ? undefined : checkedRegion(options.region);
  const preview = !!options?.preview;
  if (region && preview) throw new RangeError("give either a region or the preview");
  const source = { bytes: copyOf(file), maxPixels, partial: !!options?.partial };
  const weights = await cache.use([], (assets) =>
    withFile(source, assets, (module) => {
      const header = module.header();
      if (region) checkInside(region, header);
      if (!(preview && header.previewWidth)) checkSize(region ?? header, source);
      return module.weights();
    }),
  );
  return cache.use(weights, (assets) =>
    withFile(source, assets, (module) => {
      if (preview) return module.decodePreview();
      return region ? module.decodeRegion(region) : module.decode().picture;
    }),
  );
}
