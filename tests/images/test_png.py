"""PNG files written by pypng, which shares no code with libpng."""

import struct
import zlib

import imagecodecs
import numpy as np
import png
import pytest
from PIL import Image

from inpaintcodec.errors import ImageError, LimitError
from inpaintcodec.images.png_chunks import join_chunks
from inpaintcodec.images.read import read_picture
from inpaintcodec.options import ReadOptions
from inpaintcodec.picture import Metadata
from inpaintcodec.runtime.limits import MAX_METADATA_BYTES
from tests.images.samples import (
    WIDE_PROFILE,
    exif_block,
    noise,
    only,
    pypng_file,
    saved,
    with_chunks,
)

KINDS = [(1, 1), (1, 2), (1, 4), *((count, bits) for count in (1, 2, 3, 4) for bits in (8, 16))]


@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize(("channels", "bits"), KINDS)
def test_every_colour_type_and_depth(channels, bits, interlace, capfd):
    samples = noise(channels, 2**bits - 1)
    kind = {"greyscale": channels < 3, "alpha": channels % 2 == 0, "bitdepth": bits}
    pixels = read_picture(pypng_file(samples, interlace=interlace, **kind)).pixels
    assert pixels.dtype == samples.dtype
    np.testing.assert_array_equal(pixels, samples * max(255 // (2**bits - 1), 1))
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("bits", [1, 2, 4, 8])
@pytest.mark.parametrize("channels", [3, 4])
def test_a_palette_and_its_transparency(bits, channels):
    palette, indices = noise(channels, size=(1, 2**bits))[0], noise(1, 2**bits - 1)
    data = pypng_file(indices, bitdepth=bits, palette=[tuple(row) for row in palette.tolist()])
    np.testing.assert_array_equal(read_picture(data).pixels, palette[indices])


@pytest.mark.parametrize(("channels", "bits"), [kind for kind in KINDS if kind[0] % 2])
def test_a_colour_key_becomes_alpha(channels, bits):
    samples = np.atleast_3d(noise(channels, 2**bits - 1))
    key = samples[2, 3]
    data = pypng_file(samples, greyscale=channels == 1, bitdepth=bits, transparent=key.tolist())
    alpha = read_picture(data).pixels[..., channels]
    expected = np.where((samples == key).all(axis=2), 0, np.iinfo(samples.dtype).max)
    np.testing.assert_array_equal(alpha, expected)


def test_a_side_beyond_libpngs_limit():
    row = noise(1, size=(1, 1_000_001))
    np.testing.assert_array_equal(read_picture(saved(row, "PNG", compress_level=0)).pixels, row)


def test_colour_chunks_are_kept_and_others_are_not():
    gamma, code_points = (b"gAMA", (70000).to_bytes(4)), (b"cICP", bytes([12, 13, 0, 1]))
    data = with_chunks(saved(noise(), "PNG"), code_points, (b"tEXt", b"Title\0A"), gamma)
    picture = read_picture(data, ReadOptions(keep_metadata=True))
    assert picture.metadata.png_chunks == (gamma, code_points)
    np.testing.assert_array_equal(picture.pixels, noise())


def test_exif_in_imagemagicks_text_form():
    exif = exif_block(3)
    text = f"\nexif\n{len(exif):8}\n{exif.hex()}\n".encode()
    chunk = (b"zTXt", b"Raw profile type exif\0\0" + zlib.compress(text))
    pixels = read_picture(with_chunks(saved(noise(), "PNG"), chunk)).pixels
    np.testing.assert_array_equal(pixels, noise()[::-1, ::-1])


def test_oversized_metadata_is_refused_only_if_it_would_be_kept():
    bomb = zlib.compress(bytes(MAX_METADATA_BYTES + 100), 1)
    data = with_chunks(saved(noise(), "PNG"), (b"iTXt", b"XML:com.adobe.xmp\0\1\0\0\0" + bomb))
    assert read_picture(data).metadata.xmp is None
    with pytest.raises(LimitError, match="16 MiB"):
        read_picture(data, ReadOptions(keep_metadata=True))


def test_too_little_image_data_is_refused_though_the_checksums_hold():
    header, _, _ = png.Reader(bytes=saved(noise(), "PNG")).chunks()
    with pytest.raises(ImageError, match="damaged or truncated"):
        read_picture(join_chunks([header, (b"IDAT", zlib.compress(bytes(80)))]))


@pytest.mark.parametrize(
    ("dispose", "left_behind"), [(0, [100, 0, 100, 255]), (1, [0] * 4), (2, [200, 0, 0, 255])]
)
def test_animation_frames_are_blended_and_disposed_of(dispose, left_behind):
    def control(number, width, left, dispose, blend):
        return b"fcTL", struct.pack(">5I2H2B", number, width, 1, left, 0, 1, 1, dispose, blend)

    def row(*samples):
        return zlib.compress(b"\0" + (np.array(samples) * 257).astype(">u2").tobytes())

    data = join_chunks(
        [
            (b"IHDR", struct.pack(">IIBB3x", 2, 1, 16, 6)),
            (b"acTL", struct.pack(">II", 3, 0)),
            control(0, 2, 0, 0, 0),
            (b"IDAT", row(200, 0, 0, 255, 200, 0, 0, 255)),
            control(1, 1, 1, dispose, 1),
            (b"fdAT", (2).to_bytes(4) + row(0, 0, 200, 127.5)),
            control(3, 1, 0, 0, 0),
            (b"fdAT", (4).to_bytes(4) + row(0, 9, 0, 50)),
        ]
    )
    second, third = (
        read_picture(data, ReadOptions(frame=index)).pixels[0] / 257 for index in (1, 2)
    )
    np.testing.assert_allclose(second, [[200, 0, 0, 255], [100, 0, 100, 255]], atol=0.01)
    np.testing.assert_allclose(third, [[0, 9, 0, 50], left_behind], atol=0.01)


def damaged(file, name):
    """Change the first byte of a chunk's data, and not its checksum."""
    at = file.index(name) + 4
    return file[:at] + bytes([file[at] ^ 1]) + file[at + 1 :]


WHOLE = saved(noise(), "PNG")
HEADER, (_, STREAM), _ = png.Reader(bytes=WHOLE).chunks()
KEYED = with_chunks(WHOLE, (b"tRNS", bytes(6)))


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (damaged(with_chunks(WHOLE, (b"tEXt", b"Title\0A")), b"tEXt"), "tEXt chunk is damaged"),
        (damaged(with_chunks(WHOLE, (b"gAMA", bytes(4))), b"gAMA"), "colours may look different"),
        (with_chunks(WHOLE, (b"iCCP", b"name\0\0junk")), "iCCP chunk is damaged"),
        (with_chunks(WHOLE, (b"iCCP", b"name\0\0" + zlib.compress(WHOLE)[:50])), "iCCP chunk"),
        (with_chunks(WHOLE, (b"zTXt", b"Title\0\0junk")), "zTXt chunk is damaged"),
        (with_chunks(WHOLE, (b"tRNS", b"\0")), "does not suit"),
        (WHOLE[:-12], "the picture is whole"),
        (WHOLE[:-1] + b"?", "the picture is whole"),
        (WHOLE[:-12] + b"\0\0\1\0tEXtTitle\0cut short", "the picture is whole"),
        (join_chunks([HEADER, (b"IDAT", STREAM[:-4])]), "after the last pixel"),
        (join_chunks([HEADER, (b"IDAT", zlib.compress(zlib.decompress(STREAM) * 2))]), "after the"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_that_costs_no_pixel_is_read_with_a_warning(data, said, caplog):
    picture = read_picture(data, ReadOptions(keep_metadata=True))
    np.testing.assert_array_equal(picture.pixels, noise())
    assert said in only(picture.flaws)
    assert (picture.metadata, caplog.records) == (Metadata(), [])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (damaged(WHOLE, b"IDAT"), "checksum of its IDAT"),
        (damaged(KEYED, b"tRNS"), "checksum of its tRNS"),
        (KEYED.replace(b"tRNS", b"tRNT"), "checksum"),
        (with_chunks(WHOLE, (b"CrIT", b"")), "unknown critical chunk, CrIT"),
        (WHOLE[:-30], "ends before"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_that_may_cost_a_pixel_is_refused(data, cause):
    with pytest.raises(ImageError, match=cause):
        read_picture(data)


def test_an_animation_that_is_cut_short_gives_only_its_whole_frames():
    data = saved(noise(), "PNG", save_all=True, append_images=[Image.fromarray(noise(seed=1))])
    cut = data[: data.rindex(b"fcTL") - 4]
    np.testing.assert_array_equal(read_picture(cut, ReadOptions(frame=0)).pixels[..., :3], noise())
    for frame, cause in [(None, "holds 2 frames"), (1, "ends before")]:
        with pytest.raises(ImageError, match=cause):
            read_picture(cut, ReadOptions(frame=frame))


def test_apples_variant_has_its_channels_swapped_and_premultiplied():
    bare = zlib.compress(bytes([0, 0, 25, 50, 51, 3, 2, 1, 255]))[2:-4]
    header = struct.pack(">IIBB3x", 2, 1, 8, 6)
    data = join_chunks([(b"CgBI", b"\x50\0\x20\2"), (b"IHDR", header), (b"IDAT", bare)])
    assert read_picture(data).pixels.tolist() == [[[250, 125, 0, 51], [1, 2, 3, 255]]]


def test_code_points_decide_before_a_profile():
    code_points = (b"cICP", bytes([12, 13, 0, 1]))
    alone = read_picture(with_chunks(WHOLE, code_points), ReadOptions(strip=True)).pixels
    assert (alone != noise()).any()
    for profile in (WIDE_PROFILE, imagecodecs.cms_profile("srgb")):
        both = with_chunks(saved(noise(), "PNG", icc_profile=profile), code_points)
        np.testing.assert_array_equal(read_picture(both, ReadOptions(strip=True)).pixels, alone)
