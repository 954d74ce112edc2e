/** A decoded picture. */
export interface Picture {
  width: number;
  height: number;
  /** 1 is grey, 2 are grey and alpha, 3 are RGB and 4 are RGBA. Alpha is not premultiplied. */
  channels: 1 | 2 | 3 | 4;
  /** The bits of a sample. */
  depth: 8 | 16;
  /** The samples, row by row from the top, and pixel by pixel. */
  data: Uint8Array<ArrayBuffer> | Uint16Array<ArrayBuffer>;
}

export interface DecodeOptions {
  /** A picture with more pixels is refused before anything is allocated. Default 64 million. */
  maxPixels?: number;
}

export type ErrorKind =
  | "foreign"
  | "damaged"
  | "malformed"
  | "newer"
  | "too large"
  | "no memory"
  | "bad weights"
  | "unsolved";

/** Why a file was not decoded. The message is one line, fit to show to a person. */
export class IpcError extends Error {
  override readonly name = "IpcError";
  readonly kind: ErrorKind;

  constructor(kind: ErrorKind, message: string) {
    super(message);
    this.kind = kind;
  }
}
