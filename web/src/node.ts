// index.ts for Node, whose fetch does not read files.
import { readFile } from "node:fs/promises";

import { addressOf } from "./assets.js";
import { AssetCache } from "./cache.js";
import { decodeWith } from "./decoder.js";
import type * as browser from "./index.js";

export { IpcError } from "./types.js";

const cache = new AssetCache((name) => readFile(addressOf(name)));

export const decode: typeof browser.decode = (bytes, options) => decodeWith(cache, bytes, options);
