// The page: a list of files, of which one is decoded and shown at a time.
import type { Bytes } from "../src/module.js";
import { messageOf, remote } from "../src/remote.js";
import { fromBase64 } from "./base64.js";
import { connectControls, connectOpening } from "./controls.js";
import { byId, make } from "./dom.js";
import { count, showAbout, showLayers } from "./panel.js";
import { Stage } from "./stage.js";
import type { Decoded, Request } from "./worker.js";

/** The build puts the worker's code here. */
declare const WORKER: string;

/** What cli/view.py writes into the page. All bytes are in Base64, and the original is a PNG. */
interface Given {
  assets: Record<string, string>;
  files: { name: string; data: string }[];
  original: string | null;
  maxPixels: number;
}

const given: Given = JSON.parse(byId("contents").textContent);
const stage = new Stage();
const compare = byId<HTMLInputElement>("compare");
const stretch = byId<HTMLInputElement>("stretch");
const decodeInWorker = remote<Request, Decoded>(
  () => new Worker(URL.createObjectURL(new Blob([WORKER], { type: "text/javascript" }))),
);

let selections = 0;
let current: Decoded | undefined;
let original: ImageBitmap | undefined;

function notify(text: string, isFailure = false): void {
  Object.assign(byId("notice"), { textContent: text, hidden: !text });
  byId("notice").classList.toggle("failure", isFailure);
}

function fitsOriginal(): boolean {
  const { width, height } = current?.picture ?? {};
  return !!original && original.width === width && original.height === height;
}

/** The original is never stretched, so the two choices exclude each other. */
function applyChoices(): void {
  const stretched = stretch.checked && !!current?.stretched;
  byId("about").hidden = byId("zoom").hidden = !current;
  byId("comparing").hidden = !fitsOriginal();
  byId("stretching").hidden = !current?.stretched;
  compare.disabled = stretched;
  const comparing = fitsOriginal() && compare.checked && !stretched;
  stage.update({ stretched, original: comparing ? original : undefined });
}

async function select(name: string, bytes: Bytes, button: HTMLElement): Promise<void> {
  const selection = ++selections;
  for (const other of byId("files").children) other.ariaCurrent = String(other === button);
  document.title = name;
  current = undefined;
  stage.clear();
  applyChoices();
  notify("Decoding…");
  try {
    const decoded = await decodeInWorker({
      bytes,
      maxPixels: given.maxPixels,
      assets: given.assets,
    });
    if (selection !== selections) return;
    current = decoded;
    showAbout(decoded, bytes.length);
    showLayers(decoded.header, stage.show(decoded).layers, stage.settings.layers);
    applyChoices();
    notify("");
  } catch (error) {
    if (selection === selections) notify(`${name}: ${messageOf(error)}`, true);
  }
}

function addFile(name: string, bytes: Bytes): HTMLElement {
  const size = make("span", "quiet", `${count(bytes.length)} B`);
  const button = make("button", "", make("span", "name", make("bdi", "", name)), size);
  button.title = name;
  button.onclick = () => select(name, bytes, button);
  return byId("files").appendChild(button);
}

/** Takes any picture that the browser can read as the original. Says whether this was one. */
async function takeOriginal(file: Blob): Promise<boolean> {
  const bitmap = await createImageBitmap(file).catch(() => undefined);
  if (!bitmap) return false;
  original = bitmap;
  compare.checked = true;
  byId("hint").textContent =
    `Files of ${bitmap.width} × ${bitmap.height} are compared with the original.`;
  applyChoices();
  return true;
}

async function open(files: File[]): Promise<void> {
  const added = [];
  for (const file of files) {
    if (await takeOriginal(file)) continue;
    const bytes = await file.arrayBuffer().catch(() => undefined);
    if (bytes) added.push(addFile(file.name, new Uint8Array(bytes)));
    else byId("hint").textContent = `${file.name} cannot be read. Is it a folder?`;
  }
  added[0]?.click();
}

function showPixel(event: PointerEvent): void {
  const at = event.type === "pointermove" ? stage.viewport.pixelUnder(event) : undefined;
  byId("readout").hidden = !at || !current;
  if (!at || !current) return;
  const { width, channels, data } = current.picture;
  const start = (at.y * width + at.x) * channels;
  const names = channels > 2 ? ["R", "G", "B", "A"] : ["Grey", "A"];
  const samples = [...data.subarray(start, start + channels)].map((v, c) => `${names[c]} ${v}`);
  byId("readout").textContent = `x ${at.x}  y ${at.y}     ${samples.join("  ")}`;
}

connectControls(stage);
connectOpening(open);
compare.onchange = stretch.onchange = applyChoices;
byId("canvas").onpointermove = byId("canvas").onpointerleave = showPixel;
given.files.map(({ name, data }) => addFile(name, fromBase64(data)))[0]?.click();
if (given.original) void takeOriginal(new Blob([fromBase64(given.original)]));
