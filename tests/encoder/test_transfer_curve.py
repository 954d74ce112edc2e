"""The visual tuning follows the picture's own transfer curve."""

import numpy as np
import pytest
from skimage import data

import inpaintcodec
from inpaintcodec.encoder.pipeline import encode_picture
from inpaintcodec.images.profiles import displayed_curve, srgb_to_linear
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Metadata, Picture


@pytest.mark.parametrize(
    ("name", "top", "left"),
    [("astronaut", 300, 280), ("astronaut", 350, 0), ("coffee", 220, 120)],
    ids=["plain shadows", "beside bright edges", "saturated"],
)
def test_the_shadows_of_linear_samples_are_about_as_good_as_those_of_srgb(name, top, left):
    scene = getattr(data, name)()[top : top + 160, left : left + 160] / 255
    linear = Metadata(png_chunks=((b"gAMA", (100_000).to_bytes(4)),))
    errors = []
    for samples, metadata in ((scene, Metadata()), (srgb_to_linear(scene), linear)):
        picture = Picture(np.rint(samples * 0xFFFF).astype(np.uint16), metadata)
        decoded = np.asarray(inpaintcodec.decode(encode_picture(picture, EncodeOptions()).data))
        shown = displayed_curve(linear)[decoded] if metadata is linear else decoded
        errors.append(np.sqrt(np.square(shown / 0xFFFF - scene)[scene.mean(2) < 0.25].mean()))
    assert errors[1] < 1.5 * errors[0]
