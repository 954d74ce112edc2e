"""An .ipc file of one picture: a header and its sections, as in docs/format.md.

Nothing here needs NumPy, so that a file can be described quickly.
"""

from dataclasses import dataclass, field

from inpaintcodec.format import envelope
from inpaintcodec.format.envelope import CHECKSUM_BYTES, SIGNATURE_BYTES, sealed
from inpaintcodec.format.fields import FieldReader, FieldWriter, malformed, too_new
from inpaintcodec.format.header import EXACT, Header, read_header, write_header
from inpaintcodec.format.metadata import needs_format_3
from inpaintcodec.picture import Alpha
from inpaintcodec.runtime.limits import check_size

TILED_VERSION = 3
"""From this format on, a bit after the size says whether the file is tiled."""


@dataclass(frozen=True)
class Contents:
    """A header and the coded sections.

    ``alpha`` is exact alpha, which each version codes in its own way, and ``missing`` marks the
    pixels without data. An exact file has neither: all its samples are in ``values``.
    """

    header: Header
    masks: bytes
    values: bytes
    alpha: bytes = b""
    metadata: bytes = b""
    steps: bytes = b""
    missing: bytes = b""
    least_version: int = field(default=1, compare=False)

    @property
    def version(self) -> int:
        """The earliest format that can hold this."""
        sections = 3 if needs_format_3(self.metadata) else 2 if self.steps else 1
        return max(self.header.version, sections, self.least_version)


def pack(contents: Contents) -> bytes:
    fields, version = FieldWriter(), contents.version
    fields.number(contents.header.width)
    fields.number(contents.header.height)
    if version >= TILED_VERSION:
        fields.bits(0, 1)
    return sealed(envelope.signature(version) + pack_body(fields, contents, version))


def unpack(data: bytes, max_pixels: int | None) -> Contents:
    """Check a file without tiles, and cut it into sections.

    Raises ``FormatError``, or ``LimitError`` if the picture is too large to decode. With
    ``max_pixels=None``, for a caller that will not decode, any size passes.
    """
    data = bytes(data)
    version = envelope.check_envelope(data)
    fields = FieldReader(data[SIGNATURE_BYTES:-CHECKSUM_BYTES])
    size = fields.positive("width"), fields.positive("height")
    if version >= TILED_VERSION and fields.bits(1):
        raise malformed("its table of tiles is not whole")
    return unpack_body(fields, size, version, max_pixels)


def pack_body(fields: FieldWriter, contents: Contents, version: int) -> bytes:
    """Return ``fields`` with the header and the lengths, and then the sections."""
    header = contents.header
    if _has_alpha_section(header) != bool(contents.alpha):
        raise ValueError("a file of points has an alpha section exactly when its alpha is exact")
    write_header(fields, header, version, len(contents.steps))
    fields.bits(bool(contents.metadata), 1)
    if contents.metadata:
        fields.number(len(contents.metadata))
    sections = [contents.metadata]
    if header.model != EXACT:
        if contents.alpha:
            fields.number(len(contents.alpha))
        if header.layout.no_data is not None:
            fields.number(len(contents.missing))
        fields.number(len(contents.masks))
        sections += [contents.alpha, contents.missing, contents.steps, contents.masks]
    return b"".join([fields.finish(), *sections, contents.values])


def unpack_body(
    fields: FieldReader, size: tuple[int, int], version: int, max_pixels: int | None
) -> Contents:
    header, steps_length = read_header(fields, size, version)
    if max_pixels is not None:
        check_size(*size, max_pixels, header.decoding_bytes)
    inpainted = header.model != EXACT
    lengths = [
        fields.positive("metadata length") if fields.bits(1) else 0,
        fields.positive("alpha length") if _has_alpha_section(header) else 0,
        fields.number() if inpainted and header.layout.no_data is not None else 0,
        steps_length,
        fields.number() if inpainted else 0,
    ]
    metadata, alpha, missing, steps, masks, values = fields.sections(lengths)
    contents = Contents(header, masks, values, alpha, metadata, steps, missing, version)
    if version < 3 and needs_format_3(metadata):
        raise too_new("metadata")
    if contents.version > version:
        raise malformed("it has too many pixels for stored edges")
    return contents


def _has_alpha_section(header: Header) -> bool:
    return header.layout.alpha is Alpha.EXACT and header.model != EXACT
