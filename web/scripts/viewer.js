// Builds the WebAssembly module and the viewer's page. With --check, fails unless the committed
// ones are the same. PYTHON names an interpreter that has the ziglang wheel.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

import { buildSync } from "esbuild";

import { at, VIEWER, zstandardLicence } from "./common.js";

const FLAGS = `-std=c11 -O2 -s -target wasm32-wasi -mexec-model=reactor -mcpu=lime1+simd128
  -Wl,-z,stack-size=524288`.split(/\s+/);

function compile() {
  const folder = mkdtempSync(join(tmpdir(), "inpaintcodec-"));
  const output = join(folder, "decoder.wasm");
  const names = readdirSync(at("decoder")).filter((name) => name.endsWith(".c"));
  const sources = [...names.sort().map((name) => `decoder/${name}`), "wasm.c"];
  try {
    const words = ["-m", "ziglang", "cc", ...FLAGS, ...sources, "-o", output];
    execFileSync(process.env.PYTHON ?? "python3", words, { cwd: at(""), stdio: "inherit" });
    return readFileSync(output);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** @param {string} entry @param {Record<string, string>} define */
function bundle(entry, define = {}) {
  const settings = { absWorkingDir: at(""), bundle: true, minify: true, target: "es2022", define };
  return buildSync({ ...settings, entryPoints: [entry], write: false }).outputFiles[0]?.text;
}

function page() {
  const script = bundle("viewer/main.ts", { WORKER: JSON.stringify(bundle("viewer/worker.ts")) });
  const html = readFileSync(at("viewer/page.html"), "utf8")
    .replace("<!--STYLE-->", () => `<style>${bundle("viewer/style.css")}</style>`)
    .replace("<!--SCRIPT-->", () => `<script>\n${zstandardLicence()}\n${script}</script>`);
  return Buffer.from(html);
}

for (const [name, make] of Object.entries({ "decoder.wasm": compile, "page.html": page })) {
  const path = at(`${VIEWER}/${name}`);
  if (!process.argv.includes("--check")) {
    writeFileSync(path, make());
  } else if (!make().equals(readFileSync(path))) {
    console.error(`${path} does not match its source; run "npm run build" in web/`);
    process.exitCode = 1;
  }
}
