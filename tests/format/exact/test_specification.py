"""A decoder that follows the page agrees with the package, on sound streams and on damaged ones."""

import random

import numpy as np
import pytest

from inpaintcodec.errors import FormatError
from inpaintcodec.format.exact import decode_samples, encode_samples
from tests.format.exact.pictures import PICTURES
from tests.format.second_decoder import exact_samples
from tests.format.second_decoder.streams import Refused


def second_decoding(data, samples):
    return exact_samples.decode(data, *samples.shape, 8 * samples.itemsize)


@pytest.mark.parametrize("name", PICTURES)
def test_it_decodes_sound_streams(name):
    samples = np.atleast_3d(PICTURES[name]())
    np.testing.assert_array_equal(
        second_decoding(encode_samples(samples), samples), samples, strict=True
    )


def damaged(chance, data):
    if chance.random() < 0.3:
        return chance.randbytes(chance.randrange(len(data) + 3))
    at = chance.randrange(len(data))
    return data[:at] + chance.randbytes(1) + data[at + chance.choice([0, 1, 1, 1, 2]) :]


@pytest.mark.parametrize(
    "name", ["photograph", "deep glyphs with alpha", "depth", "few levels of noise"]
)
def test_both_make_the_same_of_damaged_streams(name):
    samples = np.atleast_3d(PICTURES[name]())[3:9, :7]
    sound, chance, refusals = encode_samples(samples), random.Random(name), []
    while refusals.count(False) < 3 or refusals.count(True) < 12:
        data = damaged(chance, sound)
        try:
            decoded = decode_samples(data, samples.shape, samples.dtype)
        except FormatError:
            if refusals.count(True) < 12:
                with pytest.raises(Refused):
                    second_decoding(data, samples)
            refusals.append(True)
        else:
            np.testing.assert_array_equal(decoded, second_decoding(data, samples), strict=True)
            refusals.append(False)
        assert len(refusals) < 1000
