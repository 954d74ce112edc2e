// <ipc-img> and decode in Chromium, from a server on this machine.
import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { basename, extname, join } from "node:path";
import { after, test } from "node:test";

import { at } from "../scripts/common.js";
import { assertSamePixels, golden, makeFiles, rgbaOf, scratch, startBrowser } from "./tools.js";

/** @typedef {import("playwright-core").Page} Page */
/** @typedef {import("inpaintcodec/element").IpcImageElement} Image */

const expected = makeFiles();
const browser = await startBrowser();
/** @type {string[]} */
const requests = [];
/** A request for one of these names waits for its promise. @type {Map<string, Promise<unknown>>} */
const delays = new Map();

async function startServer() {
  const server = createServer(async (request, response) => {
    const name = basename(request.url ?? "");
    const stem = basename(name, ".ipc");
    const places = [
      at(`dist/${name}`),
      join(scratch, name),
      golden(`valid/${stem}`),
      golden(`invalid/${stem}`),
    ];
    const path = name ? places.find(existsSync) : undefined;
    requests.push(name);
    await delays.get(name);
    response.writeHead(path || !name ? 200 : 404, {
      "Content-Type": extname(name) === ".js" ? "text/javascript" : "text/html",
      "Access-Control-Allow-Origin": "*",
    });
    response.end(path ? readFileSync(path) : "<!doctype html>");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}`;
}

const origin = await startServer();
const otherOrigin = await startServer();

/** Holds back a file until the function that is returned is called. @param {string} name */
function delay(name) {
  let release = () => {};
  delays.set(name, new Promise((resolve) => (release = () => resolve(undefined))));
  return release;
}

async function open(html = "<ipc-img></ipc-img>", from = origin) {
  const page = await browser.newPage();
  await page.goto(origin);
  await page.evaluate((html) => (document.body.innerHTML = html), html);
  await page.evaluate(`import("${from}/element.js").then(() => {})`);
  return page;
}

/** Sets src, and returns the canvas's pixels or the error's message.
 * @param {Page} page @param {string} name */
function show(page, name) {
  return page.locator("ipc-img").evaluate(async (/** @type {Image} */ element, src) => {
    element.src = src;
    /** @type {ErrorEvent} */
    const event = await new Promise((resolve) => {
      for (const type of ["load", "error"])
        element.addEventListener(type, /** @type {any} */ (resolve));
    });
    const canvas = /** @type {HTMLCanvasElement} */ (element.shadowRoot?.firstChild);
    if (event.type === "error") return { rgba: [], message: event.message };
    const image = canvas.getContext("2d")?.getImageData(0, 0, canvas.width, canvas.height);
    return { rgba: [...(image?.data ?? [])], message: "" };
  }, `${name}.ipc`);
}

/** @param {Page} page */
async function sizeOf(page) {
  const box = await page.locator("ipc-img").boundingBox();
  return [box?.width, box?.height];
}

test("it shows each kind of file, and loads only the weights that it needs", async () => {
  const page = await open();
  /** @type {[string, string[], number][]} */
  const files = [
    ["edges-grey", [], 0],
    ["colour", ["entropy-0.npz"], 0],
    ["alpha-exact", [], 1],
    ["deep-colour-alpha", [], 2],
    ["v2-exact-grey-alpha", ["exact-0.npz"], 1],
    ["v2-visual-colour", ["entropy-1.npz", "prior-1.npz"], 0],
  ];
  for (const [name, weights, tolerance] of files) {
    requests.length = 0;
    assertSamePixels(
      (await show(page, name)).rgba,
      (await rgbaOf(golden(`valid/${name}`))).rgba,
      tolerance,
    );
    assert.deepEqual(requests.filter((each) => each.endsWith(".npz")).sort(), weights, name);
  }
  assert.equal(page.workers().length, 1);
});

test("it shows the colours of a profile, and of PNG's chunks", async () => {
  const page = await open();
  for (const name of ["profile", "chunks"])
    assertSamePixels((await show(page, name)).rgba, expected.colours, 2);
});

test("it holds its place while the worker is busy", async () => {
  const release = delay("decoder.wasm");
  const { width, height } = await rgbaOf(golden("valid/colour"));
  const page = await open('<ipc-img src="colour.ipc" alt="A cat"></ipc-img>');
  await page.getByRole("img", { name: "A cat" }).waitFor();
  assert.deepEqual(await sizeOf(page), [width, height]);
  assert.equal(await page.evaluate('document.querySelector("ipc-img").complete'), false);
  release();
  await page.waitForFunction('document.querySelector("ipc-img").complete');
  assert.deepEqual(await sizeOf(page), [width, height]);
});

test("its attributes hold its place before the file arrives, and styles override them", async () => {
  const release = delay("profile.ipc");
  const page = await open('<ipc-img src="profile.ipc" width="120" height="120"></ipc-img>');
  assert.deepEqual(await sizeOf(page), [120, 120]);
  release();
  await page.waitForFunction('document.querySelector("ipc-img").complete');
  assert.deepEqual(await sizeOf(page), [120, 120]);
  await page.addStyleTag({ content: "ipc-img { width: 50px }" });
  assert.deepEqual(await sizeOf(page), [50, 50]);
});

test("the latest src wins", async () => {
  const release = delay("entropy-0.npz");
  const page = await open('<ipc-img src="colour.ipc"></ipc-img>');
  await page.locator("canvas").waitFor();
  const latest = await show(page, "edges-grey");
  release();
  await page.evaluate(`new Promise((resolve) => {
    Object.assign(document.createElement("ipc-img"), { src: "colour.ipc", onload: resolve });
  })`);
  const shown = await page
    .locator("canvas")
    .evaluate((/** @type {HTMLCanvasElement} */ canvas) => [
      ...(canvas.getContext("2d")?.getImageData(0, 0, canvas.width, canvas.height).data ?? []),
    ]);
  assertSamePixels(shown, latest.rgba);
});

test("a bad file gives an error and the alt text, and a good one may follow", async () => {
  const page = await open('<ipc-img alt="<b>A cat</b>"></ipc-img>');
  const faults = {
    missing: /404/,
    "flipped-bit": /damaged/,
    "too-many-pixels": /limit/,
    "metadata-bomb": /limit/,
    "metadata-frame": /malformed/,
  };
  for (const [name, message] of Object.entries(faults)) {
    assert.match((await show(page, name)).message, message);
    assert.ok(await page.getByText("<b>A cat</b>").isVisible());
  }
  assert.equal((await show(page, "edges-grey")).message, "");
  assert.ok(await page.getByText("<b>A cat</b>").isHidden());
  await page.evaluate('document.querySelector("ipc-img").setAttribute("max-pixels", 9)');
  assert.match((await show(page, "colour")).message, /limit of 9 pixels/);
});

test("it and decode work from another origin", async () => {
  const page = await open(undefined, otherOrigin);
  const { rgba } = await rgbaOf(golden("valid/colour"));
  assertSamePixels((await show(page, "colour")).rgba, rgba);
  const samples = await page.evaluate(`import("${otherOrigin}/index.js").then(async ({ decode }) =>
    [...(await decode(await (await fetch("colour.ipc")).arrayBuffer())).data])`);
  assert.deepEqual(
    samples,
    rgba.filter((_, i) => i % 4 < 3),
  );
});
