"""Generated pictures, files and profiles for the tests of reading and writing."""

import io
import itertools
import struct

import imagecodecs
import numpy as np
import pillow_heif
import png
import tifffile
from PIL import Image

WIDE_PROFILE = imagecodecs.cms_profile("adobergb")
XMP = b'<x:xmpmeta><rdf:Description tiff:Orientation="6" title="caf\xc3\xa9"/></x:xmpmeta>'


def noise(channels=3, maximum=255, size=(9, 13), seed=0):
    shape = size if channels == 1 else (*size, channels)
    dtype = np.uint8 if maximum < 256 else np.uint16
    return np.random.default_rng(seed).integers(0, maximum + 1, shape).astype(dtype)


def ramps(channels=3, maximum=255, size=(32, 48)):
    """A smooth picture with no symmetry, which survives a lossy format."""
    y, x = np.meshgrid(*(np.linspace(0, 1, side) for side in size), indexing="ij")
    layers = np.dstack([0.7 * x + 0.3 * y, y, 1 - 0.8 * x, 0.2 + 0.8 * x * y][:channels])
    samples = np.rint(layers * maximum).astype(np.uint8 if maximum < 256 else np.uint16)
    return samples[..., 0] if channels == 1 else samples


def saved(image, format_name, **options):
    file = io.BytesIO()
    image = Image.fromarray(image) if isinstance(image, np.ndarray) else image
    image.save(file, format_name, **options)
    return file.getvalue()


def pypng_file(samples, **options):
    file = io.BytesIO()
    height, width = samples.shape[:2]
    png.Writer(width, height, **options).write(file, samples.reshape(height, -1).tolist())
    return file.getvalue()


def with_chunks(file, *extra):
    """Insert (type, data) pairs after a PNG's header."""
    header, *rest = png.Reader(bytes=file).chunks()
    result = io.BytesIO()
    png.write_chunks(result, [header, *extra, *rest])
    return result.getvalue()


def tiff_file(samples, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, samples, metadata=None, **options)
    return file.getvalue()


def exif_block(orientation):
    exif = Image.Exif()
    exif[274], exif[271] = orientation, "A maker"
    return exif.tobytes()


def opened(data):
    return Image.open(io.BytesIO(data))


def heic_file(samples, mode="RGB", *others, **options):
    file = io.BytesIO()
    heif = pillow_heif.from_bytes(mode, samples.shape[1::-1], samples.tobytes())
    for other in others:
        heif.add_frombytes(mode, other.shape[1::-1], other.tobytes())
    heif.save(file, quality=-1, chroma=444, **options)
    return file.getvalue()


def box(name, *parts):
    body = b"".join(parts)
    return (8 + len(body)).to_bytes(4) + name + body


def packet(attributes="", elements=""):
    """XMP with one description."""
    rdf = '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    description = f'<rdf:Description rdf:about="" {attributes}>{elements}</rdf:Description>'
    return f'<x:xmpmeta xmlns:x="adobe:ns:meta/">{rdf}{description}</rdf:RDF></x:xmpmeta>'.encode()


def only(warnings):
    assert len(warnings) == 1, warnings
    return warnings[0]


def cmyk_profile():
    """A printer whose every ink prints neutral grey, so that using the profile is easy to see."""
    ramp = bytes(range(256))
    corners = itertools.product((0, 1), repeat=4)
    lab = b"".join(bytes([255 - 60 * sum(inks), 128, 128]) for inks in corners)
    identity = struct.pack(">9i", *(65536 * np.eye(3, dtype=int)).ravel())
    table = b"mft1" + bytes([0, 0, 0, 0, 4, 3, 2, 0]) + identity + 4 * ramp + lab + 3 * ramp
    tags = struct.pack(">I4sII", 1, b"A2B0", 144, len(table))
    header = struct.pack(">I4xI12s12x4s", 144 + len(table), 0x02100000, b"prtrCMYKLab ", b"acsp")
    white = struct.pack(">3i", 63190, 65536, 54061)
    return (header.ljust(68, b"\0") + white).ljust(128, b"\0") + tags + table


def largest_difference(first, second):
    assert first.shape == second.shape
    return np.abs(first.astype(int) - second).max()
