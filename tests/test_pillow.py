import io

import imageio.v2 as imageio_v2
import imageio.v3 as imageio
import numpy as np
import pytest
from PIL import Image

import inpaintcodec
import inpaintcodec.pillow


def reopened(image, **keywords):
    file = io.BytesIO()
    image.save(file, "IPC", effort=1, **keywords)
    return Image.open(file)


def test_save_and_open_agree_with_the_functions(small_photograph, tmp_path):
    path = tmp_path / "a.ipc"
    Image.fromarray(small_photograph).save(path, quality=20, effort=1, optimize=True)
    assert path.read_bytes() == inpaintcodec.encode(small_photograph, quality=20, effort=1)
    with Image.open(path) as image:
        assert (image.format, image.mode, image.size) == ("IPC", "RGB", (48, 36))
        assert np.array_equal(image, inpaintcodec.decode(path.read_bytes()))


@pytest.mark.parametrize("module", [imageio, imageio_v2])
def test_imageio(module, small_photograph, tmp_path):
    path = tmp_path / "a.ipc"
    module.imwrite(path, small_photograph, quality=20, effort=1)
    assert path.read_bytes() == inpaintcodec.encode(small_photograph, quality=20, effort=1)
    assert np.array_equal(module.imread(path), inpaintcodec.decode(path.read_bytes()))


@pytest.mark.parametrize(
    ("mode", "opened"),
    [("L", "L"), ("LA", "LA"), ("RGBA", "RGBA"), ("P", "RGB"), ("CMYK", "RGB"), ("I;16", "I;16")],
)
def test_modes(small_photograph, mode, opened):
    image = (
        Image.fromarray(small_photograph).convert("L" if mode == "I;16" else "RGB").convert(mode)
    )
    back = reopened(image, quality=90)
    assert back.mode == opened
    assert np.abs(np.asarray(back, float) - np.asarray(image.convert(opened))).mean() < 3


def test_deep_colour_opens_with_8_bits(small_photograph):
    data = inpaintcodec.encode(small_photograph * np.uint16(257), effort=1)
    difference = np.asarray(Image.open(io.BytesIO(data))) - inpaintcodec.decode(data) / 257
    assert np.abs(difference).max() <= 0.5


def test_tags_are_kept_on_request(small_photograph):
    artist, exif = 0x013B, Image.Exif()
    exif[artist] = "A. Name"
    image = Image.fromarray(small_photograph)
    assert reopened(image, exif=exif, keep_metadata=True).getexif()[artist] == "A. Name"
    assert artist not in reopened(image, exif=exif).getexif()


def test_a_damaged_file_raises_what_both_libraries_promise(small_file):
    with pytest.raises(OSError, match="damaged") as caught:
        Image.open(io.BytesIO(small_file[:-1]))
    assert isinstance(caught.value, inpaintcodec.FormatError)


def test_the_resolution_is_kept_on_request(small_photograph):
    image = Image.fromarray(small_photograph)
    assert reopened(image, dpi=(300, 150), keep_metadata=True).info["dpi"] == (300, 150)
