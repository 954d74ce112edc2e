"""What the codec as a whole promises about depth, transparency and metadata."""

import runpy
import subprocess
import sys

import numpy as np
import pytest

from inpaintcodec.decoder.pipeline import decode_picture
from inpaintcodec.encoder.pipeline import encode_picture
from inpaintcodec.metrics.fidelity import psnr
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Metadata, Picture
from tests.images.samples import WIDE_PROFILE, exif_block, noise, pypng_file, ramps, saved


def encoded(pixels, metadata=None, effort=1, **options):
    picture = Picture(pixels, metadata or Metadata())
    return encode_picture(picture, EncodeOptions(effort=effort, threads=1, **options))


def decoded(result):
    return decode_picture(result.data, threads=1).picture


def right_half_hidden(colour, hidden):
    pixels = np.dstack([colour, np.full(colour.shape[:2], 255, np.uint8)])
    pixels[:, 24:, :3], pixels[:, 24:, 3] = hidden, 0
    return pixels


def test_opaque_alpha_and_grey_as_rgb_cost_nothing(small_photograph):
    grey = small_photograph[..., 1]
    padded = np.dstack([grey, grey, grey, np.full_like(grey, 255)])
    clean, result = encoded(grey), encoded(padded)
    assert len(result.data) == len(clean.data)
    np.testing.assert_array_equal(decoded(result).pixels[..., 2], decoded(clean).pixels)


def test_no_bytes_go_to_hidden_colours(small_photograph):
    black = encoded(right_half_hidden(small_photograph, 0))
    noisy = encoded(right_half_hidden(small_photograph, noise(size=(36, 24))))
    assert black.data == noisy.data
    assert decode_picture(black.data).mask[:, 28:].mean() < 0.01


@pytest.mark.parametrize("lossy", [False, True])
def test_no_fringe_comes_from_hidden_colours(lossy):
    pixels = right_half_hidden(np.full((36, 48, 3), (250, 200, 40), np.uint8), (0, 0, 255))
    back = decoded(encoded(pixels, effort=5, lossy_alpha=lossy, quality=80)).pixels.astype(int)
    assert np.abs(back[..., :3] - (250, 200, 40)).max() <= 4
    assert np.abs(back[..., 3] - pixels[..., 3]).mean() <= (3 if lossy else 0)


def test_a_narrow_depth_map_is_coded_as_well_as_a_full_one(small_photograph):
    depths = small_photograph[..., 1].astype(np.uint16)
    narrow, full = encoded(depths * 8 + 30_000), encoded(depths * 256)
    assert len(narrow.data) == pytest.approx(len(full.data), rel=0.05)
    assert narrow.psnr - 20 * np.log10(256 / 8) == pytest.approx(full.psnr, abs=0.3)
    assert psnr(depths * 8 + 30_000, decoded(narrow).pixels) == pytest.approx(narrow.psnr)


def test_metadata_returns_and_counts_toward_the_size(small_photograph):
    metadata = Metadata(icc=WIDE_PROFILE, xmp=b"<a/>")
    result = encoded(small_photograph, metadata, size=900)
    assert len(result.data) <= 900
    assert decoded(result).metadata == metadata


def test_the_round_trip_script_counts_good_and_broken_files(checkout, tmp_path):
    files = {
        "deep.png": pypng_file(ramps(4, 65535), greyscale=False, alpha=True, bitdepth=16),
        "key.png": pypng_file(noise(1, 3), greyscale=True, bitdepth=2, transparent=1, gamma=0.7),
        "turned.jpg": saved(ramps(), "JPEG", exif=exif_block(5)),
        "mirrored.png": saved(ramps(), "PNG", exif=exif_block(2)),
        "broken.png": saved(ramps(), "PNG")[:-40],
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    script = checkout / "scripts" / "round_trip.py"
    command = [sys.executable, script, tmp_path, "--effort", "1", "--jobs", "1"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, "| 5 | 4 | 1 | 0 |" in result.stdout) == (0, True), result.stderr


def test_the_round_trip_script_sees_each_fault(checkout):
    script = runpy.run_path(str(checkout / "scripts" / "round_trip.py"))
    good = script["Reading"](ramps(), ramps(1), {b"gAMA": b"abcd"})
    assert script["faults"](good, good, 32, np.inf) is None
    for fault, change in [
        ("size", {"colour": ramps().swapaxes(0, 1)}),
        ("depth", {"colour": ramps(3, 65535)}),
        ("alpha", {"alpha": ramps(1) // 2}),
        ("chunk", {"chunks": {}}),
        ("PSNR", {"colour": ramps()[:, ::-1]}),
    ]:
        assert fault in script["faults"](good, good._replace(**change), 32, np.inf)
