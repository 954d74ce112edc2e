import io
import struct

import numpy as np
import pytest
import tifffile
from PIL import Image

from inpaintcodec.errors import ImageError
from inpaintcodec.images.read import read_picture
from inpaintcodec.images.write import picture_bytes
from inpaintcodec.options import ReadOptions
from tests.images.samples import (
    XMP,
    largest_difference,
    noise,
    only,
    opened,
    ramps,
    saved,
    tiff_file,
)

STORAGE = [
    {},
    {"byteorder": ">", "compression": "lzw", "predictor": True},
    {"bigtiff": True, "compression": "zlib", "tile": (16, 16)},
]


@pytest.mark.parametrize("storage", STORAGE)
@pytest.mark.parametrize("maximum", [255, 65535])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_every_depth_and_channel_count(channels, maximum, storage):
    samples = noise(channels, maximum)
    photometric = "rgb" if channels > 2 else "minisblack"
    extra = None if channels % 2 else ["unassalpha"]
    data = tiff_file(samples, photometric=photometric, extrasamples=extra, **storage)
    pixels = read_picture(data).pixels
    assert pixels.dtype == samples.dtype
    np.testing.assert_array_equal(pixels, samples)


@pytest.mark.parametrize(
    ("mode", "compression"),
    [("1", "group4"), ("1", None), ("P", "packbits"), ("RGB", "jpeg"), ("YCbCr", "jpeg")],
)
def test_what_libtiff_writes(mode, compression):
    data = saved(Image.fromarray(ramps()).convert(mode), "TIFF", compression=compression)
    expected = Image.open(io.BytesIO(data)).convert("L" if mode == "1" else "RGB")
    assert largest_difference(read_picture(data).pixels, np.asarray(expected)) <= 1


def test_separate_planes():
    data = tiff_file(noise().transpose(2, 0, 1), photometric="rgb", planarconfig="separate")
    np.testing.assert_array_equal(read_picture(data).pixels, noise())


def test_white_is_zero():
    data = tiff_file(noise(1, 65535), photometric="miniswhite")
    np.testing.assert_array_equal(read_picture(data).pixels, 65535 - noise(1, 65535))


def test_twelve_bits_fill_sixteen():
    pixels = read_picture(tiff_file(noise(1, 4095), bitspersample=12)).pixels
    assert largest_difference(pixels, noise(1, 4095) * (65535 / 4095)) <= 0.501


def test_premultiplied_alpha_is_divided_out():
    samples = np.array([[[50, 25, 0, 51], [0, 0, 0, 0]]], np.uint8)
    data = tiff_file(samples, photometric="rgb", extrasamples=["assocalpha"])
    assert read_picture(data).pixels.tolist() == [[[250, 125, 0, 51], [0, 0, 0, 0]]]


def test_a_thumbnail_is_not_a_page():
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(noise(size=(2, 2)), subfiletype=1, photometric="rgb")
        writer.write(noise(), photometric="rgb")
    np.testing.assert_array_equal(read_picture(file.getvalue()).pixels, noise())


def test_lab_is_refused_rather_than_misread():
    with pytest.raises(ImageError, match="CIELAB"):
        read_picture(tiff_file(noise(), photometric="cielab"))


def test_the_cameras_tags_are_kept_without_the_storage_tags():
    exif = Image.Exif()
    exif[34665] = {36867: "2001:02:03 04:05:06"}
    data = saved(noise(), "TIFF", exif=exif.tobytes())
    kept = Image.Exif()
    kept.load(read_picture(data, ReadOptions(keep_metadata=True)).metadata.exif)
    assert set(kept) == {34665}
    assert kept.get_ifd(34665) == {36867: "2001:02:03 04:05:06"}


def test_orientation_in_xmp_alone_is_applied_once():
    picture = read_picture(
        tiff_file(noise(), extratags=[(700, "B", len(XMP), XMP)]), ReadOptions(keep_metadata=True)
    )
    np.testing.assert_array_equal(picture.pixels, np.rot90(noise(), -1))
    np.testing.assert_array_equal(opened(picture_bytes(picture, "tiff")[0]), picture.pixels)


@pytest.mark.parametrize("imagej", [True, False])
@pytest.mark.parametrize(("channels", "maximum"), [(1, 255), (1, 65535), (3, 255)])
def test_a_stack_behind_one_page_needs_a_choice(imagej, channels, maximum):
    stack = np.stack([noise(channels, maximum, seed=seed) for seed in range(7)])
    file = io.BytesIO()
    tifffile.imwrite(file, stack, imagej=imagej, truncate=True)
    data = file.getvalue()
    with pytest.raises(ImageError, match="holds 7 slices.*--frame"):
        read_picture(data)
    for index in (0, 1, 6):
        picture = read_picture(data, ReadOptions(frame=index, keep_metadata=True))
        np.testing.assert_array_equal(picture.pixels, stack[index])
    assert 270 not in opened(picture_bytes(picture, "tiff")[0]).tag_v2


def test_deep_pages_with_alpha():
    pages = np.stack([noise(4, 65535, seed=seed) for seed in range(3)])
    data = tiff_file(pages, photometric="rgb", extrasamples=["unassalpha"])
    np.testing.assert_array_equal(read_picture(data, ReadOptions(frame=2)).pixels, pages[2])


def test_a_further_channel_is_named():
    picture = read_picture(tiff_file(noise(4), photometric="rgb", extrasamples=["unspecified"]))
    np.testing.assert_array_equal(picture.pixels, noise(4)[..., :3])
    assert "channel" in only(picture.losses)


def test_a_broken_link_to_the_next_page_is_a_warning_and_no_log_line(caplog):
    data = bytearray(tiff_file(noise()))
    struct.pack_into("<I", data, 10 + 12 * data[8], 10**6)
    picture = read_picture(bytes(data))
    np.testing.assert_array_equal(picture.pixels, noise())
    assert "the page is whole" in only(picture.flaws)
    assert not caplog.records
    len(tifffile.TiffFile(io.BytesIO(data)).pages)
    assert caplog.records  # The host's own tifffile still speaks.


def test_a_broken_tag_that_the_samples_need_is_refused():
    data = tiff_file(noise(), compression="zlib", predictor=True)
    with pytest.raises(ImageError, match="samples depend on"):
        read_picture(data.replace(struct.pack("<HH", 317, 3), struct.pack("<HH", 317, 99)))
