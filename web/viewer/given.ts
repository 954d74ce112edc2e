// What cli/view.py wrote into the page, and the workers that decode it.
import type { Bytes } from "../src/module.js";
import { Painter } from "../src/painter.js";
import { Pool } from "../src/pool.js";
import type { SampleType } from "../src/types.js";
import { byId } from "./dom.js";
import type { Jobs } from "./worker.js";

/** The build puts the worker's code here. */
declare const WORKER: string;

/** All bytes are in Base64. The original is a PNG, or the bare samples of a measurement. */
interface Given {
  assets: Record<string, string>;
  files: { name: string; data: string }[];
  original: {
    name: string;
    data: string;
    samples: { type: SampleType; width: number; height: number } | null;
  } | null;
  maxPixels: number;
}

export function fromBase64(text: string): Bytes {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return bytes;
}

const script = URL.createObjectURL(new Blob([WORKER], { type: "text/javascript" }));

export const given: Given = JSON.parse(byId("contents").textContent);
export const pool = new Pool<Jobs>(() => new Worker(script));
export const painter = new Painter(pool, async (name) => fromBase64(given.assets[name] ?? ""));
