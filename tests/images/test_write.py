import io

import imagecodecs
import numpy as np
import png
import pytest
from PIL import Image, ImageCms

from inpaintcodec.errors import ImageError, OptionError
from inpaintcodec.images.exif import bare_exif
from inpaintcodec.images.formats import OUTPUT_FORMATS, format_for_suffix
from inpaintcodec.images.profiles import to_srgb
from inpaintcodec.images.read import read_picture
from inpaintcodec.images.write import picture_bytes
from inpaintcodec.options import ReadOptions
from inpaintcodec.picture import Metadata, Picture
from tests.images.samples import WIDE_PROFILE, XMP, exif_block, largest_difference, noise, ramps

TAGS = Metadata(icc=WIDE_PROFILE, exif=bare_exif(exif_block(1)), xmp=XMP.replace(b"6", b"1"))


@pytest.mark.parametrize("maximum", [255, 65535])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("size", [(1, 1), (130, 131)])
def test_png_reads_back_through_pypng(channels, maximum, size):
    pixels = noise(channels, maximum, size)
    data, warnings = picture_bytes(Picture(pixels), "png")
    _, _, rows, info = png.Reader(bytes=data).read()
    assert (info["planes"], 2 ** info["bitdepth"] - 1, warnings) == (channels, maximum, [])
    np.testing.assert_array_equal(np.array(list(rows)).reshape(pixels.shape), pixels)


@pytest.mark.parametrize("maximum", [255, 65535])
@pytest.mark.parametrize("size", [(2, 1_000_000), (2, 1_000_001), (200_000, 1), (1_000_001, 1)])
def test_png_holds_strips_at_and_beyond_the_limits_of_libpng(maximum, size):
    pixels = noise(1, maximum, size)
    with Image.open(io.BytesIO(picture_bytes(Picture(pixels), "png")[0])) as image:
        np.testing.assert_array_equal(image, pixels)


@pytest.mark.parametrize("name", OUTPUT_FORMATS)
@pytest.mark.parametrize("maximum", [255, 65535])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_a_warning_comes_exactly_when_depth_or_alpha_is_lost(name, channels, maximum):
    pixels = ramps(channels, maximum)
    data, warnings = picture_bytes(Picture(pixels), name)
    back = np.atleast_3d(read_picture(data).pixels)
    said = " ".join(warnings)
    assert ("16-bit" in said) == (back.itemsize < pixels.itemsize)
    alpha_kept = back.shape[2] % 2 == 0 and len(np.unique(back[..., -1])) > 2
    assert ("transparency" in said) == (channels % 2 == 0 and not alpha_kept)
    if not warnings:
        tolerance = 6 if name in ("jpeg", "avif") else 0
        assert largest_difference(back[..., 0], np.atleast_3d(pixels)[..., 0]) <= tolerance


def test_lost_alpha_shows_white_and_opaque_alpha_is_no_loss():
    pixels = np.array([[[10, 20, 30, 0], [0, 0, 0, 51], [10, 20, 30, 255]]], np.uint8)
    back = read_picture(picture_bytes(Picture(pixels), "bmp")[0]).pixels
    assert back.tolist() == [[[255] * 3, [204] * 3, [10, 20, 30]]]
    assert picture_bytes(Picture(pixels[:, 2:]), "bmp")[1] == []


def test_gif_holds_a_cut_out_with_few_colours():
    pixels = noise(4, 1) * 255
    data, warnings = picture_bytes(Picture(pixels), "gif")
    back, visible = read_picture(data).pixels, pixels[..., 3] > 0
    assert warnings == []
    np.testing.assert_array_equal(back[visible], pixels[visible])
    assert not back[~visible, 3].any()


@pytest.mark.parametrize("name", OUTPUT_FORMATS)
@pytest.mark.parametrize("maximum", [255, 65535])
def test_metadata_comes_back_or_is_reported_lost(name, maximum):
    data, warnings = picture_bytes(Picture(ramps(3, maximum), TAGS), name)
    back, said = read_picture(data, ReadOptions(keep_metadata=True)).metadata, " ".join(warnings)
    assert (back.icc == TAGS.icc) != ("ICC" in said)
    assert (b"A maker" in (back.exif or b"")) != ("EXIF" in said)
    assert (back.xmp == TAGS.xmp) != ("XMP" in said)


def test_colour_chunks_return_in_png_and_are_missed_where_no_profile_can_stand_in():
    picture = Picture(noise(), Metadata(png_chunks=((b"gAMA", (100_000).to_bytes(4)),)))
    assert Image.open(io.BytesIO(picture_bytes(picture, "png")[0])).info["gamma"] == 1
    assert "colour chunks" in picture_bytes(picture, "bmp")[1][0]
    hdr = Picture(noise(), Metadata(png_chunks=((b"cICP", bytes([9, 16, 0, 1])),)))
    assert "colour chunks" in picture_bytes(hdr, "webp")[1][0]


LINEAR_GREY = imagecodecs.cms_profile("gray", gamma=1.0)
P3 = (b"cICP", bytes([12, 13, 0, 1]))


@pytest.mark.parametrize("name", ["jpeg", "tiff", "webp", "avif"])
@pytest.mark.parametrize(
    ("channels", "metadata"),
    [
        (1, Metadata(icc=LINEAR_GREY)),
        (1, Metadata(icc=WIDE_PROFILE)),
        (1, Metadata(png_chunks=((b"gAMA", (100_000).to_bytes(4)),))),
        (3, Metadata(png_chunks=(P3,), srgb=True)),
        (3, Metadata(png_chunks=(P3,), icc=WIDE_PROFILE)),
    ],
)
def test_the_output_looks_the_same_under_a_profile_that_suits_it(name, channels, metadata):
    pixels = ramps(channels) // 2 + 64
    data, warnings = picture_bytes(Picture(pixels, metadata), name)
    image = Image.open(io.BytesIO(data))
    profile = image.info["icc_profile"]
    assert (profile[16:20], warnings) == ({"L": b"GRAY", "RGB": b"RGB "}[image.mode], [])
    srgb = ImageCms.createProfile("sRGB")
    shown = ImageCms.profileToProfile(image, io.BytesIO(profile), srgb, outputMode="RGB")
    expected = np.atleast_3d(to_srgb(pixels, metadata)).astype(int)
    assert np.abs(np.asarray(shown) - expected).mean() < 1


def test_a_grey_profile_is_not_put_on_a_colour_picture():
    data, warnings = picture_bytes(Picture(ramps(), Metadata(icc=LINEAR_GREY)), "webp")
    assert "icc_profile" not in Image.open(io.BytesIO(data)).info
    assert "ICC profile" in warnings[0]


@pytest.mark.parametrize("maximum", [255, 65535])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("order", "<>")
def test_tiff_reads_back_through_libtiff(channels, maximum, order):
    exif = Image.Exif()
    exif.endian, exif[271] = order, "A maker"
    pixels = noise(channels, maximum, (301, 251))
    data, _ = picture_bytes(Picture(pixels, Metadata(exif=bare_exif(exif.tobytes()))), "tiff")
    np.testing.assert_array_equal(imagecodecs.tiff_decode(data), pixels)


@pytest.mark.parametrize("name", ["png", "jpeg", "tiff", "webp", "avif"])
def test_the_srgb_flag_returns_as_a_profile(name):
    data, _ = picture_bytes(Picture(ramps(), Metadata(srgb=True)), name)
    assert Image.open(io.BytesIO(data)).info["icc_profile"][36:40] == b"acsp"
    assert read_picture(data).metadata.srgb


def test_what_cannot_be_written_is_refused():
    with pytest.raises(ImageError, match="16,383"):
        picture_bytes(Picture(noise(1, size=(1, 20_000))), "webp")
    with pytest.raises(OptionError, match="png, jpeg"):
        picture_bytes(Picture(noise()), "docx")


def test_a_suffix_names_a_format_in_any_case():
    assert [format_for_suffix(name) for name in ("a.JPG", "a.b.tif", "a")] == ["jpeg", "tiff", None]
