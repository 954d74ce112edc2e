// The list of files, with their thumbnails and faults.
import type { Bytes } from "../src/module.js";
import { costOf, type OpenFile } from "../src/painter.js";
import { messageOf } from "../src/pool.js";
import { byId, make } from "./dom.js";
import { given, painter } from "./given.js";
import { count, damageOf } from "./panel.js";

const THUMBNAIL_SIDE = 72;
// A file with no preview is decoded for its thumbnail up to this cost, in inpainted pixels.
const MOST_THUMBNAIL_COST = 2_000_000;
const STEPS: Record<string, number> = { ArrowUp: -1, ArrowDown: 1, Home: -Infinity, End: Infinity };

export class Entry {
  readonly name: string;
  readonly file: Promise<OpenFile>;
  readonly button: HTMLButtonElement;
  hasFailed = false;
  hasThumbnail = false;
  readonly #thumbnail = make("canvas", "thumbnail");
  readonly #note: HTMLElement;

  constructor(name: string, bytes: Bytes) {
    this.name = name;
    this.#thumbnail.width = this.#thumbnail.height = THUMBNAIL_SIDE;
    this.#note = make("span", "quiet", `${count(bytes.length)} B`);
    const label = make("span", "name", make("bdi", "", name));
    this.button = make("button", "", this.#thumbnail, label, this.#note);
    this.button.title = name;
    this.button.tabIndex = -1;
    this.file = painter.open({ bytes, maxPixels: given.maxPixels, partial: true });
    this.file.then(
      ({ header }) => header.isDamaged && this.#mark("damaged", damageOf(header)),
      (error) => this.fail(error),
    );
  }

  fail(error: unknown): void {
    this.hasFailed = true;
    this.#mark("cannot be shown", messageOf(error));
  }

  showThumbnail(bitmap: ImageBitmap): void {
    const context = this.#thumbnail.getContext("2d")!;
    const scale = THUMBNAIL_SIDE / Math.max(bitmap.width, bitmap.height);
    const [width, height] = [Math.ceil(scale * bitmap.width), Math.ceil(scale * bitmap.height)];
    const [left, top] = [(THUMBNAIL_SIDE - width) / 2, (THUMBNAIL_SIDE - height) / 2];
    context.reset();
    context.imageSmoothingQuality = "high";
    context.drawImage(bitmap, left, top, width, height);
    this.hasThumbnail = true;
  }

  async makeThumbnail(): Promise<void> {
    const file = await this.file;
    let small = await painter.preview(file, "if dim");
    if (!small && costOf(file.header) <= MOST_THUMBNAIL_COST) {
      small = await painter.paint(file, "if dim", undefined, ({ bitmap }) => bitmap.close());
    }
    if (small && !this.hasThumbnail) this.showThumbnail(small.bitmap);
    small?.bitmap.close();
  }

  #mark(note: string, reason: string): void {
    this.button.classList.add("bad");
    this.button.title = `${this.name}: ${reason}`;
    this.#note.textContent = note;
  }
}

export class FileList {
  readonly entries: Entry[] = [];
  selected: Entry | undefined;
  readonly #show: (entry: Entry) => Promise<void>;
  readonly #inSight = new Set<Element>();
  readonly #tried = new Set<Entry>();
  readonly #observer = new IntersectionObserver((changes) => {
    for (const { target, isIntersecting } of changes) {
      this.#inSight[isIntersecting ? "add" : "delete"](target);
    }
    void this.#makeThumbnails();
  });
  /** How many decodes are under way, for the stage and for thumbnails. */
  #busy = 0;

  constructor(show: (entry: Entry) => Promise<void>) {
    this.#show = show;
    byId("files").onkeydown = (event) => {
      const step = STEPS[event.key];
      if (!step || !this.selected || event.shiftKey) return;
      event.preventDefault();
      const wanted = this.entries.indexOf(this.selected) + step;
      const entry = this.entries[Math.min(Math.max(wanted, 0), this.entries.length - 1)]!;
      if (entry !== this.selected) void this.select(entry);
      entry.button.focus();
    };
  }

  add(name: string, bytes: Bytes): Entry {
    const entry = new Entry(name, bytes);
    entry.button.onclick = () => this.select(entry);
    this.#observer.observe(byId("files").appendChild(entry.button));
    this.entries.push(entry);
    return entry;
  }

  async select(entry: Entry): Promise<void> {
    this.selected = entry;
    for (const { button } of this.entries) {
      button.ariaCurrent = String(button === entry.button);
      button.tabIndex = button === entry.button ? 0 : -1;
    }
    entry.button.scrollIntoView({ block: "nearest" });
    this.#busy++;
    await this.#show(entry);
    this.#busy--;
    void this.#makeThumbnails();
  }

  /** Thumbnails are made one at a time, for the rows in sight, while the stage needs no worker. */
  async #makeThumbnails(): Promise<void> {
    const isWanted = (entry: Entry) =>
      this.#inSight.has(entry.button) && !entry.hasThumbnail && !this.#tried.has(entry);
    for (let entry: Entry | undefined; !this.#busy && (entry = this.entries.find(isWanted));) {
      this.#tried.add(entry);
      this.#busy++;
      await entry.makeThumbnail().catch(entry.fail.bind(entry));
      this.#busy--;
    }
  }
}
