// The page that `inpaintcodec view` writes, in Chromium with no network.
import assert from "node:assert/strict";
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";

import {
  assertSamePixels,
  golden,
  holdTiles,
  made,
  makeFiles,
  python,
  rgbaOf,
  scratch,
  startBrowser,
} from "./tools.js";

/** @typedef {import("playwright-core").Page} Page */

const MARKUP = "<img src=x onerror=alert(1)><!--<script>.ipc";
const PHOTOGRAPH = golden("valid/v2-visual-colour");
const TILED = made("tiles.ipc");
const expected = makeFiles();
const photograph = await rgbaOf(PHOTOGRAPH);
const browser = await startBrowser();

/** Opens the page for these arguments. A request or an error in it fails the test.
 * @param {import("node:test").TestContext} t @param {string[]} words */
async function view(t, ...words) {
  const page = await load(t, words);
  await page.locator("#about").waitFor();
  return page;
}

/** The same, but it returns while the first file decodes.
 * @param {import("node:test").TestContext} t @param {string[]} words
 * @param {import("playwright-core").BrowserContextOptions} [options] @param {() => void} [script] */
async function load(t, words, options, script) {
  const address = pathToFileURL(join(scratch, "page.html"));
  python("-m", "inpaintcodec", "view", "-q", ...words, "-o", join(scratch, "page.html"));
  const viewport = { width: 920, height: 600 };
  const page = await browser.newPage({ offline: true, viewport, ...options });
  if (script) await page.addInitScript(script);
  /** @type {unknown[]} */
  const faults = [];
  page.on("pageerror", (error) => faults.push(error));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("request", (request) => /^blob:/.test(request.url()) || faults.push(request.url()));
  t.after(() => page.close().then(() => assert.deepEqual(faults, [address.href])));
  await page.goto(address.href);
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

/** @param {Page} page @param {string} selector @param {RegExp} text */
function until(page, selector, text) {
  return page.locator(selector).filter({ hasText: text }).waitFor();
}

/** @param {Page} page @param {string} name */
async function choose(page, name) {
  await page.locator("#files").getByText(name).click();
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
    `Decoded   x 0  y 0   R ${rgba[0]}  G ${rgba[1]}  B ${rgba[2]}`,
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
  assert.ok(await page.getByLabel("Stretch the contrast").isChecked());
  const greys = (await shown(page, await rgbaOf(golden("valid/deep-narrow")))).map(
    ([grey]) => grey ?? NaN,
  );
  assert.deepEqual([Math.min(...greys), Math.max(...greys)], [0, 255]);
  await page.getByText("chunks.ipc").click();
  await page.locator("#handle").waitFor();
});

test("Save and Copy give a PNG of the picture's own size, with its transparency", async (t) => {
  const permissions = ["clipboard-read", "clipboard-write"];
  const page = await load(t, [made("lossless.ipc"), made("depths.ipc")], { permissions });
  /** Saves, and holds the PNG's samples to the file's. @param {string} name */
  const assertSaves = async (name) => {
    const [download] = await Promise.all([page.waitForEvent("download"), page.click("#save")]);
    assert.equal(download.suggestedFilename(), `${name}.png`);
    const check = `import sys, inpaintcodec, numpy, PIL.Image
saved, file = numpy.asarray(PIL.Image.open(sys.argv[1])), open(sys.argv[2], "rb").read()
numpy.testing.assert_array_equal(saved, inpaintcodec.decode(file))`;
    python("-c", check, await download.path(), made(`${name}.ipc`));
  };
  await assertSaves("lossless");
  await page.keyboard.press("Control+c");
  await until(page, "#message", /Copied a PNG of 32 × 24/);
  const copied = await page.evaluate(async () => {
    const [item] = await navigator.clipboard.read();
    const bitmap = await createImageBitmap(
      await /** @type {ClipboardItem} */ (item).getType("image/png"),
    );
    const context = new OffscreenCanvas(bitmap.width, bitmap.height).getContext("2d");
    context?.drawImage(bitmap, 0, 0);
    return [...(context?.getImageData(0, 0, bitmap.width, bitmap.height).data ?? [])];
  });
  assertSamePixels(copied, (await rgbaOf(made("lossless.ipc"))).rgba, 1);
  assert.equal(await page.evaluate("document.elementFromPoint(300, 300).id"), "view");
  await choose(page, "depths.ipc");
  await assertSaves("depths");
});

test("the preview shows first, and then each tile, from several workers", async (t) => {
  const picture = await rgbaOf(TILED);
  const page = await load(t, [TILED], {}, holdTiles);
  await until(page, "#status", /0 of \d+ tiles/);
  await page.waitForFunction(() => Reflect.get(window, "held").length > 1);
  assert.ok(page.workers().length > 1);
  const preview = await shown(page, picture);
  assert.ok(preview.every((pixel) => pixel[3] === 255));
  await page.evaluate("releaseTile()");
  await until(page, "#status", /1 of \d+ tiles/);
  const changed = (await shown(page, picture)).filter((p, i) => `${p}` !== `${preview[i]}`);
  assert.ok(changed.length > 0 && changed.length < preview.length / 2);
  await page.evaluate("releaseAll()");
  await page.locator("#about").waitFor();
  assertSamePixels((await shown(page, picture)).flat(), picture.rgba);
  assert.ok(await page.isHidden("#status"));
  assert.match(await page.innerText("#bytes"), /Preview/);
  await page.getByLabel("Luma").check();
  assert.ok((await shown(page, picture)).some((pixel) => `${pixel}` === "255,194,71,255"));
});

test("a cut file shows what it has, and says so", async (t) => {
  const page = await view(t, made("cut.ipc"));
  const fillings = {
    [made("cut.ipc")]: "the preview",
    [made("only-preview.ipc")]: "the preview",
    [golden("partial/v3-fades")]: "their neighbours",
  };
  for (const [path, filling] of Object.entries(fillings)) {
    await dropAndWait(page, path, path);
    const picture = await rgbaOf(path, { partial: true });
    assertSamePixels((await shown(page, picture)).flat(), picture.rgba, 1);
    assert.match(await page.innerText("#status"), new RegExp(`cut short.* are lost.*${filling}`));
  }
  await dropAndWait(page, "measurements", golden("partial/v3-measurements"));
  assert.equal(await page.locator("#files .bad").count(), 5);
});

test("choosing another file ends the decode under way", async (t) => {
  const page = await load(t, [made("slow.ipc"), PHOTOGRAPH], {}, () => {
    const post = Worker.prototype.postMessage;
    Worker.prototype.postMessage = function (message, /** @type {any} */ transfer) {
      if (message.name === "part") Object.assign(window, { isDecoding: true });
      post.call(this, message, transfer);
    };
  });
  await page.waitForFunction(() => "isDecoding" in window);
  const ended = Promise.any(
    page.workers().map((worker) => worker.waitForEvent("close", { timeout: 10_000 })),
  );
  await choose(page, "v2-visual-colour");
  await ended;
  assertSamePixels((await shown(page, photograph)).flat(), photograph.rgba);
  assert.equal(await page.locator("#files .bad").count(), 0);
});

test("the list has thumbnails, marks bad files, and follows the arrow keys", async (t) => {
  const page = await view(t, PHOTOGRAPH, TILED, golden("invalid/short-values"), made("depths.ipc"));
  await page.waitForFunction(() => {
    const alphas = [...document.querySelectorAll("#files canvas")].map(
      (canvas) =>
        /** @type {HTMLCanvasElement} */ (canvas).getContext("2d")?.getImageData(36, 36, 1, 1)
          .data[3],
    );
    return alphas.join() === "255,255,0,255";
  });
  assert.match(await page.innerText("#files .bad"), /short-values.*cannot be shown/s);
  await choose(page, "v2-visual-colour");
  const titles = { ArrowDown: /tiles/, End: /depths/, ArrowUp: /short-values/, Home: /visual/ };
  for (const [key, title] of Object.entries(titles)) {
    await page.keyboard.press(key);
    assert.match(await page.title(), title);
  }
});

test("the original is named, can be removed, and stays if a picture fits no file", async (t) => {
  const page = await view(t, made("profile.ipc"), "--original", made("magenta.png"));
  await until(page, "#original", /magenta.png.*2 × 2/s);
  await drop(page, MARKUP, made("misfit.png"));
  await until(page, "#message", /script>.ipc is 5 × 3, and fits no file.*still magenta.png/);
  assert.equal(await page.innerText("#original-name"), "magenta.png");
  await drop(page, "bad.ipc", golden("invalid/flipped-bit"));
  await until(page, "#notice", /damaged/);
  assert.ok(await page.isHidden("#message"));
  await drop(page, "green.jpg", made("green.jpg"));
  await until(page, "#message", /green.jpg replaces magenta.png/);
  await page.locator("#handle").waitFor();
  assert.ok(await page.isHidden("#notice"));
  await page.mouse.move(250, 250);
  await until(page, "#readout", /Original +x 0 +y 0 +R [01] +G 25[45] +B [01]/);
  await page.getByLabel("Remove the original").click();
  await page.locator("#handle").waitFor({ state: "hidden" });
  assert.ok(await page.isHidden("#original"));
});

test("keys pan and read pixels, and the readout names its picture", async (t) => {
  const page = await view(t, made("depths.ipc"), "--original", made("depths.png"));
  await page.locator("#handle").waitFor();
  await page.keyboard.press("p");
  await until(page, "#readout", /^Decoded +x 4 +y 2 +Value 1200$/);
  await page.keyboard.press("Shift+ArrowLeft");
  await page.keyboard.press("Shift+ArrowUp");
  await until(page, "#readout", /^Original +x 3 +y 1 +Value 1141$/);
  await page.keyboard.press("Escape");
  assert.ok(await page.isHidden("#readout"));
  await page.mouse.move(510, 310);
  await until(page, "#readout", /Decoded +x 7 +y 2/);
  await page.keyboard.press("+");
  await until(page, "#readout", /Decoded +x 5 +y 2/);
  await page.keyboard.press("ArrowRight");
  await until(page, "#readout", /Decoded +x 6 +y 2/);
  await page.keyboard.press("ArrowUp");
  await until(page, "#readout", /Decoded +x 6 +y 1/);
});

test("a dropped PNG's samples are read exactly, whatever its filters", async (t) => {
  const page = await view(t, made("lossless.ipc"));
  await drop(page, "lossless.png", made("lossless.png"));
  await page.locator("#handle").waitFor();
  const { width, rgba } = await rgbaOf(made("lossless.ipc"));
  await page.keyboard.press("p");
  await page.keyboard.press("Shift+ArrowLeft");
  for (let y = 13; y < 24; y++) {
    await page.keyboard.press("Shift+ArrowDown");
    const [r, g, b, a] = rgba.slice(4 * (y * width + 15));
    const text = `Original   x 15  y ${y}   R ${r}  G ${g}  B ${b}  A ${a}`;
    assert.equal(await page.innerText("#readout"), text);
  }
});

test("on a phone a tap reads a pixel, and the picture stays in sight as it grows", async (t) => {
  const phone = { viewport: { width: 360, height: 640 }, hasTouch: true, isMobile: true };
  const page = await load(t, [PHOTOGRAPH, golden("valid/tension")], phone);
  await page.locator("#about").waitFor();
  const stage = await page.locator("#stage").boundingBox();
  await page.touchscreen.tap(181, Number(stage?.height) / 2 + 1);
  const middle = `x ${photograph.width >> 1} +y ${photograph.height >> 1}`;
  await until(page, "#readout", new RegExp(middle));
  await page.getByText("Grow the picture").tap();
  await page.locator("#growth").scrollIntoViewIfNeeded();
  assert.ok(await page.evaluate("scrollY > 0"));
  assert.deepEqual(await page.locator("#stage").boundingBox(), stage);
  assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 360);
  await page.locator("#growth").fill("0.1");
  await page.getByText("Grow the picture").tap();
  await choose(page, "tension");
  const other = await rgbaOf(golden("valid/tension"));
  assertSamePixels((await shown(page, other)).flat(), other.rgba);
  assert.equal(await page.inputValue("#growth"), "1");
});

test("measurements open stretched, and their original is stretched alike", async (t) => {
  const originals = { depths: "png", heights: "npy" };
  for (const [name, suffix] of Object.entries(originals)) {
    const page = await view(t, made(`${name}.ipc`), "--original", made(`${name}.${suffix}`));
    await page.locator("#handle").waitFor();
    // The left half is the original, which is higher by a tenth of the range.
    const ramp = Array.from({ length: 32 }, (_, i) => 255 * (i / 31 + (i % 8 < 4 ? 0.1 : 0)));
    const greys = (await shown(page, { width: 8, height: 4 })).map(([grey]) => grey ?? NaN);
    for (const [i, grey] of greys.entries()) {
      if (i !== 1) assert.ok(Math.abs(grey - Number(ramp[i])) <= 1, `${name}: ${grey} at ${i}`);
    }
    await page.keyboard.press("p");
    await page.keyboard.press("Shift+ArrowRight");
    await until(page, "#readout", name === "depths" ? /Value 1210$/ : /Value 1.1$/);
    if (name === "heights") continue;
    await page.getByLabel("Stretch the contrast").uncheck();
    await page.locator("#range:empty").waitFor({ state: "attached" });
    assert.ok((await shown(page, { width: 8, height: 4 })).every(([grey]) => Number(grey) < 7));
  }
});

test("it tells lossless from bounded, lossy and unrecorded", async (t) => {
  const page = await view(t, PHOTOGRAPH);
  const files = {
    lossless: made("lossless.ipc"),
    "within 3": made("bounded.ipc"),
    lossy: golden("valid/v3-tiles-photograph"),
    "not recorded": golden("valid/v2-exact-glyphs"),
  };
  for (const [words, path] of Object.entries(files)) {
    await dropAndWait(page, words, path);
    assert.match(await page.innerText("#facts"), new RegExp(`Accuracy\\s+${words}`));
  }
  await dropAndWait(page, "tiles", golden("valid/v3-tiles-measurements"));
  assert.match(await page.innerText("#facts"), /(int|float)\d+.*Tiles/s);
});
