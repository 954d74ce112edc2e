// The page that `inpaintcodec view` writes, in Chromium with no network.
import assert from "node:assert/strict";
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";

import {
  assertSamePixels,
  golden,
  makeFiles,
  python,
  rgbaOf,
  scratch,
  startBrowser,
} from "./tools.js";

/** @typedef {import("playwright-core").Page} Page */

const MARKUP = "<img src=x onerror=alert(1)><!--<script>.ipc";
const PHOTOGRAPH = golden("valid/v2-visual-colour");
const expected = makeFiles();
const photograph = await rgbaOf(PHOTOGRAPH);
const browser = await startBrowser();

/** Opens the page for these arguments. A request or an error in it fails the test.
 * @param {import("node:test").TestContext} t @param {string[]} words */
async function view(t, ...words) {
  const address = pathToFileURL(join(scratch, "page.html"));
  python("-m", "inpaintcodec", "view", "-q", ...words, "-o", join(scratch, "page.html"));
  const page = await browser.newPage({ offline: true, viewport: { width: 920, height: 600 } });
  /** @type {unknown[]} */
  const faults = [];
  page.on("pageerror", (error) => faults.push(error));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("request", (request) => /^blob:/.test(request.url()) || faults.push(request.url()));
  t.after(() => page.close().then(() => assert.deepEqual(faults, [address.href])));
  await page.goto(address.href);
  await page.locator("#about").waitFor();
  return page;
}

/** Reads the canvas at the middle of each pixel of a picture that it shows whole.
 * @param {Page} page @param {{width: number, height: number}} size */
function shown(page, { width, height }) {
  return page.locator("#canvas").evaluate(
    async (/** @type {HTMLCanvasElement} */ canvas, { width, height }) => {
      await new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)));
      const scale = parseInt(document.getElementById("scale")?.textContent ?? "") / 100;
      const all =
        canvas.getContext("2d")?.getImageData(0, 0, canvas.width, canvas.height).data ?? [];
      const place = (
        /** @type {number} */ at,
        /** @type {number} */ side,
        /** @type {number} */ room,
      ) => Math.floor(Math.round((room - side * scale) / 2) + (at + 0.5) * scale);
      return Array.from({ length: width * height }, (_, i) => {
        const at =
          place(Math.floor(i / width), height, canvas.height) * canvas.width +
          place(i % width, width, canvas.width);
        return [...all.slice(4 * at, 4 * at + 4)];
      });
    },
    { width, height },
  );
}

/** @param {Page} page @param {string} name @param {string} path */
function drop(page, name, path) {
  return page.evaluate(
    ({ name, bytes }) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([Uint8Array.from(bytes)], name));
      document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    },
    { name, bytes: [...readFileSync(path)] },
  );
}

/** @param {Page} page @param {string} name @param {string} path */
async function dropAndWait(page, name, path) {
  await drop(page, name, path);
  await page.waitForFunction((name) => document.title === name, name);
  await page.locator("#about").waitFor();
}

test("it shows the picture, its size and its bytes, and zooms to pixels", async (t) => {
  const page = await view(t, PHOTOGRAPH);
  const { width, height, rgba } = photograph;
  assertSamePixels((await shown(page, photograph)).flat(), rgba);
  const size = readFileSync(PHOTOGRAPH).length;
  assert.match(await page.innerText("#facts"), new RegExp(`${width} × ${height}[^]*${size} bytes`));
  const rows = await page.locator("#bytes .row").allInnerTexts();
  assert.deepEqual(
    rows.map((row) => row.split("\n")[0]),
    ["Places of the points", "Values", "Step map", "Header and checksum"],
  );
  assert.equal(
    rows.reduce((sum, row) => sum + Number(row.split("\n")[1]), 0),
    size,
  );

  await page.keyboard.press("1");
  await page.getByText("100%", { exact: true }).waitFor();
  await page.getByLabel("Zoom in").click({ clickCount: 3 });
  await page.getByText("800%").waitFor();
  assertSamePixels((await shown(page, photograph)).flat(), rgba);
  await page.mouse.move(300, 300);
  await page.mouse.down();
  await page.mouse.move(300 + 4 * width, 300 + 4 * height);
  await page.mouse.up();
  await page.mouse.move(301, 301);
  assert.equal(
    await page.innerText("#readout"),
    `x 0  y 0     R ${rgba[0]}  G ${rgba[1]}  B ${rgba[2]}`,
  );
});

test("the points are those of decode --mask, and the picture grows from them", async (t) => {
  const [file, mask] = [golden("valid/tension"), join(scratch, "mask.pgm")];
  python("-m", "inpaintcodec", "decode", "-q", file, "-o", join(scratch, "a.png"), "--mask", mask);
  const picture = await rgbaOf(file);
  const stored = [...readFileSync(mask).subarray(-picture.width * picture.height)].map(Boolean);
  const page = await view(t, file);
  await page.getByLabel("Grey").check();
  assert.deepEqual(
    (await shown(page, picture)).map((pixel) => String(pixel) === "255,194,71,255"),
    stored,
  );
  await page.getByLabel("Grey").uncheck();
  await page.locator("#growth").fill("0");
  const seeds = picture.rgba.map((sample, i) => (stored[i >> 2] || i % 4 === 3 ? sample : 0));
  assertSamePixels((await shown(page, picture)).flat(), seeds);
  await page.getByText("Grow the picture").click();
  await page.waitForFunction(
    () => /** @type {HTMLInputElement} */ (document.getElementById("growth")).value === "1",
  );
  assertSamePixels((await shown(page, picture)).flat(), picture.rgba);
});

test("it shows the profile's colours, and a slider brings in the original", async (t) => {
  const page = await view(
    t,
    join(scratch, "profile.ipc"),
    "--original",
    join(scratch, "magenta.png"),
  );
  const mixed = (/** @type {number} */ columns) =>
    expected.colours.map((sample, i) =>
      (i >> 2) % 2 < columns ? (i % 4 === 1 ? 0 : 255) : sample,
    );
  const size = { width: 2, height: 2 };
  await page.locator("#handle").waitFor();
  assertSamePixels((await shown(page, size)).flat(), mixed(1), 2);
  await page.locator("#handle").hover();
  await page.mouse.down();
  await page.mouse.move(550, 300);
  await page.mouse.up();
  assertSamePixels((await shown(page, size)).flat(), mixed(2));
  await page.getByLabel("Compare with the original").uncheck();
  assertSamePixels((await shown(page, size)).flat(), mixed(0), 2);
});

test("names and metadata stay text", async (t) => {
  copyFileSync(join(scratch, "profile.ipc"), join(scratch, MARKUP));
  const page = await view(t, join(scratch, MARKUP));
  assert.equal(await page.title(), MARKUP);
  assert.equal(await page.textContent("#xmp pre"), expected.xmp);
  assert.equal(await page.textContent("#records dd"), expected.profile);
  await drop(page, `</script>${MARKUP}`, golden("invalid/metadata-frame"));
  await page.getByText(`</script>${MARKUP}: the file is malformed`).waitFor();
  assert.deepEqual(await page.locator("#files .name").allTextContents(), [
    MARKUP,
    `</script>${MARKUP}`,
  ]);
  assert.equal(await page.locator("img").count(), 0);
});

test("it takes dropped files, whatever weights they need, and a dropped original", async (t) => {
  const page = await view(t, join(scratch, "chunks.ipc"));
  await drop(page, "magenta.png", join(scratch, "magenta.png"));
  await page.locator("#handle").waitFor();
  for (const name of ["v2-exact-photograph", "prior-colour", "v2-reduced-colour"]) {
    const picture = await rgbaOf(golden(`valid/${name}`));
    await dropAndWait(page, name, golden(`valid/${name}`));
    assertSamePixels((await shown(page, picture)).flat(), picture.rgba);
  }
  await dropAndWait(page, "deep", golden("valid/deep-narrow"));
  await page.getByLabel("Stretch the contrast").check();
  const greys = (await shown(page, await rgbaOf(golden("valid/deep-narrow")))).map(
    ([grey]) => grey ?? NaN,
  );
  assert.deepEqual([Math.min(...greys), Math.max(...greys)], [0, 255]);
  await page.getByText("chunks.ipc").click();
  await page.locator("#handle").waitFor();
});
