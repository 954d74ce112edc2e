"""A Pillow image gives the picture that its file gives."""

import numpy as np
import pytest
from PIL import Image, ImageOps
from PIL.PngImagePlugin import PngInfo

from inpaintcodec.images.read import picture_from_pil, read_picture
from inpaintcodec.options import ReadOptions
from tests.images.samples import (
    XMP,
    exif_block,
    noise,
    only,
    opened,
    packet,
    ramps,
    saved,
    tiff_file,
    with_chunks,
)

P3 = with_chunks(saved(noise(), "PNG"), (b"cICP", bytes([12, 13, 0, 1])))


def with_xmp(name, xmp):
    if name == "TIFF":
        return tiff_file(ramps(), extratags=[(700, "B", len(xmp), xmp)])
    info = PngInfo()
    info.add_itxt("XML:com.adobe.xmp", xmp.decode())
    return saved(ramps(), name, xmp=xmp, pnginfo=info)


def assert_same(first, second):
    np.testing.assert_array_equal(first.pixels, second.pixels)
    assert (first.metadata, first.warnings) == (second.metadata, second.warnings)


@pytest.mark.parametrize("name", ["PNG", "JPEG", "TIFF", "WEBP", "AVIF"])
@pytest.mark.parametrize("xmp", [XMP, XMP.replace(b'"6"', b" '6'")], ids=["usual", "loose"])
def test_orientation_in_xmp(name, xmp):
    data = with_xmp(name, xmp)
    picture = picture_from_pil(opened(data))
    assert_same(picture, read_picture(data))
    assert picture.pixels.shape[:2] == ((32, 48) if name == "AVIF" else (48, 32))


@pytest.mark.parametrize("strip", [False, True])
def test_code_points_before_and_after_loading(strip, tmp_path):
    (path := tmp_path / "a.png").write_bytes(P3)
    for image in (opened(P3), Image.open(path)):
        for _ in range(2):
            assert_same(
                picture_from_pil(image, ReadOptions(strip=strip)),
                read_picture(P3, ReadOptions(strip=strip)),
            )


def test_a_file_that_now_holds_another_picture_is_not_consulted(tmp_path):
    (path := tmp_path / "a.png").write_bytes(saved(noise(seed=1), "PNG"))
    with Image.open(path) as image:
        image.load()
    path.write_bytes(P3)
    assert picture_from_pil(image).metadata.png_chunks == ()


@pytest.mark.parametrize("name", ["PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP"])
@pytest.mark.parametrize("keep", [False, True])
def test_resolution_text_and_tags(name, keep):
    info = PngInfo()
    info.add_text("Title", "A title")
    info.add_text("seed", "7")
    data = saved(
        ramps(), name, dpi=(300, 150), pnginfo=info, comment=b"A remark", exif=exif_block(6)
    )
    assert_same(
        picture_from_pil(opened(data), ReadOptions(keep_metadata=keep)),
        read_picture(data, ReadOptions(keep_metadata=keep)),
    )


def test_the_callers_changes_count():
    data = saved(ramps(), "JPEG", exif=exif_block(6))
    assert picture_from_pil(ImageOps.exif_transpose(opened(data))).pixels.shape == (48, 32, 3)
    image = opened(data)
    image.getexif()[274] = 1
    del image.info["exif"]
    picture = picture_from_pil(image, ReadOptions(keep_metadata=True))
    assert (picture.pixels.shape, picture.metadata.exif) == ((32, 48, 3), None)


def test_other_frames_and_an_announced_gain_map_are_named():
    image = opened(
        saved(noise(), "GIF", save_all=True, append_images=[Image.fromarray(noise(seed=1))])
    )
    image.seek(1)
    picture = picture_from_pil(image)
    np.testing.assert_array_equal(picture.pixels, noise(seed=1))
    assert "frame" in only(picture.warnings)
    made = Image.fromarray(noise())
    made.info["xmp"] = packet('xmlns:g="http://ns.adobe.com/hdr-gain-map/1.0/" g:Version="1.0"')
    assert "gain map" in only(picture_from_pil(made).warnings)
