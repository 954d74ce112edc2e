// Save and Copy, which both give a PNG of the picture's own size.
import type { Records } from "../src/module.js";
import { messageOf } from "../src/pool.js";
import { isMeasurement } from "../src/samples.js";
import type { DecodedPicture } from "../src/types.js";
import { byId, make, say } from "./dom.js";
import { pool } from "./given.js";

// A download's address is given up after this time, by when the browser has read it.
const DOWNLOAD_MILLISECONDS = 60_000;

export interface Keepable {
  name: string;
  picture: DecodedPicture;
  records: Records;
}

function save(png: Blob, name: string): void {
  const link = make("a", "");
  link.href = URL.createObjectURL(png);
  link.download = `${name.replace(/^.*[/\\]/, "").replace(/\.ipc$/i, "")}.png`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_MILLISECONDS);
}

export function connectKeeping(current: () => Keepable | undefined): void {
  async function keep(how: "save" | "copy"): Promise<void> {
    const shown = current();
    if (!shown) return;
    const { name, picture, records } = shown;
    const png = pool.call("png", { picture, records }, { pixels: 0 });
    say("Making the PNG…");
    try {
      // The clipboard must be asked during the click, so it is given the promise.
      if (how === "copy")
        await navigator.clipboard.write([new ClipboardItem({ "image/png": png })]);
      else save(await png, name);
      const size = `${picture.width} × ${picture.height}`;
      const caveat = isMeasurement(picture) ? ", stretched, since PNG cannot hold its samples" : "";
      say(`${how === "copy" ? "Copied" : "Saved"} a PNG of ${size}${caveat}.`);
    } catch (error) {
      say(`Could not ${how} the picture: ${messageOf(error)}`, true);
    }
  }
  byId("save").onclick = () => keep("save");
  byId("copy").onclick = () => keep("copy");
  addEventListener("keydown", (event) => {
    const isCopy = event.key === "c" && !getSelection()?.toString();
    if (!(event.ctrlKey || event.metaKey) || !(isCopy || event.key === "s") || !current()) return;
    event.preventDefault();
    void keep(isCopy ? "copy" : "save");
  });
}
