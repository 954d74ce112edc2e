// Decodes a file on a pool of workers: its preview, then its tiles, and then the whole picture.
import { AssetCache, type Loader } from "./cache.js";
import type { jobs, Outline, Rendering, Shared } from "./jobs.js";
import { type Bytes, checkSize, type Header, MODELS, type Source } from "./module.js";
import { CORES, type Pool } from "./pool.js";
import type { Stretch } from "./stretch.js";
import type { DecodedPicture, Region } from "./types.js";

// The exact coder's time for a pixel, over that of inpainting, roughly.
const EXACT_COST = 4;
// To show a tile of measurements, a worker decodes the file's table of values. Tiles are not shown
// if that is longer than this, since it would be most of the work.
const MOST_TABLE_BYTES = 4096;

export type OpenFile = Outline & { source: Source };
/** A bitmap, and the part of the picture that it covers, to which a preview must be enlarged. */
export type Patch = Rendering & { box: Region };
/** The whole picture, with the marks of each of the file's parts. */
export type Painted = Patch & { picture: DecodedPicture; marks: Bytes[] };

/** The time that a decode takes, in inpainted pixels. */
export function costOf({ width, height, model, isQuick }: Header): number {
  return width * height * (MODELS[model] === "exact" && !isQuick ? EXACT_COST : 1);
}

function wholeOf({ header }: OpenFile): Region {
  return { x: 0, y: 0, width: header.width, height: header.height };
}

export class Painter {
  readonly #pool: Pick<Pool<typeof jobs>, "call">;
  readonly #cache: AssetCache;

  constructor(pool: Pick<Pool<typeof jobs>, "call">, load: Loader) {
    this.#pool = pool;
    this.#cache = new AssetCache(load);
  }

  /** Checks a file, and decodes nothing. */
  async open(source: Source, signal?: AbortSignal): Promise<OpenFile> {
    const outline = await this.#cache.use([], (assets) =>
      this.#pool.call(
        "outline",
        { shared: { source, assets, records: {} } },
        { pixels: 0, signal },
      ),
    );
    checkSize(outline.header, source);
    return { ...outline, source };
  }

  /** The stored preview, if there is one. */
  async preview(file: OpenFile, stretch: Stretch, signal?: AbortSignal) {
    if (!file.header.previewWidth) return undefined;
    const { bitmap, range } = await this.#withWeights(file, (shared) =>
      this.#pool.call("preview", { shared, stretch }, { pixels: 0, signal }),
    );
    return { bitmap, range, box: wholeOf(file) };
  }

  /** Until it returns, `show` is given the preview and then each tile, and owns their bitmaps. */
  async paint(
    file: OpenFile,
    stretch: Stretch,
    signal: AbortSignal | undefined,
    show: (patch: Patch, tilesDone: number) => void,
  ): Promise<Painted> {
    const preview = await this.preview(file, stretch, signal);
    if (preview) show(preview, 0);
    const [box, rank] = [wholeOf(file), costOf(file.header)];
    return this.#withWeights(file, async (shared) => {
      if (!file.header.tiles) {
        const request = { shared, stretch, place: file.parts[0]!.place };
        const whole = await this.#pool.call("part", request, { pixels: rank, signal });
        return { ...whole, box, marks: [whole.marks] };
      }
      const tiles: (Bytes | undefined)[] = [];
      const marks: Bytes[] = [];
      const waiting = [...file.parts.entries()];
      let done = 0;
      // The tiles share the preview's range. Without one, a measurement's tiles share the first's.
      let range = preview?.range;
      const decodeTiles = async () => {
        for (let next; (next = waiting.shift());) {
          const [i, { place, header, box }] = next;
          const options = { pixels: costOf(header), rank, signal };
          if (file.header.mappingBytes > MOST_TABLE_BYTES) {
            const tile = await this.#pool.call("codes", { shared, place }, options);
            [tiles[place], marks[i]] = [tile.codes, tile.marks];
            continue;
          }
          const request = { shared, place, stretch: range ?? "if needed" } as const;
          const tile = await this.#pool.call("part", request, options);
          [tiles[place], marks[i]] = [tile.codes, tile.marks];
          range ??= tile.range;
          show({ bitmap: tile.bitmap, range, box }, ++done);
        }
      };
      await Promise.all(Array.from({ length: CORES }, decodeTiles)).finally(() => {
        waiting.length = 0;
      });
      const transfer = tiles.flatMap((codes) => (codes ? [codes.buffer] : []));
      const options = { pixels: costOf(file.parts[0]?.header ?? file.header), transfer, signal };
      return {
        ...(await this.#pool.call("join", { shared, stretch, tiles }, options)),
        box,
        marks,
      };
    });
  }

  #withWeights<Result>(file: OpenFile, use: (shared: Shared) => Promise<Result>): Promise<Result> {
    const { source, records } = file;
    return this.#cache.use(file.weights, (assets) => use({ source, assets, records }));
  }
}
