// index.ts for Node, whose fetch does not read files.
import { readFile } from "node:fs/promises";

import { addressOf } from "./assets.js";
import { Decoder } from "./decoder.js";
import type * as browser from "./index.js";

export { IpcError } from "./types.js";

const decoder = new Decoder((name) => readFile(addressOf(name)));

export const decode: typeof browser.decode = async (bytes, options) =>
  (await decoder.decode(bytes, options)).picture;
