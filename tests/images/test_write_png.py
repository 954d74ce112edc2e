import zlib

import imagecodecs
import numpy as np
import pytest

from inpaintcodec.images import write_png
from inpaintcodec.picture import Picture
from inpaintcodec.runtime.parallel import use_threads


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(1, 1), (700, 1), (1, 700, 3), (31, 9, 2), (40, 50, 4)])
def test_bands_make_one_stream_on_any_number_of_threads(shape, dtype, monkeypatch):
    monkeypatch.setattr(write_png, "_BAND_SAMPLES", 300)
    rng = np.random.default_rng(0)
    # Small differences tie in Paeth's guess, and large ones wrap around.
    pixels = (rng.integers(-2, 3, shape) * rng.choice([1, 1, 12345], shape)).astype(dtype)[::-1]
    with use_threads(3):
        data = write_png.png_bytes(Picture(pixels))
    assert data == write_png.png_bytes(Picture(pixels))
    np.testing.assert_array_equal(imagecodecs.png_decode(data), pixels, strict=True)
    # libpng only warns of a wrong Adler-32.
    stream = b"".join(write_png._zlib_stream(np.atleast_3d(pixels)))
    assert len(zlib.decompress(stream)) == pixels.nbytes + len(pixels)
