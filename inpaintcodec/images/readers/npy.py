"""NumPy's .npy files. Nothing in them is ever unpickled."""

import io
import math
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from inpaintcodec.errors import ImageError
from inpaintcodec.images.readers.raster import CUT_SHORT, Raster, Request, check_type

SIGNATURE = npy.MAGIC_PREFIX
_MOST_CHANNELS = 4


def read(stream: BinaryIO, request: Request) -> Raster:
    """Read a picture, or one band. Bands lie along the first or the last axis: the shorter."""
    array = read_array(stream)
    check_type(array.dtype, request.measurements)
    if array.ndim not in (2, 3):
        raise ImageError(f"a picture has two or three axes, and this array has {array.ndim}")
    array = np.atleast_3d(array)
    is_ordinary = array.dtype.kind == "u" and array.itemsize <= 2
    if not (is_ordinary and array.shape[2] <= _MOST_CHANNELS and request.frame is None):
        bands = array if len(array) < array.shape[2] else np.moveaxis(array, 2, 0)
        array = bands[request.pick_frame(len(bands), "bands")]
    request.check_size(array.shape[1], len(array))
    return Raster(array)


def read_array(stream: BinaryIO) -> np.ndarray:
    """Return any array of numbers. Its memory is bounded by the file's length."""
    is_first_version = npy.read_magic(stream)[0] == 1
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, is_fortran, dtype = read_header(stream)
    if dtype.kind not in "buifc":
        raise ImageError(f"the array holds {dtype.name}, and not numbers")
    start, length = stream.tell(), math.prod(shape) * dtype.itemsize
    if min(shape, default=0) < 0 or start + length > stream.seek(0, io.SEEK_END):
        raise ValueError(CUT_SHORT)
    stream.seek(start)
    array = np.frombuffer(stream.read(length), dtype).astype(dtype.newbyteorder("="))
    return array.reshape(shape, order="F" if is_fortran else "C")
