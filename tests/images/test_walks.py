"""A walk over a file's links and boxes takes time in proportion to the file."""

import time
from contextlib import contextmanager

from inpaintcodec.images.exif import EXIF_PREFIX, bare_exif
from inpaintcodec.images.readers import heif, jpeg
from inpaintcodec.images.readers.raster import Request
from tests.images.samples import box

# Each of these takes ten times as long if its cost is quadratic.
_SECONDS = 2


@contextmanager
def promptly():
    start = time.process_time()
    yield
    assert time.process_time() - start < _SECONDS


def test_an_exif_prefix_that_is_repeated():
    with promptly():
        assert bare_exif(EXIF_PREFIX * 1_000_000 + b"II") == b"II"


def test_many_exif_items_and_references():
    numbers = [number.to_bytes(2) for number in range(1, 40_000)]
    items = b"".join(box(b"infe", b"\2\0\0\0", number, bytes(2), b"Exif") for number in numbers)
    references = box(b"iref", bytes(4), box(b"cdsc", b"\0\1", bytes(2), *numbers))
    data = box(b"meta", bytes(4), box(b"iinf", bytes(6), items), references)
    with promptly():
        assert heif.Container(data).take_exif() is None


def test_many_items_that_share_a_long_property():
    links = b"".join(number.to_bytes(2) + b"\1\1" for number in range(30_000))
    properties = box(b"ipco", box(b"auxC", bytes(1 << 20))) + box(b"ipma", bytes(8), links)
    request = Request(max_pixels=1)
    with promptly():
        heif.Container(box(b"meta", bytes(4), box(b"iprp", properties))).report_companions(
            False, request
        )
    assert request.losses == ["its depth map or matte is dropped"]


def test_many_listed_pictures_in_the_same_place():
    data, request = b"\xff\xd8\xff\xd9\xff\xd8" + bytes(1 << 22), Request(0, max_pixels=1)
    further = [(0, slice(4, len(data)))] * 2000
    with promptly():
        jpeg._report_companions(jpeg._parse(data, request), data, further, request)
    assert len(request.losses) == len(further)
