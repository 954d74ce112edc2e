// What the workers of the element and of the viewer do. painter.ts calls these from the page.
import type { Assets } from "./cache.js";
import { withFile } from "./instance.js";
import { readRecords } from "./metadata.js";
import type { Bytes, Module, Piece, Records, Source } from "./module.js";
import { storedPng } from "./png.js";
import { tooLargeToShow } from "./screen.js";
import { chooseRange, type Masked, type Range, type Stretch, stretched } from "./stretch.js";
import type { DecodedPicture } from "./types.js";

/** The page loads the assets, so that they are fetched once and no worker waits for them. */
export interface Shared {
  source: Source;
  assets: Assets;
  records: Records;
}

/** A picture as the screen shows it, and the range that it is stretched from, if any. */
export interface Rendering {
  bitmap: ImageBitmap;
  range: Range | undefined;
}

export type Answer<Value> = Promise<[Value, Transferable[]]>;

/** A browser applies a profile only to a picture file, so the samples pass through a PNG. */
export async function render(picture: Masked, records: Records, how: Stretch): Promise<Rendering> {
  const range = chooseRange(picture, how);
  const png = range ? storedPng(stretched(picture, range), {}) : storedPng(picture, records);
  const bitmap = await createImageBitmap(png).catch(() => {
    throw tooLargeToShow(picture);
  });
  return { bitmap, range };
}

/** Makes a job that decodes one picture, and renders it. */
function rendering<Request, Found extends { picture: DecodedPicture }>(
  decode: (module: Module, request: Request) => Found,
) {
  return async (
    request: Request & { shared: Shared; stretch: Stretch },
  ): Answer<Found & Rendering> => {
    const { source, assets, records } = request.shared;
    const found = await withFile(source, assets, (module) => decode(module, request));
    const shown = await render(found.picture, records, request.stretch);
    return [{ ...found, ...shown }, [shown.bitmap, found.picture.data.buffer]];
  };
}

function outlineOf(module: Module) {
  const metadata = module.metadata();
  return {
    header: module.header(),
    parts: module.parts(),
    weights: module.weights(),
    records: readRecords(module, metadata),
    metadataBytes: metadata.length,
  };
}

/** All that is known of a file without decoding it. */
export type Outline = ReturnType<typeof outlineOf>;

export const jobs = {
  outline: async ({ shared }: { shared: Shared }): Answer<Outline> => [
    await withFile(shared.source, shared.assets, outlineOf),
    [],
  ],
  preview: rendering((module) => ({ picture: module.decodePreview() })),
  part: rendering((module, { place }: { place: number }) => module.decode(place)),
  codes: async ({ shared, place }: { shared: Shared; place: number }): Answer<Piece> => [
    await withFile(shared.source, shared.assets, (module) => module.decodeCodes(place)),
    [],
  ],
  join: rendering((module, { tiles }: { tiles: (Bytes | undefined)[] }) => ({
    picture: module.join(tiles),
  })),
};
