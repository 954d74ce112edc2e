// One instance of the WebAssembly module, whose exports are in wasm.c. Every call is synchronous.
import { type ErrorKind, IpcError, type Picture } from "./types.js";

// These follow the enumerations of ipc.h, and the fields of wasm.c.
// prettier-ignore
const KINDS: ErrorKind[] = [
  "foreign", "damaged", "malformed", "newer", "too large", "no memory", "bad weights", "unsolved",
];
// prettier-ignore
const FIELDS = [
  "version", "width", "height", "channels", "depth", "planeWidth", "planeHeight", "planes",
  "model", "parameter", "points", "noData",
] as const;
const SECTIONS = ["metadata", "alpha", "noData", "steps", "masks", "values"] as const;
const RECORDS = ["icc", "exif", "xmp", "gAMA", "cHRM", "sRGB", "cICP", "mDCV", "cLLI"] as const;
const MOST_PIXELS = 2 ** 28;

export type Bytes = Uint8Array<ArrayBuffer>;
export type Header = Record<(typeof FIELDS)[number], number>;
export type Sections = Record<(typeof SECTIONS)[number], number>;
export type Records = Partial<Record<(typeof RECORDS)[number], Bytes>>;

/** All that a file holds. The marks are those of ipc.h, and the sections are given by their sizes. */
export interface Contents {
  picture: Picture;
  header: Header;
  sections: Sections;
  metadata: Bytes;
  marks: Bytes;
}

interface Exports {
  memory: WebAssembly.Memory;
  _initialize(): void;
  allocate(size: number): number;
  release(address: number): void;
  message(): number;
  readHeader(data: number, size: number, maxPixels: number): number;
  field(index: number): number;
  sectionStart(section: number): number;
  sectionSize(section: number): number;
  weightFiles(): number;
  weightsName(file: number): number;
  lacks(file: number): number;
  loadWeights(file: number, data: number, size: number): number;
  decode(): number;
  samples(): number;
  marks(): number;
  freePicture(): void;
  readMetadata(flags: number, body: number, size: number): number;
  recordStart(record: number): number;
  recordSize(record: number): number;
}

function byName<Name extends string, Value>(names: readonly Name[], value: (i: number) => Value) {
  return Object.fromEntries(names.map((name, i) => [name, value(i)])) as Record<Name, Value>;
}

export class Module {
  readonly #c: Exports;

  constructor(instance: WebAssembly.Instance) {
    this.#c = instance.exports as unknown as Exports;
    this.#c._initialize();
  }

  get memoryBytes(): number {
    return this.#c.memory.buffer.byteLength;
  }

  /** Checks a file, and names the weights that it needs and that are not yet loaded. */
  missingWeights(file: Uint8Array, maxPixels: number): Map<number, string> {
    return this.#withHeader(file, maxPixels, () => {
      const files = [...Array(this.#c.weightFiles()).keys()].filter((i) => this.#c.lacks(i));
      return new Map(files.map((i) => [i, this.#text(this.#c.weightsName(i))]));
    });
  }

  loadWeights(number: number, archive: Uint8Array): void {
    this.#lend(archive, (at) => this.#check(this.#c.loadWeights(number, at, archive.length)));
  }

  decode(file: Uint8Array, maxPixels: number): Contents {
    const c = this.#c;
    return this.#withHeader(file, maxPixels, (header) => {
      this.#check(c.decode());
      try {
        const { width, height, channels, depth } = header;
        const samples = this.#copy(c.samples(), (width * height * channels * depth) / 8);
        const data = depth === 8 ? samples : new Uint16Array(samples.buffer);
        return {
          picture: { width, height, channels, depth, data } as Picture,
          header,
          sections: byName(SECTIONS, (i) => c.sectionSize(i)),
          metadata: this.#copy(c.sectionStart(0), c.sectionSize(0)),
          marks: this.#copy(c.marks(), c.marks() ? header.planeWidth * header.planeHeight : 0),
        };
      } finally {
        c.freePicture();
      }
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

  #withHeader<Result>(file: Uint8Array, maxPixels: number, use: (header: Header) => Result) {
    return this.#lend(file, (at) => {
      const limit = Math.floor(Math.min(maxPixels, MOST_PIXELS));
      const status = this.#c.readHeader(at, file.length, limit);
      const header = byName(FIELDS, (i) => this.#c.field(i));
      const { width, height } = header;
      if (KINDS[status - 1] === "too large" && width * height > limit) {
        const most = `the limit of ${limit.toLocaleString("en")} pixels`;
        throw new IpcError("too large", `the picture is ${width} × ${height}, more than ${most}`);
      }
      this.#check(status);
      return use(header);
    });
  }

  /** Puts bytes into the module's memory for the length of a call. */
  #lend<Result>(bytes: Uint8Array, use: (address: number) => Result): Result {
    const address = bytes.length < 2 ** 31 ? this.#c.allocate(bytes.length) : 0;
    if (!address) throw new IpcError("no memory", "there is not enough memory for the file");
    try {
      this.#view(address, bytes.length).set(bytes);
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
