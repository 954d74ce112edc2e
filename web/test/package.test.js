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
  assert.equal(run("node", "use.js"), "width,height,channels,depth,data 3");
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

test("wrong arguments are rejected", async () => {
  const wrong = /** @type {(...values: unknown[]) => Promise<unknown>} */ (decode);
  for (const bytes of ["cat.ipc", 5, undefined]) await assert.rejects(wrong(bytes), TypeError);
  for (const maxPixels of [0, -1, NaN, "9"])
    await assert.rejects(wrong(colour, { maxPixels }), RangeError);
});
