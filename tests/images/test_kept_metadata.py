"""Tags, resolution and text on their way from each format to each, read back by other readers."""

import io
import struct
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import png
import pytest
import tifffile
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from inpaintcodec.format.metadata import pack_metadata, unpack_metadata
from inpaintcodec.images.exif import bare_exif
from inpaintcodec.images.read import read_picture
from inpaintcodec.images.write import picture_bytes
from inpaintcodec.options import ReadOptions
from inpaintcodec.picture import Metadata, Picture
from tests.images.samples import (
    XMP,
    exif_block,
    largest_difference,
    noise,
    only,
    opened,
    packet,
    ramps,
    saved,
    with_chunks,
)

TAGGED = ["png", "jpeg", "tiff", "webp", "avif"]
TEXTS = {
    "Title": 'A <b>"café"</b> & more',
    "Copyright": "© 日本",
    "Comment": "two\r\nlines",
    "parameters": "tiff:Orientation='6' </rdf:RDF> {}",
}


def kept(data):
    """Return the picture with its metadata as an .ipc file gives it back."""
    picture = read_picture(data, ReadOptions(keep_metadata=True))
    assert picture.warnings == []
    return replace(picture, metadata=unpack_metadata(pack_metadata(picture.metadata)))


def written(picture, name):
    data, warnings = picture_bytes(picture, name)
    assert warnings == []
    return data


def png_with_texts(**options):
    info = PngInfo()
    for keyword, text in TEXTS.items():
        info.add_text(keyword, text, zip=True)
    return saved(ramps(), "PNG", pnginfo=info, **options)


@pytest.mark.parametrize("target", [*TAGGED, "bmp"])
@pytest.mark.parametrize("source", ["PNG", "JPEG", "TIFF", "BMP"])
def test_the_resolution_comes_back(source, target):
    image = opened(written(kept(saved(ramps(), source, dpi=(300, 150))), target))
    if target not in ("webp", "avif"):
        assert image.info["dpi"] == pytest.approx((300, 150), abs=0.02)
    if target != "bmp":
        assert [image.getexif()[tag] for tag in (282, 283, 296)] == [300, 150, 2]


@pytest.mark.parametrize("target", ["gif", "ppm"])
def test_a_format_without_a_resolution_says_so(target):
    warnings = picture_bytes(kept(saved(noise(), "PNG", dpi=(300, 300))), target)[1]
    assert "resolution" in only(warnings)


def test_the_resolution_turns_with_the_picture():
    picture = kept(saved(ramps(), "JPEG", dpi=(300, 150), exif=exif_block(6)))
    assert opened(written(picture, "jpeg")).info["dpi"] == (150, 300)


def test_a_pixel_shape_without_a_unit_comes_back():
    data = with_chunks(saved(noise(), "PNG"), (b"pHYs", struct.pack(">IIB", 1, 4, 0)))
    assert opened(written(kept(data), "png")).info["aspect"] == (1, 4)
    info = opened(written(kept(data), "jpeg")).info
    assert (info["jfif_unit"], info["jfif_density"]) == (0, (1, 4))
    assert "stretched" in only(read_picture(data, ReadOptions(strip=True)).warnings)


@pytest.mark.parametrize("source", ["PNG", "JPEG", "TIFF", "BMP"])
def test_a_dropped_resolution_is_named_unless_it_says_nothing_or_was_stripped(source):
    data = saved(ramps(), source, dpi=(300, 300))
    assert "300 dpi" in only(read_picture(data).warnings)
    assert read_picture(data, ReadOptions(strip=True)).warnings == []
    for dpi in (72, 96):
        assert read_picture(saved(ramps(), source, dpi=(dpi, dpi))).warnings == []


@pytest.mark.parametrize("through", TAGGED)
def test_texts_come_back_through_every_format(through):
    between = written(kept(png_with_texts()), through)
    xmp = ElementTree.fromstring(opened(between).info["xmp"])
    assert xmp.findtext(".//{*}rights//{*}li") == TEXTS["Copyright"]
    again = kept(between)
    assert again.metadata.xmp == opened(between).info["xmp"]
    assert TEXTS.items() <= opened(written(again, "png")).text.items()


def test_texts_join_the_xmp_that_is_there():
    own = packet('xmlns:dc="http://purl.org/dc/elements/1.1/" dc:title="Another"')
    data = with_chunks(png_with_texts(), (b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + own))
    chunks = png.Reader(bytes=written(kept(data), "png")).chunks()
    titles = [body for _, body in chunks if body.startswith(b"Title\0")]
    assert [title.split(b"\0")[-1].decode() for title in titles] == ["Another", TEXTS["Title"]]
    broken = with_chunks(png_with_texts(), (b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + XMP))
    assert "its text is dropped" in only(
        read_picture(broken, ReadOptions(keep_metadata=True)).warnings
    )


@pytest.mark.parametrize("source", ["JPEG", "GIF"])
@pytest.mark.parametrize("target", ["jpeg", "gif"])
def test_a_comment_comes_back_as_one(source, target):
    data, _ = picture_bytes(kept(saved(ramps(), source, comment=b"A remark")), target)
    assert opened(data).info["comment"] == b"A remark"


def test_an_iptc_caption_becomes_text():
    record = b"\x1c\2\x78\0\4Boat"
    resources = b"Photoshop 3.0\0" + b"8BIM\4\4\0\0" + len(record).to_bytes(4) + record + b"\0"
    data = saved(ramps(), "JPEG", extra=b"\xff\xed" + (len(resources) + 2).to_bytes(2) + resources)
    assert opened(written(kept(data), "png")).text["Description"] == "Boat"


def camera_exif():
    exif = Image.Exif()
    exif.update({256: 48, 257: 32, 258: (8, 8, 8), 259: 6, 262: 6, 274: 6, 277: 3, 278: 7, 284: 2})
    exif.update({271: "A maker", 322: 16, 323: 16, 530: (2, 2), 531: 1})
    exif[34665] = {36867: "2001:02:03 04:05:06", 37500: b"A maker's note", 40962: 48, 40963: 32}
    exif[34853] = {1: "N"}
    return exif.tobytes()


@pytest.mark.parametrize("target", TAGGED)
@pytest.mark.parametrize("stored_unchanged", [False, True])
def test_the_sources_layout_is_never_copied(target, stored_unchanged):
    picture, block = kept(saved(ramps(), "PNG", exif=camera_exif())), bare_exif(camera_exif())
    if stored_unchanged:  # As the first release did.
        picture = Picture(picture.pixels, Metadata(exif=block))
    data = written(picture, target)
    image = opened(data)
    exif = image.getexif()
    camera = exif.get_ifd(34665)
    assert (camera[40962], camera[40963], camera[36867]) == (32, 48, "2001:02:03 04:05:06")
    assert (exif[271], exif.get_ifd(34853), exif.get(256, 32)) == ("A maker", {1: "N"}, 32)
    assert not {322, 530} & set(exif)
    assert largest_difference(np.asarray(image), np.rot90(ramps(), -1)) <= 6
    # A maker note may point to places in the block, so it must not move.
    assert data.index(b"A maker's note") - data.index(b"MM\0*") == block.index(b"A maker's note")


def test_a_deep_tiff_has_its_tags():
    picture = Picture(
        ramps(4, 65535), kept(png_with_texts(exif=camera_exif(), dpi=(300, 300))).metadata
    )
    page = tifffile.TiffFile(io.BytesIO(written(picture, "tiff"))).pages[0]
    np.testing.assert_array_equal(page.asarray(), picture.pixels)
    assert page.tags["ExifTag"].value["DateTimeOriginal"] == "2001:02:03 04:05:06"
    assert page.resolution == (300, 300)
    assert TEXTS["Copyright"].encode() in page.tags["XMP"].value


@pytest.mark.parametrize(("orientation", "stays"), [(1, True), (6, False)])
def test_a_thumbnail_stays_only_if_it_is_upright(orientation, stays):
    thumbnail = saved(noise(), "JPEG")
    main = struct.pack("<HHHIII", 1, 274, 3, 1, orientation, 26)
    second = struct.pack("<HHHIIHHIII", 2, 513, 4, 1, 56, 514, 4, 1, len(thumbnail), 0)
    exif = b"Exif\0\0II*\0\x08\0\0\0" + main + second + thumbnail
    assert (thumbnail in kept(saved(ramps(), "JPEG", exif=exif)).metadata.exif) == stays


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("target", TAGGED)
def test_exif_that_is_cut_anywhere_gives_a_sound_file(target):
    block = bare_exif(camera_exif())
    for length in range(1, len(block), 23):
        data, _ = picture_bytes(Picture(ramps(size=(8, 9)), Metadata(exif=block[:length])), target)
        assert np.asarray(opened(data)).shape == (8, 9, 3)
