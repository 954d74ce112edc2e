import struct
import tracemalloc

import pytest
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st

from inpaintcodec.errors import FormatError, LimitError
from inpaintcodec.format.metadata import pack_metadata, unpack_metadata
from inpaintcodec.picture import PNG_COLOUR_CHUNKS, Metadata
from inpaintcodec.runtime.limits import MAX_METADATA_BYTES

COMPRESSED = b"\x10"


@st.composite
def metadata(draw):
    blobs = st.none() | st.binary(min_size=1).map(lambda data: data * len(data))
    chunks = tuple(
        (name, draw(st.binary(min_size=length, max_size=length)))
        for name, length in PNG_COLOUR_CHUNKS.items()
        if draw(st.booleans())
    )
    icc = draw(blobs)
    return Metadata(icc, not icc and draw(st.booleans()), chunks, draw(blobs), draw(blobs))


@settings(derandomize=True, deadline=None)
@given(metadata())
def test_unpack_undoes_pack(original):
    assert unpack_metadata(pack_metadata(original)) == original


def test_nothing_costs_nothing_and_every_way_to_say_srgb_costs_one_byte():
    chromaticities = struct.pack(">8I", 31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)
    chunks = (b"gAMA", (45455).to_bytes(4)), (b"cHRM", chromaticities), (b"sRGB", b"\0")
    section = pack_metadata(usual := Metadata(srgb=True, png_chunks=chunks))
    assert (pack_metadata(Metadata()), len(section), unpack_metadata(section)) == (b"", 1, usual)


def test_text_is_compressed():
    assert len(pack_metadata(Metadata(xmp=b"<tag/>" * 1000))) < 60


def test_too_much_is_not_packed():
    with pytest.raises(LimitError, match="16 MiB"):
        pack_metadata(Metadata(icc=bytes(MAX_METADATA_BYTES)))


@pytest.mark.parametrize("declares_size", [True, False])
def test_a_bomb_is_refused_before_it_is_unpacked(declares_size):
    compressor = zstandard.ZstdCompressor(1, write_content_size=declares_size)
    section = COMPRESSED + compressor.compress(bytes(MAX_METADATA_BYTES + 1))
    tracemalloc.start()
    with pytest.raises(LimitError if declares_size else FormatError):
        unpack_metadata(section)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1 << 20


def test_a_frame_cannot_outgrow_its_declared_size():
    frame = bytearray(zstandard.compress(bytes(200)))
    frame[frame.index(200)] = 100
    with pytest.raises(FormatError, match="cannot be decompressed"):
        unpack_metadata(COMPRESSED + frame)


@pytest.mark.parametrize(
    ("section", "cause"),
    [
        (b"\x40", "newer format version"),
        (COMPRESSED, "cannot be decompressed"),
        (pack_metadata(Metadata(xmp=b"a" * 99)) + b"\0", "cannot be decompressed"),
        (pack_metadata(Metadata(xmp=b"abc"))[:-1], "past its end"),
        (pack_metadata(Metadata(xmp=b"abc")) + b"d", "after the last record"),
        (pack_metadata(Metadata(png_chunks=((b"gAMA", b"abc"),))), "wrong length"),
        (b"\1" + pack_metadata(Metadata(icc=b"abc"))[1:], "both a flag and a record"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_malformed_sections(section, cause):
    with pytest.raises(FormatError, match=cause):
        unpack_metadata(section)
