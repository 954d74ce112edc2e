// What the tests share. tests/web/test_javascript.py runs them, and names its interpreter in PYTHON.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { after } from "node:test";

import { decode } from "inpaintcodec";
import { chromium } from "playwright-core";

import { at } from "../scripts/common.js";

export const scratch = mkdtempSync(join(tmpdir(), "inpaintcodec-"));
after(() => rmSync(scratch, { recursive: true }));

/** @param {string} name Such as "valid/colour". */
export function golden(name) {
  return at(`../tests/format/golden/${name}.ipc`);
}

/** A file that makeFiles wrote. @param {string} name */
export function made(name) {
  return join(scratch, name);
}

/** @param {string[]} words */
export function python(...words) {
  execFileSync(process.env.PYTHON ?? "python3", words, { cwd: at(".."), stdio: "inherit" });
}

/** Writes make_files.py's files into the scratch folder, and returns what they should show.
 * @returns {{colours: number[], profile: string, xmp: string}} */
export function makeFiles() {
  python(at("test/make_files.py"), scratch);
  return JSON.parse(readFileSync(join(scratch, "expected.json"), "utf8"));
}

export async function startBrowser() {
  const folders = process.env.PATH?.split(delimiter) ?? [];
  const executablePath =
    process.env.CHROMIUM ?? folders.map((folder) => join(folder, "chromium")).find(existsSync);
  assert.ok(executablePath, "install Chromium, or name it in CHROMIUM");
  const browser = await chromium.launch({ executablePath });
  after(() => browser.close());
  return browser;
}

/** In a page: makes workers wait with each tile until `releaseTile()` is called. */
export function holdTiles() {
  /** @type {(() => void)[]} */
  const held = [];
  const post = Worker.prototype.postMessage;
  Worker.prototype.postMessage = function (message, /** @type {any} */ transfer) {
    const send = () => post.call(this, message, transfer);
    if (message.name === "part" && message.request.place >= 0) held.push(send);
    else send();
  };
  const releaseAll = () => {
    Worker.prototype.postMessage = post;
    for (const send of held) send();
  };
  Object.assign(window, { held, releaseTile: () => held.shift()?.(), releaseAll });
}

/** A file's pixels as a canvas holds them, by the decoder that tests/web checks.
 * @param {string} path @param {import("inpaintcodec").DecodeOptions} [options] */
export async function rgbaOf(path, options) {
  const { width, height, channels, depth, data } = await decode(readFileSync(path), options);
  const rgba = Array.from({ length: 4 * width * height }, (_, i) => {
    const channel = i % 4 === 3 ? channels - 1 : channels > 2 ? i % 4 : 0;
    const sample = data[(i >> 2) * channels + channel] ?? NaN;
    return i % 4 === 3 && channels % 2 ? 255 : (sample * 255) / (2 ** depth - 1);
  });
  return { width, height, rgba };
}

/** A canvas premultiplies, so a colour counts by its alpha.
 * @param {number[]} found @param {number[]} expected @param {number} tolerance */
export function assertSamePixels(found, expected, tolerance = 0) {
  assert.equal(found.length, expected.length);
  const errors = expected.map((value, i) => {
    const weight = i % 4 === 3 ? 1 : (expected[i | 3] ?? NaN) / 255;
    return Math.abs(value - (found[i] ?? NaN)) * weight;
  });
  const worst = errors.reduce((a, b) => Math.max(a, b));
  assert.ok(worst <= tolerance, `a sample is off by ${worst}`);
}
