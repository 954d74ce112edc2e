"""What a PNG's ancillary chunks say: colour, tags, resolution and text."""

import struct
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from inpaintcodec.images.exif import bare_exif
from inpaintcodec.images.png_chunks import XMP_KEYWORD, Chunk
from inpaintcodec.images.readers.raster import Raster, Request
from inpaintcodec.images.resolution import METRE, resolution_of
from inpaintcodec.images.texts import Text, as_text
from inpaintcodec.picture import PNG_COLOUR_CHUNKS, Metadata
from inpaintcodec.runtime.limits import MAX_METADATA_BYTES, check_metadata_size

_XMP = XMP_KEYWORD.decode()
# ImageMagick's keywords for binary data, and the field of ``Metadata`` that each stands for.
_HEXADECIMAL = {
    f"Raw profile type {name}": kind
    for kind, names in {"exif": ("exif", "APP1"), "icc": ("icc", "icm"), "xmp": ("xmp",)}.items()
    for name in names
}


def described(samples: np.ndarray, chunks: list[Chunk], request: Request) -> Raster:
    """Return the samples with all that the chunks say of them."""
    named = dict(reversed(chunks))
    colour_chunks = []
    for name, length in PNG_COLOUR_CHUNKS.items():
        if len(named.get(name, b"")) == length:
            colour_chunks.append((name, named[name]))
        elif name in named:
            leave_out(name, request)
    icc = named.get(b"iCCP") and _inflate(b"iCCP", named[b"iCCP"].partition(b"\0")[2][1:], request)
    blocks, texts = sort_texts(list(_texts(chunks, request)))
    exif = bare_exif(named.get(b"eXIf") or blocks.get("exif"))
    icc = icc or blocks.get("icc")
    sbit = named.get(b"sBIT") or None
    metadata = Metadata(icc, False, tuple(colour_chunks), exif, blocks.get("xmp"), sbit=sbit)
    x, y, metric = struct.unpack(">IIB", named.get(b"pHYs", b"")[:9].ljust(9, b"\0"))
    resolution = resolution_of(x, y, METRE if metric else None)
    return Raster(samples, metadata, resolution=resolution, texts=texts)


def sort_texts(texts: Sequence[tuple[str, bytes]]) -> tuple[dict[str, bytes], list[Text]]:
    """Part the texts that hold ``exif``, ``icc`` or ``xmp`` from those that are for people."""
    blocks: dict[str, bytes] = {}
    for keyword, text in texts:
        if keyword == _XMP and text:
            blocks["xmp"] = text
        elif keyword in _HEXADECIMAL:
            with suppress(ValueError):  # A name and a length come before the digits.
                digits = b"".join(text.split()[2:]).decode()
                blocks.setdefault(_HEXADECIMAL[keyword], bytes.fromhex(digits))
    return blocks, [(keyword, as_text(text)) for keyword, text in texts if _is_prose(keyword)]


def leave_out(name: bytes, request: Request) -> None:
    colours = ", so colours may look different" * (name == b"iCCP" or name in PNG_COLOUR_CHUNKS)
    request.flaw(f"its {name.decode()} chunk is damaged and is left out{colours}")


def _is_prose(keyword: str) -> bool:
    return keyword != _XMP and keyword not in _HEXADECIMAL


def _texts(chunks: list[Chunk], request: Request) -> Iterator[tuple[str, bytes]]:
    """Yield each keyword with its text. Prose is unpacked only if it will be kept."""
    total, seen = 0, set()
    for name, data in chunks:
        if name not in (b"tEXt", b"zTXt", b"iTXt"):
            continue
        label, _, text = data.partition(b"\0")
        keyword = label.decode("latin-1")
        if keyword in seen or (_is_prose(keyword) and not request.keep_metadata):
            continue
        if name == b"zTXt":
            text = _inflate(name, text[1:], request)
        elif name == b"iTXt":
            compressed, text = text.startswith(b"\1"), text[2:].split(b"\0", 2)[-1]
            text = _inflate(name, text, request) if compressed else text
        if _is_prose(keyword):
            check_metadata_size(total := total + len(text))
        else:
            seen.add(keyword)
        yield keyword, text


def _inflate(name: bytes, data: bytes, request: Request) -> bytes:
    """Stop one byte past the limit on metadata, which is enough to be refused if it is kept."""
    inflater = zlib.decompressobj()
    with suppress(zlib.error):
        inflated = inflater.decompress(data, MAX_METADATA_BYTES + 1)
        if inflater.eof or len(inflated) > MAX_METADATA_BYTES:
            return inflated
    leave_out(name, request)
    return b""
