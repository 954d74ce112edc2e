import base64
import struct

import imagecodecs
import numpy as np
import pytest

from inpaintcodec.errors import ImageError, LimitError
from inpaintcodec.images.read import read_picture
from inpaintcodec.options import ReadOptions
from tests.images.samples import (
    WIDE_PROFILE,
    box,
    exif_block,
    largest_difference,
    noise,
    only,
    packet,
    ramps,
    saved,
    with_chunks,
)

# imagecodecs cannot write colour information, so cjxl 0.7 made these of SMALL. The first two have
# WIDE_PROFILE, at distances 0.5 and 0. The third spells out its primaries, and gamma 1.8.
SMALL = ramps(size=(8, 8)) // 2 + 60
LOSSY_WITH_PROFILE = base64.b64decode(
    "/wpBQApvFQNyYiKAMBX3DuDWQtHLzONEaO/CBmf6ahNNHeENNXs0OFpqYPTU4PiaH1vY0FwSGoHIaGxEhviaTy+i4wmA"
    "zGFzbj/AWzy2yoI4k0kmQAXuiYJWhczkSCjisxlMOv4QryDxKSwJJeuUSEh0+GxCg9SkkFkyeUGcCkjwocBCAiWpQwkS"
    "SMSBDxtCDEgxoUCGhUxuhEUlm8FjcfgkFofzZYxK2DDgwYIDHxKuh5N74F/z89hzRcbvHOHN8BbNfQPqdQmfm4eTuoEG"
    "k2HdFaSdAYF8aL85YBznAAASiAA4Ab/KKAEAUKEyyrjBy7meLz90WEzbuM7QVtsWliSKjGOTdAKHJLEQbFyADGBgAJi5"
    "gMVkiVaSSIvgbf/vFJAg2j/uU71kJdQ8PAlDgCyXbg=="
)
EXACT_WITH_PROFILE = base64.b64decode(
    "/wpBQAhvFQNyYiKAMBX3DuDWQtHLzONEaO/CBmf6ahNNHeENNXs0OFpqYPTU4PiaH1vY0FwSGoHIaGxEhviaTy+i4wmA"
    "zGFzbj/AWzy2yoI4k0kmQAXuiYJWhczkSCjisxlMOv4QryDxKSwJJeuUSEh0+GxCg9SkkFkyeUGcCkjwocBCAiWpQwkS"
    "SMSBDxtCDEgxoUCGhUxuhEUlm8FjcfgkFofzZYxK2DDgwYIDHxKuh5N74F/z89hzRcbvHOHN8BbNfQPqdQmfm4eTuoEG"
    "k2HdFaSdAYF8aL85YBznAAgCAQBwAUsYm+1OQcEUIwV2xWAViIEYgxfHxuBFND+MYWyMwVpWDAZjEB9gbwrRAICW3L7Y"
    "/4v279yO9zC8sa0NukLWinhF+pALDcQQ6zFUYMYb51f+bsael5bsdQSA2cBI"
)
SPELLED_OUT = base64.b64decode(
    "/wpBQECCAIgTiIQARbPgqgX4JAGmTshiKggIAgEAcAFLGJvtTkHBFCMFdsVgFYiBGIMXx8bgRTQ/jGFsjMFaVgwGYxAf"
    "YG8K0QCAlty+2P+L9u/cjvcwvLGtDbpC1op4RfqQCw3EEOsxVGDGG+dX/m7GnpeW7HUEgNnASA=="
)
SIGNATURE = box(b"JXL ", b"\r\n\x87\n") + box(b"ftyp", b"jxl \0\0\0\0jxl ")


def exact(samples, **options):
    return bytes(imagecodecs.jpegxl_encode(samples, lossless=True, effort=1, **options))


@pytest.mark.parametrize("bits", [4, 8, 10, 16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_frames_of_every_depth_and_channel_count(channels, bits):
    frames = np.stack([np.atleast_3d(noise(channels, 2**bits - 1, seed=seed)) for seed in range(3)])
    data = exact(frames, bitspersample=bits)
    for index, frame in enumerate(frames):
        pixels = np.atleast_3d(read_picture(data, ReadOptions(frame=index)).pixels)
        assert (
            largest_difference(pixels, frame * (np.iinfo(frame.dtype).max / (2**bits - 1))) < 0.51
        )
    with pytest.raises(ImageError, match="holds 3 frames"):
        read_picture(data)
    with pytest.raises(ImageError, match="no frame 3: the file holds 3"):
        read_picture(data, ReadOptions(frame=3))


@pytest.mark.parametrize("size", [(8, 16), (9, 12), (600, 3)])
def test_the_size_is_checked_from_the_header(size):
    data = exact(noise(size=size))
    with pytest.raises(LimitError, match=f"{size[1]} x {size[0]}"):
        read_picture(data, ReadOptions(max_pixels=10))
    with pytest.raises(ImageError, match="no frame 1"):
        read_picture(data, ReadOptions(frame=1))


def test_a_recompressed_jpeg_keeps_its_profile_tags_and_orientation():
    jpeg = saved(
        ramps(), "JPEG", quality=98, subsampling=0, exif=exif_block(6), icc_profile=WIDE_PROFILE
    )
    picture = read_picture(
        bytes(imagecodecs.jpegxl_encode_jpeg(jpeg)), ReadOptions(keep_metadata=True)
    )
    assert largest_difference(picture.pixels, np.rot90(ramps(), -1)) <= 5
    assert (picture.metadata.icc, picture.warnings) == (WIDE_PROFILE, [])
    assert b"A maker" in picture.metadata.exif


@pytest.mark.skipif(not hasattr(imagecodecs, "jpegxl_info"), reason="it gives no profile")
def test_a_supplied_profile_is_kept():
    picture = read_picture(EXACT_WITH_PROFILE)
    np.testing.assert_array_equal(picture.pixels, SMALL)
    after_date = slice(36, None)
    assert (picture.metadata.icc[after_date], picture.warnings) == (WIDE_PROFILE[after_date], [])


def test_a_withheld_profile_is_named(monkeypatch):
    monkeypatch.setattr(imagecodecs, "jpegxl_info", None, raising=False)
    picture = read_picture(EXACT_WITH_PROFILE)
    np.testing.assert_array_equal(picture.pixels, SMALL)
    assert "colour profile" in only(picture.warnings)


def test_a_lossy_file_with_a_profile_comes_out_in_srgb():
    picture = read_picture(LOSSY_WITH_PROFILE)
    expected = read_picture(
        saved(SMALL, "PNG", icc_profile=WIDE_PROFILE), ReadOptions(strip=True)
    ).pixels
    assert np.abs(picture.pixels - expected.astype(int)).mean() < 3
    assert "converted to sRGB" in only(picture.warnings)


def test_a_spelled_out_colour_space_becomes_a_profile():
    primaries = struct.pack(">8I", 31270, 32900, 64000, 33000, 21000, 71000, 15000, 6000)
    source = with_chunks(saved(SMALL, "PNG"), (b"gAMA", (55556).to_bytes(4)), (b"cHRM", primaries))
    expected = read_picture(source, ReadOptions(strip=True)).pixels
    assert (
        largest_difference(read_picture(SPELLED_OUT, ReadOptions(strip=True)).pixels, expected) <= 1
    )


def test_a_container_with_parts_packed_tags_and_a_gain_map():
    codestream, xmp = exact(noise(), usecontainer=False), packet()
    data = SIGNATURE + box(b"jxlp", bytes(4), codestream[:3]) + box(b"jhgm", b"a map")
    data += box(b"brob", b"xml ", imagecodecs.brotli_encode(xmp))
    data += box(b"jxlp", b"\x80\0\0\1", codestream[3:])
    picture = read_picture(data, ReadOptions(keep_metadata=True))
    np.testing.assert_array_equal(picture.pixels, noise())
    assert picture.metadata.xmp == xmp
    assert "gain map" in only(picture.warnings)


def test_floating_point_and_truncated_files_are_refused():
    with pytest.raises(ImageError, match="floating-point"):
        read_picture(exact(np.zeros((4, 4), np.float32)))
    data = exact(noise())
    for length in range(2, len(data), 11):
        with pytest.raises(ImageError, match="truncated"):
            read_picture(data[:length])
