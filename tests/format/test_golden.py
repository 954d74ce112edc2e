"""Files of every version must decode the same way for ever, however the kernels are built."""

import os
import re
import subprocess
import sys
from dataclasses import replace

import pytest

from inpaintcodec import info
from inpaintcodec.decoder import planes
from inpaintcodec.decoder.pipeline import decode_picture
from inpaintcodec.errors import FormatError, LimitError
from inpaintcodec.format.container import pack, unpack
from inpaintcodec.format.prior import filter as prior
from inpaintcodec.format.prior.features import Setting
from inpaintcodec.format.tiled import unpack_any
from inpaintcodec.options import DecodeOptions
from tests.format.golden_files import (
    assert_expected_pixels,
    decode_with_digest,
    expected_metadata,
    file_of,
    listing,
    thinned,
    with_previews,
)

REFUSALS = {
    "foreign": (FormatError, "not an .ipc file"),
    "damaged": (FormatError, "damaged|truncated|empty"),
    "newer": (FormatError, "(newer format version|weights of set).*; upgrade"),
    "malformed": (FormatError, "malformed"),
    "too large": (LimitError, "limit"),
}


@pytest.mark.parametrize("name", listing("valid"))
def test_a_valid_file_decodes(name):
    picture, digest = decode_with_digest(file_of("valid", name))
    assert digest == listing("valid")[name]
    assert_expected_pixels(name, picture.pixels)
    metadata = picture.metadata
    found = {"icc": "plain sRGB" if metadata.srgb else metadata.icc}
    found |= {"exif": metadata.exif, "xmp": metadata.xmp}
    found |= {chunk.decode(): body for chunk, body in metadata.png_chunks}
    assert {key: value for key, value in found.items() if value} == expected_metadata(name)


@pytest.mark.parametrize("name", with_previews())
def test_a_stored_preview_decodes(name):
    pixels = decode_picture(file_of("valid", name), DecodeOptions(preview=True)).picture.pixels
    assert_expected_pixels(name, pixels, suffix=".preview")


@pytest.mark.parametrize(("name", "lost"), listing("partial").items())
def test_a_damaged_file_decodes_only_in_part(name, lost):
    data = file_of("partial", name)
    assert unpack_any(data, None, partial=True).lost == lost
    assert_expected_pixels(
        name, decode_picture(data, DecodeOptions(partial=True)).picture.pixels, "partial"
    )
    with pytest.raises(FormatError, match="damaged"):
        decode_picture(data)


@pytest.mark.parametrize("name", listing("large"))
def test_a_large_file_decodes(name):
    data = file_of("large", name)
    assert unpack(data, None).header.points > 2000
    picture, digest = decode_with_digest(data)
    assert digest == listing("large")[name]
    assert_expected_pixels(name, thinned(picture.pixels), "large")


@pytest.mark.parametrize("name", ["two-tiles-colour", "four-tiles-grey", "v2-two-tiles-visual"])
def test_a_seam_between_tiles_of_the_prior_would_be_caught(name, monkeypatch):
    monkeypatch.setattr(prior, "REACH", 0)
    pixels = decode_picture(file_of("large", name), threads=1).picture.pixels
    with pytest.raises(AssertionError):
        assert_expected_pixels(name, thinned(pixels), "large")


@pytest.mark.parametrize(
    "name", ["prior-grey", "prior-colour", "photograph", "v2-visual-colour", "v2-visual-grey"]
)
def test_a_decoder_that_skips_the_prior_would_be_caught(name):
    contents = unpack(file_of("valid", name), None)
    without = pack(replace(contents, header=replace(contents.header, prior=(0, 0))))
    with pytest.raises(AssertionError):
        assert_expected_pixels(name, decode_picture(without, threads=1).picture.pixels)


def test_one_file_has_all_that_the_visual_tuning_uses():
    contents = unpack(file_of("valid", "v2-visual-colour"), None)
    assert contents.steps and contents.header.weights == 1
    assert all(contents.header.prior) and all(contents.header.layout.colour_axis)


def test_the_prior_of_another_set_would_be_caught(monkeypatch):
    monkeypatch.setattr(planes, "Setting", lambda *fields: Setting(*fields[:-1], weights=0))
    pixels = decode_picture(file_of("valid", "v2-visual-colour"), threads=1).picture.pixels
    with pytest.raises(AssertionError):
        assert_expected_pixels("v2-visual-colour", pixels)


@pytest.mark.parametrize("folder", ["valid", "large"])
def test_the_names_tell_the_versions(folder):
    for name in listing(folder):
        assert file_of(folder, name)[3] == {"v2-": 2, "v3-": 3}.get(name[:3], 1)


@pytest.mark.parametrize(("name", "kind"), listing("invalid").items())
def test_an_invalid_file_is_refused(name, kind):
    error, message = REFUSALS[kind]
    with pytest.raises(error, match=message):
        decode_picture(file_of("invalid", name), threads=1)


# The exact coder's kernels rely on Numba's records, and run only when they are compiled.
WITH_EXACT_SAMPLES = re.compile("v2-.*(exact|alpha|no-data|samples)|v3-(?!planes)")


def suits_interpreter(folder, name):
    """Interpreted, a prior takes several seconds, so one file of each weight set runs it."""
    if WITH_EXACT_SAMPLES.match(name):
        return False
    has_prior = folder == "valid" and info(file_of(folder, name)).prior
    return not has_prior or name in ("prior-colour", "v2-visual-grey")


@pytest.mark.parametrize(
    ("environment", "folders"),
    [
        ({"NUMBA_DISABLE_JIT": "1"}, ["valid", "invalid"]),
        ({"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}, ["valid", "invalid", "large"]),
    ],
    ids=["compiler off", "generic CPU"],
)
def test_other_builds_decode_the_same(environment, folders, checkout):
    tests = {
        "valid": "test_a_valid_file_decodes[{}]",
        "large": "test_a_large_file_decodes[{}]",
        "invalid": "test_an_invalid_file_is_refused[{}-{}]",
    }
    chosen = [
        f"{__file__}::{tests[folder].format(name, note)}"
        for folder in folders
        for name, note in listing(folder).items()
        if "NUMBA_DISABLE_JIT" not in environment or suits_interpreter(folder, name)
    ]
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *chosen],
        env=os.environ | environment | {"PYTEST_ADDOPTS": ""},
        cwd=checkout,
        capture_output=True,
        text=True,
    )
    assert (result.returncode, f"{len(chosen)} passed" in result.stdout) == (0, True), result.stdout
