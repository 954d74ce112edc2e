"""The envelope, the header and the metadata."""

import struct
import zlib
from types import SimpleNamespace

import zstandard

from .streams import Fields, Refused, must

RECORDS = {"icc": 0, "exif": 0, "xmp": 0}
RECORDS |= {"gAMA": 4, "cHRM": 32, "sRGB": 1, "cICP": 4, "mDCV": 24, "cLLI": 8}
FLAGGED = {
    0x01: ("icc", "plain sRGB"),
    0x02: ("gAMA", struct.pack(">I", 45455)),
    0x04: ("cHRM", struct.pack(">8I", 31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)),
    0x08: ("sRGB", b"\0"),
}
NONE, OPAQUE, EXACT, LOSSY = range(4)


def parse(data, max_pixels):
    """Return the header's fields and the sections."""
    must(data[:3] == b"IPC"[: len(data)], "foreign")
    must(len(data) >= 8 and zlib.crc32(data[:-4]) == int.from_bytes(data[-4:], "little"), "damaged")
    must(data[3] <= 2, "newer")
    must(data[3] >= 1)
    fields = Fields(data[4:-4])
    file = SimpleNamespace(width=fields.number(1), height=fields.number(1), colour=fields.bits(2))
    file.version, file.exact = data[3], file.colour == 3
    if file.exact:
        must(file.version == 2, "newer")
        file.channels, file.deep = fields.bits(2) + 1, fields.bits(1)
    else:
        parse_planes(fields, file)
    file.peak = 65535 if file.deep else 255
    file.no_data = parse_options(fields, file) if file.version == 2 else None
    must(file.width * file.height <= max_pixels, "too large")
    lengths = [fields.number(1) if fields.bits(1) else 0]
    if file.exact:
        file.metadata, file.samples = fields.cut(lengths)
        return file
    lengths += [fields.number(1) if file.alpha == EXACT else 0]
    lengths += [0 if file.no_data is None else fields.number(), file.steps_length, fields.number()]
    file.metadata, file.alpha_section, file.no_data_section, *rest = fields.cut(lengths)
    file.steps, file.masks, file.values = rest
    return file


def parse_planes(fields, file):
    file.alpha, file.deep = fields.bits(2), fields.bits(1)
    file.low, file.high = (fields.bits(16), fields.bits(16)) if file.deep else (0, 255)
    must(file.low <= file.high)
    file.model, file.parameter = parse_model(fields)
    file.step_code, file.strengths = fields.bits(10), (fields.bits(3), fields.bits(3))
    file.base = (1 + file.step_code % 32 / 32) * 2.0 ** (file.step_code // 32 - 16)
    file.colour_planes = 3 if file.colour == 2 else 1
    file.planes, file.points = file.colour_planes + (file.alpha == LOSSY), fields.number()
    must(file.points <= file.width * file.height * file.planes)
    must(file.model != "edges" or file.version == 2 or file.width * file.height <= 2**22)
    file.weight_set, file.axis, file.steps_length = 0, None, 0
    if file.version == 2:
        file.weight_set = fields.number()
        must(file.weight_set <= 1, "newer")
        if fields.bits(1):
            must(file.colour == 2)
            file.axis = [(fields.bits(7) - 64) / 64 for _ in "ab"]
        file.steps_length = fields.number()


def parse_options(fields, file):
    """Return V, or None."""
    no_data, previous = None, -1
    while fields.bits(1):
        tag = fields.bits(3)
        must(tag > previous)
        must(tag == 0, "newer")
        no_data, previous = fields.number(), tag
        must(no_data <= file.peak and (file.channels <= 2 if file.exact else file.colour == 0))
    return no_data


def parse_model(fields):
    code = fields.bits(5)
    must(code <= 18, "newer")
    if code in (0, 1, 18):
        return {0: "laplacian", 1: "biharmonic", 18: "edges"}[code], 0
    if code < 16:
        return ("tension", 2.0 ** (code - 8)) if code < 15 else ("tv", 0.05)
    parameter = fields.bits(10) / 10 ** fields.bits(3)
    must(0.01 <= parameter <= 100 if code == 16 else 0.0001 <= parameter <= 10)
    return "tension" if code == 16 else "tv", parameter


def parse_metadata(section):
    flags, body = section[0] if section else 0, section[1:]
    must(flags & 0xE0 == 0, "newer")
    if flags & 0x10:
        body = decompress(body)
    must(len(body) <= 2**24, "too large")
    found = dict(record for flag, record in FLAGGED.items() if flags & flag)
    if body:
        fields = Fields(body)
        *records, rest = fields.cut([fields.number() for _ in RECORDS])
        must(not rest)
        for (name, length), record in zip(RECORDS.items(), records, strict=True):
            if record:
                must(name not in found and length in (0, len(record)))
                found[name] = record
    return found


def decompress(frame):
    try:
        size = zstandard.frame_content_size(frame)
        must(size >= 1)
        must(size <= 2**24, "too large")
        return zstandard.ZstdDecompressor().decompress(frame, allow_extra_data=False)
    except zstandard.ZstdError:
        raise Refused("malformed") from None
