"""The portable decoder on the exact coder's quick profile."""

import random
from dataclasses import replace

import numpy as np
import pytest

import inpaintcodec
from inpaintcodec.format.container import Contents, pack
from inpaintcodec.format.exact import encode_samples
from inpaintcodec.format.header import exact_header
from tests.format.exact.pictures import PICTURES, glyphs, noise, photograph
from tests.web.decoders import Refused
from tests.web.test_conformance import damaged

LARGER = {
    "large photograph": lambda: np.vstack([photograph(120, 200), glyphs(40, 200)]),
    "spikes": lambda: noise((40, 50, 4), np.uint16) * (noise((40, 50, 1), levels=9) == 0),
}


def quick_file(stream, samples):
    height, width, channels = samples.shape
    header = exact_header(width, height, channels, 8 * samples.itemsize)
    return pack(Contents(replace(header, is_quick=True), b"", stream))


@pytest.mark.parametrize("name", PICTURES | LARGER)
def test_sound_streams(decode, name):
    samples = np.atleast_3d((PICTURES | LARGER)[name]())
    data = quick_file(encode_samples(samples, quick=True), samples)
    np.testing.assert_array_equal(decode(data), samples, strict=True)


@pytest.mark.parametrize("name", ["photograph", "deep glyphs with alpha", "depth"])
def test_both_make_the_same_of_damaged_streams(decode, name):
    samples = np.atleast_3d(PICTURES[name]())[3:9, :7]
    sound, chance = encode_samples(samples, quick=True), random.Random(name)
    for _ in range(40):
        data = quick_file(damaged(chance, sound), samples)
        try:
            expected = np.atleast_3d(inpaintcodec.decode(data))
        except inpaintcodec.FormatError:
            with pytest.raises(Refused, match="malformed"):
                decode(data)
        else:
            np.testing.assert_array_equal(decode(data), expected)
