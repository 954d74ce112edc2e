// One instance of the WebAssembly module, whose exports are in wasm.c. Every call is synchronous.
import { depthOf, samplesOf } from "./samples.js";
import { type DecodedPicture, type ErrorKind, IpcError, type Region } from "./types.js";

// These follow the enumerations of ipc.h, and the fields of wasm.c.
// prettier-ignore
const KINDS: ErrorKind[] = [
  "foreign", "damaged", "malformed", "newer", "too large", "no memory", "bad weights", "unsolved",
  "bad region",
];
// prettier-ignore
const FIELDS = [
  "version", "width", "height", "channels", "depth", "planeWidth", "planeHeight",
  "planes", "model", "parameter", "isQuick", "bound", "type",
  "hasNoData", "noData",
  "tiles", "lostTiles", "isDamaged", "isMetadataLost", "previewWidth",
  "previewBytes", "mappingBytes",
] as const;
export const MODELS = ["laplacian", "biharmonic", "tension", "tv", "edges", "exact"] as const;
const MEASUREMENTS = ["int8", "int16", "int32", "uint32", "float32", "float64"] as const;
const SECTIONS = ["metadata", "alpha", "noData", "steps", "masks", "values"] as const;
// prettier-ignore
const RECORDS = [
  "icc", "exif", "xmp", "gAMA", "cHRM", "sRGB", "cICP", "mDCV", "cLLI", "geo", "sBIT",
] as const;
const MOST_PIXELS = 2 ** 28;
const WHOLE_FILE = -1;

export type Bytes = Uint8Array<ArrayBuffer>;
export type Header = Record<(typeof FIELDS)[number], number>;
export type Sections = Record<(typeof SECTIONS)[number], number>;
export type Records = Partial<Record<(typeof RECORDS)[number], Bytes>>;

/** A file, and the terms on which it is read. */
export interface Source {
  bytes: Uint8Array;
  maxPixels: number;
  partial: boolean;
}

/** A tile, or the picture of a file without tiles. Its sections are given by their sizes. */
export interface Part {
  /** The tile's place in the order of painting, or -1 for the whole picture. */
  place: number;
  box: Region;
  header: Header;
  sections: Sections;
}

/** A decoded part. The marks are those of ipc.h, and the codes are what a tile is joined from. */
export interface Piece {
  marks: Bytes;
  codes: Bytes | undefined;
}

interface Exports {
  memory: WebAssembly.Memory;
  _initialize(): void;
  allocate(size: number): number;
  release(address: number): void;
  message(): number;
  openFile(data: number, size: number, maxPixels: number, partial: boolean): number;
  choose(tile: number): number;
  field(index: number): number;
  sectionStart(section: number): number;
  sectionSize(section: number): number;
  isLost(tile: number): number;
  tileBox(tile: number): number;
  weightFiles(): number;
  weightsName(file: number): number;
  needs(file: number): number;
  isLoaded(file: number): number;
  loadWeights(file: number, data: number, size: number): number;
  decode(): number;
  decodePreview(): number;
  decodeRegion(x: number, y: number, width: number, height: number): number;
  startCanvas(): number;
  paintTile(tile: number, samples: number): void;
  finishCanvas(): number;
  measureTile(tile: number): number;
  pictureBox(): number;
  samples(): number;
  measurements(): number;
  marks(): number;
  freePicture(): void;
  readMetadata(flags: number, body: number, size: number): number;
  recordStart(record: number): number;
  recordSize(record: number): number;
}

function byName<Name extends string, Value>(names: readonly Name[], value: (i: number) => Value) {
  return Object.fromEntries(names.map((name, i) => [name, value(i)])) as Record<Name, Value>;
}

function limitOf({ maxPixels }: Source): number {
  return Math.floor(Math.min(maxPixels, MOST_PIXELS));
}

export function checkSize({ width, height }: { width: number; height: number }, source: Source) {
  if (width * height <= limitOf(source)) return;
  const most = `the limit of ${limitOf(source).toLocaleString("en")} pixels`;
  throw new IpcError("too large", `the picture is ${width} × ${height}, more than ${most}`);
}

/** What a header says of the true samples. A measurement's header describes its codes. */
export function describe(header: Header): Omit<DecodedPicture, "width" | "height" | "data"> {
  const type = MEASUREMENTS[header.type - 1] ?? (header.depth === 8 ? "uint8" : "uint16");
  const noData = type === "float32" ? Math.fround(header.noData) : header.noData;
  return {
    channels: (header.type ? 1 : header.channels) as DecodedPicture["channels"],
    depth: depthOf(type),
    type,
    bound: header.bound < 0 ? null : header.bound,
    noData: header.hasNoData ? noData : null,
    lostTiles: header.lostTiles,
  };
}

export class Module {
  readonly #c: Exports;
  #open: { source: Source; address: number } | undefined;

  constructor(instance: WebAssembly.Instance) {
    this.#c = instance.exports as unknown as Exports;
    this.#c._initialize();
  }

  get memoryBytes(): number {
    return this.#c.memory.buffer.byteLength;
  }

  /** Checks a file, and keeps it for the calls that follow. */
  open(source: Source): void {
    if (source === this.#open?.source) return;
    if (this.#open) this.#c.release(this.#open.address);
    this.#open = undefined;
    const address = this.#place(source.bytes);
    try {
      const status = this.#c.openFile(
        address,
        source.bytes.length,
        limitOf(source),
        source.partial,
      );
      if (KINDS[status - 1] === "too large") checkSize(this.header(), source);
      this.#check(status);
      this.#open = { source, address };
    } finally {
      if (!this.#open) this.#c.release(address);
    }
  }

  header(place = WHOLE_FILE): Header {
    this.#check(this.#c.choose(place));
    return byName(FIELDS, (i) => this.#c.field(i));
  }

  /** The metadata section, as it is stored. */
  metadata(): Bytes {
    this.#c.choose(WHOLE_FILE);
    return this.#copy(this.#c.sectionStart(0), this.#c.sectionSize(0));
  }

  /** The tiles that are not lost, or the one part of a file without tiles. */
  parts(): Part[] {
    const { tiles, width, height } = this.header();
    const part = (place: number, box: Region) => {
      const header = this.header(place);
      return { place, box, header, sections: byName(SECTIONS, (i) => this.#c.sectionSize(i)) };
    };
    if (!tiles) return [part(WHOLE_FILE, { x: 0, y: 0, width, height })];
    const places = [...Array(tiles).keys()].filter((place) => !this.#c.isLost(place));
    return places.map((place) => part(place, this.#box(this.#c.tileBox(place))));
  }

  /** The names of the weights that the file needs. */
  weights(): string[] {
    return this.#weightNames().filter((_, number) => this.#c.needs(number));
  }

  /** Loads those of the archives that are weights, and are not loaded yet. */
  loadWeights(archives: Record<string, Bytes>): void {
    for (const [number, name] of this.#weightNames().entries()) {
      const archive = archives[name];
      if (!archive || this.#c.isLoaded(number)) continue;
      this.#lend(archive, (at) => this.#check(this.#c.loadWeights(number, at, archive.length)));
    }
  }

  decode(place = WHOLE_FILE): Piece & { picture: DecodedPicture } {
    const isMeasuredTile = this.header().type && place !== WHOLE_FILE;
    try {
      const piece = this.#decodePiece(place);
      if (isMeasuredTile) this.#check(this.#c.measureTile(place));
      return { ...piece, picture: this.#picture() };
    } finally {
      this.#c.freePicture();
    }
  }

  /** Decodes a tile only so far that it can be joined. */
  decodeCodes(place: number): Piece {
    try {
      return this.#decodePiece(place);
    } finally {
      this.#c.freePicture();
    }
  }

  decodePreview(): DecodedPicture {
    return this.#made(() => this.#c.decodePreview());
  }

  decodeRegion({ x, y, width, height }: Region): DecodedPicture {
    return this.#made(() => this.#c.decodeRegion(x, y, width, height));
  }

  /** The whole picture, from the codes of every tile that is not lost, by their places. */
  join(tiles: (Bytes | undefined)[]): DecodedPicture {
    return this.#made(() => {
      this.#check(this.#c.startCanvas());
      for (const [place, codes] of tiles.entries()) {
        if (codes) this.#lend(codes, (at) => this.#c.paintTile(place, at));
      }
      return this.#c.finishCanvas();
    });
  }

  /** Cuts the body of a metadata section, once it is unpacked, into the records that it has. */
  records(flags: number, body: Uint8Array): Records {
    const c = this.#c;
    return this.#lend(body, (at) => {
      this.#check(c.readMetadata(flags, at, body.length));
      const all = byName(RECORDS, (i) => this.#copy(c.recordStart(i), c.recordSize(i)));
      return Object.fromEntries(Object.entries(all).filter(([, record]) => record.length));
    });
  }

  #decodePiece(place: number): Piece {
    const c = this.#c;
    const { width, height, channels, depth, planeWidth, planeHeight } = this.header(place);
    this.#check(c.decode());
    const size = (width * height * channels * depth) / 8;
    return {
      marks: this.#copy(c.marks(), c.marks() ? planeWidth * planeHeight : 0),
      codes: place === WHOLE_FILE ? undefined : this.#copy(c.samples(), size),
    };
  }

  #weightNames(): string[] {
    const length = this.#c.weightFiles();
    return Array.from({ length }, (_, number) => this.#text(this.#c.weightsName(number)));
  }

  #made(make: () => number): DecodedPicture {
    try {
      this.#check(make());
      return this.#picture();
    } finally {
      this.#c.freePicture();
    }
  }

  #picture(): DecodedPicture {
    const { width, height } = this.#box(this.#c.pictureBox());
    const { channels, depth, ...rest } = describe(this.header());
    const start = this.#c.measurements() || this.#c.samples();
    const { buffer } = this.#copy(start, (width * height * channels * depth) / 8);
    return { width, height, channels, depth, data: samplesOf(rest.type, buffer), ...rest };
  }

  #box(address: number): Region {
    const [x = 0, y = 0, width = 0, height = 0] = new Int32Array(this.#copy(address, 16).buffer);
    return { x, y, width, height };
  }

  /** Copies bytes into the module's memory, and returns their address. */
  #place(bytes: Uint8Array): number {
    const address = bytes.length < 2 ** 31 ? this.#c.allocate(bytes.length) : 0;
    if (!address) throw new IpcError("no memory", "there is not enough memory for the file");
    this.#view(address, bytes.length).set(bytes);
    return address;
  }

  /** The same, for the length of a call. */
  #lend<Result>(bytes: Uint8Array, use: (address: number) => Result): Result {
    const address = this.#place(bytes);
    try {
      return use(address);
    } finally {
      this.#c.release(address);
    }
  }

  #check(status: number): void {
    const kind = KINDS[status - 1];
    if (kind) throw new IpcError(kind, this.#text(this.#c.message()));
  }

  /** An address above 2 GiB arrives as a negative number. */
  #view(address: number, size?: number): Bytes {
    return new Uint8Array(this.#c.memory.buffer, address >>> 0, size);
  }

  #copy(address: number, size: number): Bytes {
    return this.#view(address, size).slice();
  }

  #text(address: number): string {
    const rest = this.#view(address);
    return String.fromCharCode(...rest.subarray(0, rest.indexOf(0)));
  }
}
