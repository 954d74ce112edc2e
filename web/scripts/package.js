// Builds dist/, which is what the npm package holds.
import { execSync } from "node:child_process";
import { cpSync, existsSync, rmSync } from "node:fs";

import { at, VIEWER, zstandardLicence } from "./common.js";

/** npm pack's output is the archive's name, so the tools print to stderr. @param {string} line */
function run(line) {
  execSync(line, { cwd: at(""), stdio: ["ignore", 2, 2] });
}

if (!existsSync(at("node_modules"))) run("npm ci --dry-run=false");
const { buildSync } = await import("esbuild");

rmSync(at("dist"), { recursive: true, force: true });
for (const name of ["index", "node", "element", "worker"]) {
  buildSync({
    absWorkingDir: at(""),
    entryPoints: [`src/${name}.ts`],
    outdir: "dist",
    bundle: true,
    format: "esm",
    target: "es2022",
    external: ["node:*"],
    banner: { js: name === "worker" ? zstandardLicence() : "" },
  });
}
run("npx tsc --project scripts/types.json");
cpSync(at(`${VIEWER}/decoder.wasm`), at("dist/decoder.wasm"));
cpSync(at("../LICENSE"), at("dist/LICENSE"));
cpSync(at("../inpaintcodec/format/weights"), at("dist"), {
  recursive: true,
  filter: (path) => /(weights|\.npz)$/.test(path),
});
