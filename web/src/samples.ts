import type { Picture, Samples, SampleType } from "./types.js";

const ARRAYS = {
  uint8: Uint8Array,
  uint16: Uint16Array,
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  uint32: Uint32Array,
  float32: Float32Array,
  float64: Float64Array,
};

export function depthOf(type: SampleType): Picture["depth"] {
  return (8 * ARRAYS[type].BYTES_PER_ELEMENT) as Picture["depth"];
}

export function samplesOf(type: SampleType, buffer: ArrayBuffer): Samples {
  return new ARRAYS[type](buffer);
}

/** Whether the samples are of a type that has no black and white of its own. */
export function isMeasurement({ data }: Picture): boolean {
  return !(data instanceof Uint8Array || data instanceof Uint16Array);
}
