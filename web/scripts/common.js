import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** A path from web/. @param {string} path */
export function at(path) {
  return fileURLToPath(new URL(`../${path}`, import.meta.url));
}

/** The built files that are committed, so that installing the Python package needs no compiler. */
export const VIEWER = "../inpaintcodec/cli/viewer";

/** What goes above any bundle that holds fzstd. */
export function zstandardLicence() {
  const text = readFileSync(at("node_modules/fzstd/LICENSE"), "utf8").replaceAll("\r", "");
  return `/*! This includes fzstd.\n\n${text}\n*/`;
}
