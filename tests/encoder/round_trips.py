"""Pictures that strain an encoder, and a round trip that checks the encoder's report."""

import numpy as np
import pytest

from inpaintcodec.decoder.pipeline import decode_picture
from inpaintcodec.encoder.pipeline import encode_picture
from inpaintcodec.metrics.fidelity import psnr
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Picture
from tests.point_oracles import smooth_plane

RANDOM = np.random.default_rng(0)
AWKWARD = {
    "one pixel": np.full((1, 1, 3), (9, 200, 90), np.uint8),
    "one row": RANDOM.integers(0, 256, (1, 61), np.uint8),
    "one column": RANDOM.integers(0, 256, (43, 1, 3), np.uint8),
    "prime": smooth_plane((37, 41)).clip(0, 255).astype(np.uint8),
    "flat": np.full((30, 40, 3), (77, 10, 250), np.uint8),
    "noise": RANDOM.integers(0, 256, (20, 24, 3), np.uint8),
    "halves": np.repeat(np.uint8([[20, 240]] * 32), 32, axis=1),
}


def round_trip(pixels, effort=2, **options):
    """Encode, and check that the report is true of what the decoder makes."""
    encoded = encode_picture(Picture(pixels), EncodeOptions(effort=effort, **options))
    decoded = decode_picture(encoded.data)
    assert decoded.picture.pixels.shape == pixels.shape
    assert psnr(pixels, decoded.picture.pixels) == encoded.psnr
    assert encoded.score in (None, ssimulacra2(pixels, decoded.picture.pixels))
    assert 100 * decoded.mask.mean() == pytest.approx(encoded.density)
    return encoded
