import struct

import imagecodecs
import numpy as np
import pytest

from inpaintcodec.errors import ImageError
from inpaintcodec.images.read import read_picture
from inpaintcodec.images.resolution import resolution_in
from inpaintcodec.options import ReadOptions
from tests.images.samples import (
    WIDE_PROFILE,
    box,
    exif_block,
    largest_difference,
    noise,
    only,
    saved,
)

SRGB = box(b"colr", b"\1\0\0", (16).to_bytes(4))


def codestream(samples, **options):
    return bytes(imagecodecs.jpeg2k_encode(samples, codecformat="j2k", reversible=True, **options))


def jp2(samples, *header, before=b""):
    size = struct.pack(">IIH4B", *np.atleast_3d(samples).shape, 7, 7, 0, 0)
    start = box(b"jP  ", b"\r\n\x87\n") + box(b"ftyp", b"jp2 \0\0\0\0jp2 ")
    return (
        start
        + box(b"jp2h", box(b"ihdr", size), *header)
        + before
        + box(b"jp2c", codestream(samples))
    )


def channel_kinds(*triples):
    return box(b"cdef", len(triples).to_bytes(2), *(struct.pack(">3H", *each) for each in triples))


@pytest.mark.parametrize("wrapping", ["j2k", "jp2"])
@pytest.mark.parametrize("bits", [4, 8, 12, 16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_every_depth_and_channel_count(channels, bits, wrapping):
    samples = noise(channels, 2**bits - 1)
    data = imagecodecs.jpeg2k_encode(
        samples, codecformat=wrapping, reversible=True, bitspersample=bits
    )
    picture = read_picture(bytes(data))
    stretched = samples * (np.iinfo(samples.dtype).max / (2**bits - 1))
    assert largest_difference(picture.pixels, stretched) < 0.51
    assert picture.warnings == []


def test_the_profile_is_kept_and_not_applied():
    picture = read_picture(jp2(noise(), box(b"colr", b"\2\0\0", WIDE_PROFILE)))
    np.testing.assert_array_equal(picture.pixels, noise())
    assert picture.metadata.icc == WIDE_PROFILE


def test_orientation_and_resolution():
    resolution = box(b"res ", box(b"resd", struct.pack(">4H2b", 11811, 1, 3937, 10, 0, 1)))
    exif = box(b"uuid", b"JpgTiffExif->JP2", exif_block(6))
    picture = read_picture(
        jp2(noise(), SRGB, resolution, before=exif), ReadOptions(keep_metadata=True)
    )
    np.testing.assert_array_equal(picture.pixels, np.rot90(noise(), -1))
    assert resolution_in(picture.metadata.exif) == (300, 100, True)


def test_a_palette():
    colours, indices = noise(size=(1, 256))[0], noise(1)
    palette = box(b"pclr", struct.pack(">H4B", 256, 3, 7, 7, 7), colours.tobytes())
    mapping = box(b"cmap", *(struct.pack(">HBB", 0, 1, column) for column in range(3)))
    np.testing.assert_array_equal(
        read_picture(jp2(indices, SRGB, palette, mapping)).pixels, colours[indices]
    )


def test_channels_are_what_the_file_says():
    samples = np.array([[[0, 25, 50, 51]]], np.uint8)
    reverse = [(0, 0, 3), (1, 0, 2), (2, 0, 1)]
    premultiplied = read_picture(jp2(samples, SRGB, channel_kinds(*reverse, (3, 2, 0))))
    assert premultiplied.pixels.tolist() == [[[250, 125, 0, 51]]]
    unknown = read_picture(jp2(samples, SRGB, channel_kinds(*reverse, (3, 65535, 65535))))
    assert unknown.pixels.tolist() == [[[50, 25, 0]]]
    assert "channel" in only(unknown.warnings)
    inks = read_picture(jp2(samples, box(b"colr", b"\1\0\0", (12).to_bytes(4))))
    assert inks.pixels.tolist() == [[[204, 184, 164]]]


def test_a_missing_end_marker_is_a_warning_and_a_missing_tile_is_refused():
    data = saved(
        noise(size=(32, 32)), "JPEG2000", tile_size=(16, 16), num_resolutions=2, no_jp2=True
    )
    picture = read_picture(data[:-2])
    np.testing.assert_array_equal(picture.pixels, noise(size=(32, 32)))
    assert "the picture is whole" in only(picture.flaws)
    with pytest.raises(ImageError, match="ends before"):
        read_picture(data[: data.rindex(b"\xff\x90\0\x0a")] + b"\xff\xd9")


def test_signed_samples_are_refused():
    with pytest.raises(ImageError, match="signed"):
        read_picture(codestream(np.zeros((8, 8), np.int16)))
