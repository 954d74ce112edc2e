// The page's worker: the element's jobs, and those for saving, stretching and comparing.
import { type Answer, jobs, render, type Rendering } from "../src/jobs.js";
import type { Records } from "../src/module.js";
import { compressedPng } from "../src/png.js";
import { serve } from "../src/pool.js";
import { isMeasurement } from "../src/samples.js";
import { chooseRange, type Masked, type Stretch, stretched } from "../src/stretch.js";
import type { Picture } from "../src/types.js";
import { readSamples } from "./read_samples.js";

type Request = { picture: Masked; records: Records };

const viewerJobs = {
  ...jobs,
  async render({ picture, records, stretch }: Request & { stretch: Stretch }): Answer<Rendering> {
    const shown = await render(picture, records, stretch);
    return [shown, [shown.bitmap]];
  },
  /** PNG cannot hold measurements, so those are saved as they are shown. */
  async png({ picture, records }: Request): Answer<Blob> {
    const range = isMeasurement(picture) && chooseRange(picture, "always");
    const png = range
      ? compressedPng(stretched(picture, range), {})
      : compressedPng(picture, records);
    return [await png, []];
  },
  async samples({ file }: { file: Blob }): Answer<Picture> {
    const picture = await readSamples(file);
    return [picture, [picture.data.buffer]];
  },
};

export type Jobs = typeof viewerJobs;

serve(viewerJobs);
