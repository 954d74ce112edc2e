export const DEFAULT_MAX_PIXELS = 64_000_000;

/** `uint8` and `uint16` are the types of pictures. The others hold measurements, in one channel. */
export type SampleType =
  "uint8" | "uint16" | "int8" | "int16" | "int32" | "uint32" | "float32" | "float64";

export type Samples =
  | Uint8Array<ArrayBuffer>
  | Uint16Array<ArrayBuffer>
  | Int8Array<ArrayBuffer>
  | Int16Array<ArrayBuffer>
  | Int32Array<ArrayBuffer>
  | Uint32Array<ArrayBuffer>
  | Float32Array<ArrayBuffer>
  | Float64Array<ArrayBuffer>;

export interface Picture {
  width: number;
  height: number;
  /** 1 is grey, 2 are grey and alpha, 3 are RGB and 4 are RGBA. Alpha is not premultiplied. */
  channels: 1 | 2 | 3 | 4;
  /** The bits of a sample. Only measurements have more than 16. */
  depth: 8 | 16 | 32 | 64;
  /** The samples, row by row from the top, and pixel by pixel. */
  data: Samples;
}

/** A picture, and what its file says of the samples. */
export interface DecodedPicture extends Picture {
  type: SampleType;
  /** No sample is further from the original's: 0 is lossless. Null if the file does not say. */
  bound: number | null;
  /** The sample that stands for "no measurement", which may be NaN. Null if there is none. */
  noData: number | null;
  /** How many of the file's tiles are missing or damaged. It is 0 unless `partial` is set. */
  lostTiles: number;
}

/** A rectangle of pixels. `x` and `y` count from the top left corner. */
export interface Region {
  x: number;
  y: number;
  width: number;
  height: number;
}

export interface DecodeOptions {
  /** A picture or region of more pixels is refused before it is allocated. Default 64 million. */
  maxPixels?: number;
  /** Gives this crop, and decodes only the tiles that it needs. It must lie inside the picture. */
  region?: Region;
  /** Gives the file's small preview. Without one, the picture is scaled down to fit 256 × 256. */
  preview?: boolean;
  /** Accepts a tiled file that is cut short or damaged, and fills in the tiles that are lost. */
  partial?: boolean;
}

export type ErrorKind =
  | "foreign"
  | "damaged"
  | "malformed"
  | "newer"
  | "too large"
  | "no memory"
  | "bad weights"
  | "unsolved"
  | "bad region";

/** Why a file was not decoded. The message is one line, fit to show to a person. */
export class IpcError extends Error {
  override readonly name = "IpcError";
  readonly kind: ErrorKind;

  constructor(kind: ErrorKind, message: string) {
    super(message);
    this.kind = kind;
  }
}
