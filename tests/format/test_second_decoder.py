"""The specification is enough: a decoder that follows it agrees with the package."""

import random
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from inpaintcodec import encode
from inpaintcodec.format.alpha import encode_alpha
from tests.format import second_decoder
from tests.format.golden_files import (
    assert_expected_pixels,
    decode_with_digest,
    digest,
    expected_metadata,
    file_of,
    listing,
    samples_digest,
)
from tests.format.second_decoder.streams import Refused
from tests.format.wild_files import random_header, wild_file
from tests.images.samples import largest_difference, noise


def digest_of(decoded):
    return (
        digest(decoded.masks, decoded.values) if decoded.masks else samples_digest(decoded.pixels)
    )


@pytest.mark.parametrize("name", listing("valid"))
def test_it_decodes_the_valid_files(name):
    decoded = second_decoder.decode(file_of("valid", name))
    assert digest_of(decoded) == listing("valid")[name]
    assert_expected_pixels(name, decoded.pixels)
    assert decoded.metadata == expected_metadata(name)


@pytest.mark.parametrize(("name", "kind"), listing("invalid").items())
def test_it_refuses_the_invalid_files(name, kind):
    with pytest.raises(Refused, match=kind):
        second_decoder.decode(file_of("invalid", name))


@pytest.mark.parametrize(
    "options",
    [{"quality": 10}, {"quality": 60}, {"tune": "psnr"}, {"focus": np.tri(24, 31)}],
    ids=["coarse", "fine", "psnr", "focus"],
)
def test_it_decodes_what_the_encoder_writes_today(small_photograph, options):
    data = encode(small_photograph[:24, :31], effort=3, **options)
    decoded = second_decoder.decode(data)
    picture, expected_digest = decode_with_digest(data)
    assert digest_of(decoded) == expected_digest
    assert largest_difference(decoded.pixels, picture.pixels) <= 1


@pytest.mark.parametrize("name", ["laplacian", "edges", "exact"])
@pytest.mark.parametrize("seed", range(12))
def test_it_decodes_files_that_no_encoder_would_write(name, seed):
    rng = random.Random(seed)
    # The first is long enough for the coarsest levels.
    width, height = (rng.randint(1, 14), rng.randint(1, 11)) if seed else (135, 2)
    header = replace(random_header(rng, name), width=width, height=height, prior=(0, 0))
    data = wild_file(rng, header)
    decoded, (picture, expected_digest) = second_decoder.decode(data), decode_with_digest(data)
    assert digest_of(decoded) == expected_digest
    level = np.iinfo(decoded.pixels.dtype).max // 255
    assert largest_difference(decoded.pixels, np.atleast_3d(picture.pixels)) <= level


@pytest.mark.parametrize("peak", [255, 65535])
def test_it_decodes_alpha_with_runs_and_noise(peak):
    alpha = noise(1, peak, (12, 40)) * (noise(1, 9, (12, 40), seed=1) == 0)
    alpha[6:, 20:] = peak
    file = SimpleNamespace(width=40, height=12, deep=peak > 255, alpha_section=encode_alpha(alpha))
    np.testing.assert_array_equal(second_decoder.ExactAlpha(file).samples(), alpha)


def test_it_shares_no_code_with_the_package(checkout):
    code = "import sys, tests.format.second_decoder; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=checkout, text=True).split()
    assert "tests.format.second_decoder.values" in loaded
    assert "inpaintcodec" not in loaded
