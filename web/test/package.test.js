// The package as a user gets it. tests/web holds its pixels to the Python decoder's.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { crc32, gzipSync } from "node:zlib";

import { decode, IpcError } from "inpaintcodec";

import { at } from "../scripts/common.js";
import { golden, scratch } from "./tools.js";

const colour = readFileSync(golden("valid/prior-colour"));
const tiled = readFileSync(golden("valid/v3-tiles-photograph"));
const installed = join(scratch, "node_modules/inpaintcodec/dist");

/** @param {string} program @param {string[]} words */
function run(program, ...words) {
  return execFileSync(program, words, { cwd: scratch, encoding: "utf8" }).trim();
}

writeFileSync(join(scratch, "package.json"), '{"type": "module"}');
run("npm", "install", "--offline", "--no-audit", run("npm", "pack", "--silent", at("")));

test("the archive installs, and runs with its types", () => {
  const program = `
    import { decode, type Picture } from "inpaintcodec";
    import "inpaintcodec/element";
    const picture: Picture = await decode(Uint8Array.of(${[...colour]}), { maxPixels: 10_000 });
    // @ts-expect-error
    const unused = () => decode("cat.ipc") && document.createElement("ipc-img").src;
    console.log(Object.keys(picture).join(), picture.data.length / picture.width / picture.height);`;
  writeFileSync(join(scratch, "use.ts"), program);
  run(at("node_modules/.bin/tsc"), "--strict", "--module", "nodenext", "use.ts");
  assert.equal(
    run("node", "use.js"),
    "width,height,channels,depth,data,type,bound,noData,lostTiles 3",
  );
});

test("its version is the Python package's", () => {
  const { version } = JSON.parse(readFileSync(at("package.json"), "utf8"));
  assert.ok(readFileSync(at("../inpaintcodec/__init__.py"), "utf8").includes(`= "${version}"`));
});

test("the module is at most 100 kB gzipped, and imports nothing", () => {
  const code = readFileSync(join(installed, "decoder.wasm"));
  assert.ok(gzipSync(code).length <= 100_000);
  assert.deepEqual(WebAssembly.Module.imports(new WebAssembly.Module(code)), []);
});

test("weights that fail to load are tried again", async () => {
  const fresh = await import(pathToFileURL(join(installed, "node.js")).href);
  const path = join(installed, "prior-0.npz");
  renameSync(path, `${path}.kept`);
  await assert.rejects(fresh.decode(colour), /prior-0.npz/);
  writeFileSync(path, "<h1>Not found</h1>");
  await assert.rejects(fresh.decode(colour), { kind: "bad weights" });
  renameSync(`${path}.kept`, path);
  assert.deepEqual(await fresh.decode(colour), await decode(colour));
});

test("it takes any kind of bytes, and is done with them when the call returns", async () => {
  const expected = await decode(colour);
  const padded = Uint8Array.of(9, ...colour, 9);
  const pending = [padded.slice(1, -1).buffer, new DataView(padded.buffer, 1, colour.length)].map(
    (bytes) => decode(bytes),
  );
  padded.fill(0);
  assert.deepEqual(await Promise.all(pending), [expected, expected]);
});

test("calls at the same time keep their files apart", async () => {
  const names = ["v2-visual-colour", "v2-exact-glyphs", "deep-narrow", "v2-visual-grey"];
  const files = names.map((name) => readFileSync(golden(`valid/${name}`)));
  const together = await Promise.all(files.map((file) => decode(file)));
  for (const [i, file] of files.entries()) assert.deepEqual(together[i], await decode(file));
  assert.ok(together[2]?.data instanceof Uint16Array);
});

test("an invalid golden file is rejected with its kind", async () => {
  const kinds = JSON.parse(readFileSync(at("../tests/format/golden/invalid.json"), "utf8"));
  for (const name of [
    "signature",
    "flipped-bit",
    "version-255",
    "short-values",
    "too-many-pixels",
  ]) {
    const error = await decode(readFileSync(golden(`invalid/${name}`))).catch((error) => error);
    assert.ok(error instanceof IpcError);
    assert.equal(error.kind, kinds[name]);
  }
});

test("maxPixels is the most that is decoded", async () => {
  const { width, height } = await decode(colour, { maxPixels: Infinity });
  assert.equal((await decode(colour, { maxPixels: width * height })).width, width);
  const message = new RegExp(`${width} × ${height}, more than the limit`);
  await assert.rejects(decode(colour, { maxPixels: width * height - 1 }), { message });
});

test("the default limit is 64 million, and comes before any allocation", async () => {
  /** An exact grey file whose stream is empty. @param {number} height */
  const promising = (height) => {
    const number = (/** @type {number} */ n) => `01101${n.toString(2).slice(1)}`;
    const bits = `${number(8000)}${number(height)}1100000`.padEnd(48, "0");
    const body = Buffer.from(`49504302${BigInt(`0b${bits}`).toString(16)}00000000`, "hex");
    body.writeUInt32LE(crc32(body.subarray(0, -4)), body.length - 4);
    return body;
  };
  const before = process.memoryUsage().external;
  await assert.rejects(decode(promising(8001)), { kind: "too large", message: /64,000,000/ });
  assert.ok(process.memoryUsage().external - before < 1e6);
  await assert.rejects(decode(promising(8000)), { kind: "malformed" });
});

test("a region is that crop of the picture, and only it counts against the limit", async () => {
  const region = { x: 30, y: 3, width: 9, height: 35 };
  const whole = await decode(tiled);
  const crop = await decode(tiled, { region, maxPixels: whole.width * whole.height - 1 });
  const rows = Array.from({ length: region.height }, (_, y) => {
    const start = 3 * ((region.y + y) * whole.width + region.x);
    return [...whole.data.subarray(start, start + 3 * region.width)];
  });
  assert.deepEqual([crop.width, crop.height, ...crop.data], [9, 35, ...rows.flat()]);
  await assert.rejects(decode(tiled, { maxPixels: whole.width * whole.height - 1 }), {
    kind: "too large",
  });
  for (const x of [whole.width - 8, 2 ** 32])
    await assert.rejects(decode(tiled, { region: { ...region, x } }), { kind: "bad region" });
});

test("a cut file needs partial, which counts the lost tiles and keeps the preview", async () => {
  const cut = tiled.subarray(0, -40);
  await assert.rejects(decode(cut), { kind: "damaged" });
  assert.ok((await decode(cut, { partial: true })).lostTiles > 0);
  assert.equal((await decode(tiled, { partial: true })).lostTiles, 0);
  const preview = await decode(tiled, { preview: true });
  assert.ok(preview.width < (await decode(tiled)).width);
  assert.deepEqual((await decode(cut, { partial: true, preview: true })).data, preview.data);
});

test("measurements come in their own type, and a bound is given if the file has one", async () => {
  const arrays = {
    int8: Int8Array,
    int16: Int16Array,
    int32: Int32Array,
    uint32: Uint32Array,
    float32: Float32Array,
    float64: Float64Array,
  };
  for (const [type, Samples] of Object.entries(arrays)) {
    const path = golden(`valid/v3-measurements-${type}`);
    const picture = await decode(readFileSync(path));
    assert.ok(picture.data instanceof Samples);
    assert.deepEqual([picture.type, picture.depth], [type, 8 * Samples.BYTES_PER_ELEMENT]);
    const size = picture.width * picture.height * Samples.BYTES_PER_ELEMENT;
    const stored = readFileSync(path.replace(/ipc$/, "npy")).subarray(-size);
    assert.deepEqual(Buffer.from(picture.data.buffer), stored);
  }
  assert.equal((await decode(colour)).bound, null);
  assert.ok(Number((await decode(readFileSync(golden("valid/v3-bound")))).bound) > 0);
});

test("wrong arguments are rejected", async () => {
  const wrong = /** @type {(...values: unknown[]) => Promise<unknown>} */ (decode);
  for (const bytes of ["cat.ipc", 5, undefined]) await assert.rejects(wrong(bytes), TypeError);
  for (const maxPixels of [0, -1, NaN, "9"])
    await assert.rejects(wrong(colour, { maxPixels }), RangeError);
  const region = { x: 0, y: 0, width: 1, height: 1 };
  for (const change of [{ x: -1 }, { y: 0.5 }, { width: 0 }, { height: "1" }])
    await assert.rejects(wrong(colour, { region: { ...region, ...change } }), RangeError);
  await assert.rejects(decode(colour, { region, preview: true }), RangeError);
});
