// The page: a list of files, of which one is decoded and shown at a time.
import type { Rendering } from "../src/jobs.js";
import { describe } from "../src/module.js";
import type { OpenFile, Painted, Patch } from "../src/painter.js";
import { messageOf } from "../src/pool.js";
import { canStretch } from "../src/stretch.js";
import { connectControls, connectOpening, resetGrowth } from "./controls.js";
import { byId, say } from "./dom.js";
import { type Entry, FileList } from "./files.js";
import { fromBase64, given, painter, pool } from "./given.js";
import { connectKeeping } from "./keeping.js";
import { Original } from "./original.js";
import { damageOf, showAbout, showLayers, showRange } from "./panel.js";
import { Points } from "./points.js";
import { Stage } from "./stage.js";

const stage = new Stage();
const list = new FileList(show);
const compare = byId<HTMLInputElement>("compare");
const stretch = byId<HTMLInputElement>("stretch");

let decoding = new AbortController();
let current: (OpenFile & Painted & { name: string; other?: Promise<Rendering> }) | undefined;
let original: Original | undefined;
let choices = 0;

/** The notice stands in place of the picture, and the status lies over it. */
function setText(id: "notice" | "status", text: string, isFailure = false): void {
  Object.assign(byId(id), { textContent: text, hidden: !text });
  byId(id).classList.toggle("failure", isFailure);
}

function showOriginalName(): void {
  byId("original").hidden = !original;
  if (!original) return;
  const { name, picture } = original;
  byId("original-name").textContent = byId("original-name").title = name;
  byId("original-size").textContent = `${picture.width} × ${picture.height}`;
}

/** Shows the picture, and the original beside it, stretched or not as the boxes say. */
async function applyChoices(): Promise<void> {
  const [choice, shown] = [++choices, current];
  const fitting = shown && original?.fits(shown.picture) ? original : undefined;
  showOriginalName();
  byId("about").hidden = byId("keeping").hidden = !shown;
  byId("comparing").hidden = !fitting;
  if (!shown) return;
  const { picture, records, box } = shown;
  const request = { picture, records, stretch: stretch.checked ? "always" : "if needed" } as const;
  try {
    const { bitmap, range } = await (stretch.checked === !!shown.range
      ? shown
      : (shown.other ??= pool.call("render", request, { pixels: 0 })));
    const beside =
      fitting && compare.checked
        ? { bitmap: await fitting.beside(picture, range), box, picture: fitting.picture }
        : undefined;
    if (choice !== choices) return;
    showRange(picture, range);
    stage.update({ patches: [{ bitmap, box }], picture, original: beside });
  } catch (error) {
    say(messageOf(error), true);
  }
}

function clear(notice: string): AbortSignal {
  decoding.abort();
  decoding = new AbortController();
  current = undefined;
  stage.clear();
  resetGrowth();
  void applyChoices();
  byId("zoom").hidden = true;
  setText("notice", notice);
  setText("status", "");
  return decoding.signal;
}

async function show(entry: Entry): Promise<void> {
  const signal = clear("Decoding…");
  document.title = entry.name;
  say("");
  try {
    const file = await entry.file;
    signal.throwIfAborted();
    const { header, parts } = file;
    const add = (patch: Patch, status: string) => {
      if (signal.aborted) return;
      stage.update({ patches: [...stage.scene.patches, patch] });
      byId("zoom").hidden = false;
      setText("notice", "");
      setText("status", status, !!header.isDamaged);
    };
    stage.viewport.show(header.width, header.height);
    const painted = await painter.paint(file, "if dim", signal, (patch, done) => {
      if (!done) entry.showThumbnail(patch.bitmap);
      add(patch, `Decoding… ${done} of ${parts.length} tiles`);
    });
    signal.throwIfAborted();
    add(painted, header.isDamaged ? damageOf(header) : "");
    entry.showThumbnail(painted.bitmap);
    current = { ...file, ...painted, name: entry.name };
    const points = parts.flatMap((part, i) => {
      const marks = painted.marks[i];
      return marks?.length ? [new Points(part, marks)] : [];
    });
    stage.update({ points });
    showAbout(file);
    showLayers(points, stage.scene.layers);
    byId("stretching").hidden = !canStretch(describe(header));
    stretch.checked = !!painted.range;
    stretch.disabled = !!header.type;
    await applyChoices();
  } catch (error) {
    if (signal.aborted) return;
    clear("");
    entry.fail(error);
    setText("notice", `${entry.name}: ${messageOf(error)}`, true);
  }
}

/** Compares with a picture, and turns to a file that it fits. One that fits none replaces none. */
async function takeOriginal(picture: Original): Promise<void> {
  const files = await Promise.all(list.entries.map(({ file }) => file.catch(() => undefined)));
  const fitting = list.entries.filter(
    (entry, i) => !entry.hasFailed && files[i] && picture.fits(files[i].header),
  );
  const [previous, { name }] = [original, picture];
  if (fitting[0] || !previous) original = picture;
  compare.checked = true;
  if (fitting[0] && !fitting.includes(list.selected!)) void list.select(fitting[0]);
  else if (list.selected?.hasFailed) clear("Choose a file, or drop .ipc files here");
  void applyChoices();
  if (fitting[0]) {
    if (previous) say(`${name} replaces ${previous.name} as the original.`);
    return;
  }
  const { width, height } = picture.picture;
  const kept = previous ? ` The original is still ${previous.name}.` : "";
  say(`${name} is ${width} × ${height}, and fits no file.${kept}`, true);
}

async function open(files: File[]): Promise<void> {
  const [entries, pictures, unread]: [Entry[], Original[], string[]] = [[], [], []];
  say("");
  for (const file of files) {
    try {
      const picture = await Original.read(file.name, file);
      if (picture) pictures.push(picture);
      else entries.push(list.add(file.name, new Uint8Array(await file.arrayBuffer())));
    } catch {
      unread.push(file.name);
    }
  }
  if (entries[0]) void list.select(entries[0]);
  for (const picture of pictures) await takeOriginal(picture);
  if (unread.length) say(`${unread.join(", ")} cannot be read. Is it a folder?`, true);
}

connectControls(stage);
connectOpening(open);
connectKeeping(() => current);
compare.onchange = stretch.onchange = applyChoices;
byId("remove-original").onclick = () => {
  original = undefined;
  say("");
  void applyChoices();
};
const [first] = given.files.map(({ name, data }) => list.add(name, fromBase64(data)));
if (first) void list.select(first);
void Original.ofPage().then((picture) => picture && takeOriginal(picture));
