"""Bytes of measurements against LERC, SZ3, JPEG XL and TIFF, and what the quick profile trades.

    python benchmarks/rasters.py RASTER... [--efforts 5 1]

Each band of each TIFF or .npy file is coded within 0.1% and 0.5% of its range, and floats also
without loss. Each peer gets the best of its settings. The ratios are ours over theirs.
"""

import argparse
import io
import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile

import inpaintcodec
from inpaintcodec.errors import ImageError
from inpaintcodec.images.read import read_picture
from inpaintcodec.measurements.values import is_valid
from inpaintcodec.options import ReadOptions

SHARES = (0.001, 0.005)


def bands_of(path: Path) -> Iterator[tuple[str, np.ndarray, float | None]]:
    """Yield each band's name, its values and its no-data value."""
    for frame in range(1 << 16):
        try:
            picture = read_picture(path, ReadOptions(frame=frame, measurements=True))
        except ImageError:
            if not frame:
                raise
            return
        yield f"{path.stem}/{frame}", picture.pixels, picture.no_data


def timed(work: Callable, *arguments: object, **keywords: object) -> tuple[object, float]:
    start = time.perf_counter()
    return work(*arguments, **keywords), time.perf_counter() - start


def lerc(values: np.ndarray, valid: np.ndarray, bound: float) -> tuple[int, float, float]:
    """Return the bytes of LERC with Zstandard, and LERC's own seconds in each direction."""
    masks = None if valid.all() else valid
    filled = np.where(valid, values, 0).astype(values.dtype)
    # On integers, LERC rounds its bound down.
    data, encoding = timed(imagecodecs.lerc_encode, filled, level=bound, masks=masks)
    _, decoding = timed(imagecodecs.lerc_decode, data, masks=masks is not None)
    return min(len(data), len(imagecodecs.zstd_encode(data, level=19))), encoding, decoding


def sz3(values: np.ndarray, valid: np.ndarray, bound: float) -> tuple[int, int]:
    """Return SZ3's bytes as it is, and with help from steps of our own around it.

    It has no mask, so the help fills holes from their neighbours and adds a bitmap. It also rounds
    whole numbers after decoding, which allows up to half a unit more.
    """
    from scipy.ndimage import distance_transform_edt

    def size(given: np.ndarray, bound: float) -> int:
        return len(imagecodecs.sz3_encode(given, mode="abs", abs=bound))

    floats = values.astype(np.result_type(values, np.float32))
    plain = min(size(floats, bound), size(np.where(valid, floats, np.nan), bound))
    nearest = distance_transform_edt(~valid, return_distances=False, return_indices=True)
    bitmap = 0 if valid.all() else len(imagecodecs.zstd_encode(np.packbits(valid), level=19))
    wider = bound if values.dtype.kind == "f" else np.floor(bound) + 0.499
    return plain, min(plain, size(floats[tuple(nearest)], wider) + bitmap)


def jpeg_xl(values: np.ndarray, valid: np.ndarray, bound: float) -> int:
    """Code the indices on a grid of twice the bound, with 0 for the holes."""
    step = 2 * bound if values.dtype.kind == "f" else 2 * np.floor(bound) + 1
    places = np.rint(values[valid].astype(np.float64) / step)
    indices = np.zeros(values.shape, np.uint16)
    indices[valid] = places - places.min() + 1
    narrow = [indices.astype(np.uint8)] * bool(indices.max() <= 0xFF)
    return min(
        len(imagecodecs.jpegxl_encode(given, lossless=True, effort=9, numthreads=1))
        for given in (indices, *narrow)
    )


def tiff(values: np.ndarray) -> int:
    file = io.BytesIO()
    settings = {"compression": "zstd", "compressionargs": {"level": 19}, "predictor": 3}
    tifffile.imwrite(file, values, rowsperstrip=len(values), metadata=None, **settings)
    return file.tell()


def ours(values: np.ndarray, no_data: float | None, bound: float, effort: int) -> tuple:
    """Return our bytes and seconds, once the file is seen to hold its bound."""
    options = {"max_error": bound, "no_data": no_data, "effort": effort, "threads": 1}
    data, encoding = timed(inpaintcodec.encode, values, **options)
    decoded, decoding = timed(inpaintcodec.decode, data, threads=1)
    valid = is_valid(values, no_data)
    assert decoded[~valid].tobytes() == values[~valid].tobytes()
    assert np.abs(np.subtract(decoded[valid], values[valid], dtype=np.float64)).max() <= bound
    return len(data), encoding, decoding


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rasters", nargs="+", type=Path)
    parser.add_argument("--efforts", nargs="+", type=int, default=[5], help="others over the first")
    arguments = parser.parse_args()
    first, *others = arguments.efforts
    for effort in arguments.efforts:  # Load the kernels before anything is timed.
        ours(np.arange(4096, dtype=np.uint16).reshape(64, 64) ** 2, None, 9, effort)
    ratios = defaultdict(list)
    for name, values, no_data in (band for path in arguments.rasters for band in bands_of(path)):
        valid = is_valid(values, no_data)
        span = float(values[valid].max()) - float(values[valid].min())
        for share in SHARES + (0,) * (values.dtype.kind == "f"):
            bound = share * span
            size, *seconds = ours(values, no_data, bound, first)
            row = {"lossless, over TIFF": size / tiff(values)} if not share else {}
            if share:
                theirs, *their_seconds = lerc(values, valid, bound)
                row["over LERC"] = size / theirs
                row["over SZ3"], row["helped SZ3"] = np.divide(size, sz3(values, valid, bound))
                row["over JPEG XL"] = size / jpeg_xl(values, valid, bound)
            print(f"{name:14}{share:6.1%}{size:10,}", *(f"{k} {v:.3f}" for k, v in row.items()))
            if share:
                row["encoding time over LERC"] = seconds[0] / their_seconds[0]
                row["decoding time over LERC"] = seconds[1] / their_seconds[1]
            for effort in others if share else ():
                shares = np.divide(ours(values, no_data, bound, effort), (size, *seconds))
                for what, ratio in zip(("bytes", "encoding", "decoding"), shares, strict=True):
                    row[f"effort {effort} over {first}: {what}"] = ratio
            for key, ratio in row.items():
                ratios[key].append(ratio)
    print("Geometric means")
    for key, each in ratios.items():
        print(f"  {key:32}{statistics.geometric_mean(each):8.3f}")


if __name__ == "__main__":
    main()
