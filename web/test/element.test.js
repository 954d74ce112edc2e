// <ipc-img> and decode in Chromium, from a server on this machine.
import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { basename, extname, join } from "node:path";
import { after, test } from "node:test";

import { decode } from "inpaintcodec";

import { at } from "../scripts/common.js";
import {
  assertSamePixels,
  golden,
  holdTiles,
  made,
  makeFiles,
  rgbaOf,
  scratch,
  startBrowser,
} from "./tools.js";

/** @typedef {import("playwright-core").Page} Page */
/** @typedef {import("inpaintcodec/element").IpcImageElement} Image */

const END_BYTES = 40;
const TILED = "tiles";
const expected = makeFiles();
const browser = await startBrowser();
/** @type {string[]} */
const requests = [];
/** A request for one of these names waits for its promise. @type {Map<string, Promise<unknown>>} */
const delays = new Map();
/** @type {Record<string, string>} */
const headers = { "Access-Control-Allow-Origin": "*" };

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
      ...headers,
    });
    const body = path ? readFileSync(path) : Buffer.from("<!doctype html>");
    response.write(body.subarray(0, -END_BYTES));
    await delays.get(`end of ${name}`);
    response.end(body.subarray(-END_BYTES));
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

/** @param {Page} page */
function pixelsOf(page) {
  return page
    .locator("canvas")
    .evaluate((/** @type {HTMLCanvasElement} */ canvas) => [
      ...(canvas.getContext("2d")?.getImageData(0, 0, canvas.width, canvas.height).data ?? []),
    ]);
}

const IS_COMPLETE = 'document.querySelector("ipc-img").complete';
const IS_PAINTED = `document.querySelector("ipc-img").naturalWidth && document.querySelector("ipc-img")
  .shadowRoot.firstChild.getContext("2d").getImageData(0, 0, 1, 1).data[3]`;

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
  for (const name of ["v3-tiles-exact", "v3-tiles-fades"]) {
    const { rgba } = await rgbaOf(golden(`valid/${name}`));
    assertSamePixels((await show(page, name)).rgba, rgba, 1);
  }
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
  await page.waitForFunction('document.querySelector("ipc-img").naturalWidth');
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
  await page.addStyleTag({ content: "ipc-img { width: 50px; height: auto }" });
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
  assertSamePixels(await pixelsOf(page), latest.rgba);
});

test("it takes the size that an <img> takes", async () => {
  const page = await open("");
  const { width, height } = await rgbaOf(made(`${TILED}.ipc`));
  const source = await page.evaluate(
    (size) => Object.assign(document.createElement("canvas"), size).toDataURL(),
    { width, height },
  );
  // prettier-ignore
  const cases = [
    "", 'width="50%"', 'height="25%"', 'width="200"', 'height="200"', 'width="200" height="20"',
    'width="120px"', 'width="wide"', 'style="max-height: 20px"', 'style="max-width: 20px"',
    'width="200" style="max-height: 20px"', 'style="min-width: 300px"', 'style="display: block"',
    'width="800" height="600" style="max-width: 100%; height: auto"',
    'style="display: block; height: 200px"', 'style="width: 100%; max-height: 30px"',
    'style="width: 200px; padding: 10px; box-sizing: border-box"',
    'style="width: 90px; aspect-ratio: 1"',
  ];
  for (const attributes of cases) {
    const [ours, theirs] = await page.evaluate(
      async ({ attributes, sources }) => {
        const boxes = [];
        for (const [tag, src] of Object.entries(sources)) {
          document.body.innerHTML = `<div style="width: 400px; height: 400px">
            <${tag} src="${src}" ${attributes}></${tag}><p>Text</p></div>`;
          const image = /** @type {HTMLImageElement} */ (document.querySelector(tag));
          await new Promise((resolve) => (image.onload = resolve));
          const drawn = image.shadowRoot?.firstElementChild ?? image;
          const box = image.getBoundingClientRect();
          const spill = Math.max(drawn.getBoundingClientRect().bottom - box.bottom, 0);
          const below = document.querySelector("p")?.offsetTop ?? NaN;
          boxes.push(
            [box.width, box.height, image.width, image.height, spill, below].map(Math.round),
          );
        }
        return boxes;
      },
      { attributes, sources: { "ipc-img": `${TILED}.ipc`, img: source } },
    );
    assert.deepEqual(ours, theirs, attributes);
  }
});

test("its width and height properties set the attributes, also before it is defined", async () => {
  const page = await browser.newPage();
  await page.goto(origin);
  await page.evaluate(`document.body.innerHTML = '<ipc-img src="profile.ipc"></ipc-img>';
    document.body.firstChild.width = 70; import("/element.js").then(() => {})`);
  await page.waitForFunction(IS_COMPLETE);
  assert.deepEqual(await sizeOf(page), [70, 70]);
  await page.evaluate("document.body.firstChild.height = 30");
  assert.deepEqual(await sizeOf(page), [70, 30]);
});

test("with the manual's markup the page never jumps", async () => {
  const manual = readFileSync(at("../docs/browser.md"), "utf8");
  const markup = /```html\n(.*?)```/s.exec(manual)?.[1]?.replace(/<script.*/, "") ?? "";
  for (const name of ["colour", "missing", "flipped-bit"]) {
    const page = await browser.newPage();
    await page.goto(origin);
    const html = `${markup.replace("cat.ipc", `${name}.ipc`)} beside <p>below</p>`;
    await page.evaluate((html) => (document.body.innerHTML = html), html);
    const layout = async () => [await sizeOf(page), await page.locator("p").boundingBox()];
    const before = await layout();
    assert.deepEqual(before[0], [256, 192]);
    const release = delay(`${name}.ipc`);
    await page.evaluate(`const image = document.querySelector("ipc-img");
      image.onload = image.onerror = () => (window.isOver = true);
      import("/element.js").then(() => {})`);
    assert.deepEqual(await layout(), before);
    release();
    await page.waitForFunction("window.isOver");
    assert.deepEqual(await layout(), before);
  }
});

test("without a src it shows its alt text", async () => {
  const page = await open('<ipc-img alt="A cat"></ipc-img>');
  assert.ok(await page.getByText("A cat").isVisible());
  await show(page, "edges-grey");
  assert.ok(await page.getByText("A cat").isHidden());
  await page.evaluate('document.querySelector("ipc-img").removeAttribute("src")');
  assert.ok(Number((await sizeOf(page))[0]) > 20 && (await page.getByText("A cat").isVisible()));
});

test("a small picture waits neither for slow ones nor for their weights", async () => {
  const release = delay("prior-1.npz");
  const slow = '<ipc-img src="slow.ipc"></ipc-img>'.repeat(2);
  const page = await browser.newPage();
  await page.addInitScript('Object.defineProperty(navigator, "hardwareConcurrency", { value: 2 })');
  await page.addInitScript(`window.started = 0;
    const post = Worker.prototype.postMessage;
    Worker.prototype.postMessage = function (...all) {
      // The slow pictures are never handed over, so no machine is quick enough to finish them.
      if (all[0].name === "part" && ++started <= 2) return;
      post.apply(this, all);
    }`);
  await page.goto(origin);
  await page.evaluate(`document.body.innerHTML = '${slow}<ipc-img src="v2-visual-colour.ipc">';
    import("/element.js").then(() => {})`);
  await page.waitForFunction("started === 2");
  await page.evaluate(`addEventListener("error", () => (window.hasFailed = true), true);
    new Promise((onload) => {
      Object.assign(document.createElement("ipc-img"), { src: "colour.ipc", onload });
    })`);
  assert.equal(await page.evaluate(`!!window.hasFailed || ${IS_COMPLETE}`), false);
  release();
  await page.close();
});

test("the preview shows before the tiles, and before the end of the file arrives", async () => {
  const { rgba } = await rgbaOf(made(`${TILED}.ipc`));
  const release = delay(`end of ${TILED}.ipc`);
  const page = await open();
  await page.evaluate(holdTiles);
  await page.evaluate(`document.querySelector("ipc-img").src = "${TILED}.ipc"`);
  await page.waitForFunction(IS_PAINTED);
  const preview = await pixelsOf(page);
  assert.notDeepEqual(preview, rgba);
  release();
  await page.waitForFunction("held.length > 1");
  assert.deepEqual([await pixelsOf(page), await page.evaluate(IS_COMPLETE)], [preview, false]);
  await page.evaluate("releaseAll()");
  await page.waitForFunction(IS_COMPLETE);
  assertSamePixels(await pixelsOf(page), rgba);
});

test("measurements are stretched, and transparent where there are none", async () => {
  const { rgba } = await show(await open(), "heights");
  const ramp = Array.from({ length: 32 }, (_, i) => [...Array(3).fill((255 * i) / 31), 255]);
  assertSamePixels(rgba, ramp.with(1, [0, 0, 0, 0]).flat(), 1);
});

test("a long table of values is not decoded for every tile", async () => {
  const page = await open();
  await page.evaluate(holdTiles);
  const { rgba } = await show(page, "listed");
  const values = [...(await decode(readFileSync(made("listed.ipc")))).data];
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const greys = values.map((value) => (255 * (value - low)) / (high - low));
  assertSamePixels(
    rgba,
    greys.flatMap((grey) => [grey, grey, grey, 255]),
    1,
  );
});

test("it takes a data URI under the manual's policy, from either origin", async () => {
  const manual = readFileSync(at("../docs/browser.md"), "utf8");
  const policy = /Content-Security-Policy: (.*)/.exec(manual)?.[1] ?? "";
  const widened = policy.replace(/(script|connect)-src/g, `$& ${otherOrigin}`);
  const policies = {
    [origin]: policy,
    [otherOrigin]: `${widened}; worker-src blob: ${otherOrigin}`,
  };
  const file = readFileSync(golden("valid/colour")).toString("base64");
  for (const [from, policy] of Object.entries(policies)) {
    headers["Content-Security-Policy"] = policy;
    const page = await open(undefined, from);
    const outcome = await page.evaluate(`new Promise((resolve) => {
      const image = document.querySelector("ipc-img");
      image.onload = image.onerror = (event) => resolve(event.message ?? event.type);
      image.src = "data:application/octet-stream;base64,${file}";
    })`);
    delete headers["Content-Security-Policy"];
    assert.equal(outcome, "load");
    assertSamePixels(await pixelsOf(page), (await rgbaOf(golden("valid/colour"))).rgba);
  }
});

test("a bad file gives an error and the alt text, and a good one may follow", async () => {
  const page = await open('<ipc-img alt="<b>A cat</b>"></ipc-img>');
  const faults = {
    missing: /404/,
    wide: /cannot show a picture of 70000 × 1/,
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
