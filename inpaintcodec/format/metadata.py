"""The metadata section: a byte of flags for the usual cases, then records for the rest."""

from inpaintcodec.format.fields import FieldReader, FieldWriter, malformed, too_new
from inpaintcodec.picture import PNG_COLOUR_CHUNKS, Metadata
from inpaintcodec.runtime.limits import check_metadata_size

_SRGB_PROFILE = 0x01
_COMPRESSED = 0x10
_MORE_RECORDS = 0x20
_RESERVED = 0xC0

# What a PNG chunk holds when it describes sRGB. Each is one flag.
_SRGB_CHROMATICITIES = (31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)
_USUAL_CHUNKS = {
    0x02: (b"gAMA", (45455).to_bytes(4)),
    0x04: (b"cHRM", b"".join(value.to_bytes(4) for value in _SRGB_CHROMATICITIES)),
    0x08: (b"sRGB", b"\0"),
}

_RECORD_NAMES = (b"icc", b"exif", b"xmp", *PNG_COLOUR_CHUNKS)
_MORE_NAMES = (b"geo", b"sBIT")

_ZSTD_LEVEL = 19
_ZSTD_LONGEST_HEADER = 18


def pack_metadata(metadata: Metadata) -> bytes:
    """Return the section, which is empty when there is nothing to store."""
    tags = [(b"icc", metadata.icc), (b"exif", metadata.exif), (b"xmp", metadata.xmp)]
    tags += [(b"geo", metadata.geo), (b"sBIT", metadata.sbit)]
    records = {name: data for name, data in [*tags, *metadata.png_chunks] if data}
    flags = _SRGB_PROFILE if metadata.srgb and not metadata.icc else 0
    for flag, (name, usual) in _USUAL_CHUNKS.items():
        if records.get(name) == usual:
            flags |= flag
            del records[name]
    if not records:
        return bytes([flags]) if flags else b""
    flags |= _MORE_RECORDS if records.keys() & _MORE_NAMES else 0
    body = _join_records(records, _names(flags))
    check_metadata_size(len(body))
    compressed = _compress(body)
    if len(compressed) < len(body):
        return bytes([flags | _COMPRESSED]) + compressed
    return bytes([flags]) + body


def needs_format_3(section: bytes) -> bool:
    return bool(section and section[0] & _MORE_RECORDS)


def unpack_metadata(section: bytes) -> Metadata:
    """Undo ``pack_metadata``, or raise ``FormatError`` or ``LimitError``."""
    if not section:
        return Metadata()
    flags, body = section[0], section[1:]
    if flags & _RESERVED:
        raise too_new("metadata")
    if flags & _COMPRESSED:
        body = _decompress(body)
    check_metadata_size(len(body))
    records = _split_records(body, _names(flags)) if body else {}
    usual = dict(chunk for flag, chunk in _USUAL_CHUNKS.items() if flags & flag)
    srgb = bool(flags & _SRGB_PROFILE)
    if records.keys() & usual.keys() or (srgb and b"icc" in records):
        raise malformed("its metadata has both a flag and a record for the same thing")
    records |= usual
    chunks = tuple((name, records[name]) for name in PNG_COLOUR_CHUNKS if name in records)
    if any(len(data) != PNG_COLOUR_CHUNKS[name] for name, data in chunks):
        raise malformed("a colour chunk in its metadata has the wrong length")
    icc, exif, xmp, geo, sbit = map(records.get, (b"icc", b"exif", b"xmp", *_MORE_NAMES))
    return Metadata(icc, srgb, chunks, exif, xmp, geo, sbit)


def _names(flags: int) -> tuple[bytes, ...]:
    return _RECORD_NAMES + _MORE_NAMES if flags & _MORE_RECORDS else _RECORD_NAMES


def _join_records(records: dict[bytes, bytes], names: tuple[bytes, ...]) -> bytes:
    fields = FieldWriter()
    for name in names:
        fields.number(len(records.get(name, b"")))
    return fields.finish() + b"".join(records.get(name, b"") for name in names)


def _split_records(body: bytes, names: tuple[bytes, ...]) -> dict[bytes, bytes]:
    fields = FieldReader(body)
    *records, rest = fields.sections([fields.number() for _ in names])
    if rest:
        raise malformed("its metadata has bytes after the last record")
    return {name: data for name, data in zip(names, records, strict=True) if data}


def _compress(body: bytes) -> bytes:
    import zstandard

    return zstandard.ZstdCompressor(_ZSTD_LEVEL, write_content_size=True).compress(body)


def _decompress(frame: bytes) -> bytes:
    """Unpack one frame into a buffer of the size that it declares, which it cannot outgrow."""
    import zstandard

    try:
        size = zstandard.get_frame_parameters(frame[:_ZSTD_LONGEST_HEADER]).content_size
        if size in (0, zstandard.CONTENTSIZE_UNKNOWN):
            raise malformed("its compressed metadata does not declare a size")
        check_metadata_size(size)
        return zstandard.ZstdDecompressor().decompress(frame, allow_extra_data=False)
    except zstandard.ZstdError:
        raise malformed("its metadata cannot be decompressed") from None
