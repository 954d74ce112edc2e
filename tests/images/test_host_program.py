"""Reading prints nothing, and leaves the state of the program that calls it alone."""

import logging
import random
import subprocess
import sys
import warnings

import imagecodecs
import pytest
from PIL import Image, ImageFile

import inpaintcodec
from inpaintcodec.api.arguments import as_mask, as_picture
from inpaintcodec.errors import InpaintCodecError
from inpaintcodec.images.read import read_picture
from inpaintcodec.images.write import picture_bytes
from inpaintcodec.options import ReadOptions
from tests.images.samples import (
    WIDE_PROFILE,
    exif_block,
    heic_file,
    noise,
    only,
    packet,
    pypng_file,
    saved,
)

TAGS = {"exif": exif_block(6), "icc_profile": WIDE_PROFILE, "xmp": packet(), "dpi": (300, 300)}
NAMES = ["PNG", "JPEG", "TIFF", "WEBP", "AVIF", "BMP", "PPM", "JPEG2000", "QOI", "TGA"]
FILES = {name: saved(noise(), name, **TAGS) for name in NAMES} | {
    "GIF": saved(noise(), "GIF", disposal=2, transparency=0),
    "interlaced": pypng_file(noise(), greyscale=False, interlace=True),
    "JPEG XL": bytes(imagecodecs.jpegxl_encode(noise(), lossless=True, effort=1)),
    "HEIC": heic_file(noise()),
}

SCRIPT = """
import logging, pathlib, sys, warnings
import imagecodecs, pillow_heif, tifffile
from PIL import Image
Image.init()

def state():
    loggers = map(logging.getLogger, ["", "PIL", "tifffile", "imagecodecs"])
    logs = [(log.handlers[:], log.filters[:], log.level, log.propagate) for log in loggers]
    return logs, warnings.filters[:], dict(Image.OPEN), dict(Image.SAVE), tifffile.tifffile.logger

before = state()
from inpaintcodec.api.arguments import as_picture
for path in pathlib.Path(sys.argv[1]).iterdir():
    as_picture(path)
assert state() == before
"""


def test_a_fresh_program_hears_nothing_and_keeps_its_settings(tmp_path, checkout):
    flawed = {
        "no end": FILES["PNG"][:-12],
        "bad tags": saved(noise(), "JPEG", exif=exif_block(6)[:20]),
    }
    for name, data in (FILES | flawed).items():
        (tmp_path / name).write_bytes(data)
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, tmp_path], capture_output=True, cwd=checkout
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


@pytest.mark.parametrize("name", FILES)
def test_no_setting_changes_even_for_a_moment(name, monkeypatch):
    read_picture(FILES[name])  # The libraries are imported by now.
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    seen, before = set(), sys.getprofile()

    def state(*_):
        seen.add((Image.MAX_IMAGE_PIXELS, ImageFile.LOAD_TRUNCATED_IMAGES, id(warnings.filters)))

    state()
    sys.setprofile(state)
    try:
        read_picture(FILES[name], ReadOptions(keep_metadata=True))
    finally:
        sys.setprofile(before)
    assert len(seen) == 1


@pytest.mark.parametrize("name", FILES)
def test_no_library_speaks_of_a_damaged_file(name, caplog, capfd):
    generator, data = random.Random(2), FILES[name]
    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in range(60):
            damaged = bytearray(data)
            damaged[int(len(data) * generator.random() ** 2)] = generator.randrange(256)
            try:
                picture = read_picture(
                    bytes(damaged), ReadOptions(keep_metadata=True, max_pixels=10_000)
                )
            except InpaintCodecError:
                continue
            picture_bytes(picture, generator.choice(["png", "jpeg", "tiff", "webp"]))
    assert ([str(warning.message) for warning in caught], caplog.messages) == ([], [])
    assert capfd.readouterr() == ("", "")


def test_the_functions_warn_through_logging(tmp_path, caplog):
    (path := tmp_path / "a.png").write_bytes(saved(noise(), "PNG")[:-12])
    inpaintcodec.inpaint(path, random=50, model="laplacian")
    logger, level, message = only(caplog.record_tuples)
    assert (logger, level) == ("inpaintcodec", logging.WARNING)
    assert "a.png" in message
    assert "the picture is whole" in message


def test_a_mask_loses_nothing(caplog):
    as_mask(FILES["PNG"])
    assert caplog.messages == []
    as_picture(FILES["PNG"])
    assert "300 dpi" in only(caplog.messages)
