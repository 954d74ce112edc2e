"""QOI. Its flag for linear light is passed over, as viewers do: writers set it without cause."""

import struct
from typing import BinaryIO

import imagecodecs

from inpaintcodec.images.readers.raster import Raster, Request, decode_whole

_END = bytes(7) + b"\1"
# A black pixel, and a white one.
_FILLERS = (b"\xfe\0\0\0", b"\xff\xff\xff\xff\xff")


def read(stream: BinaryIO, request: Request) -> Raster:
    data = stream.read()
    request.check_size(*struct.unpack_from(">II2x", data, 4))
    request.pick_frame(1)
    coded = data.removesuffix(_END)
    samples = decode_whole(lambda filler: imagecodecs.qoi_decode(coded + filler + _END), _FILLERS)
    if _END not in data:
        request.lacks_end()
    return Raster(samples)
