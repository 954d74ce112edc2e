"""What the golden files of every version are made from."""

from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image

from inpaintcodec.format.container import pack, unpack
from inpaintcodec.format.envelope import sealed
from inpaintcodec.format.fields import FieldWriter
from inpaintcodec.picture import Metadata


def cat() -> Image.Image:
    return Image.open(Path(__file__).resolve().parents[2] / "examples" / "cat.png")


def scene(channels: int, peak: int = 255, shape: tuple[int, int] = (18, 23)) -> np.ndarray:
    """Return slopes with a disc on them. Alpha is a larger disc with a soft edge."""
    y, x = np.meshgrid(*(np.linspace(0, 1, side) for side in shape), indexing="ij")
    radius = np.hypot(x - 0.55, y - 0.45)
    disc = radius < 0.25
    colours = [0.1 + 0.5 * x + 0.35 * disc, 0.8 - 0.6 * y * ~disc, 0.5 + 0.3 * np.sin(6 * x * y)]
    layers = colours[: 3 if channels > 2 else 1]
    if channels % 2 == 0:
        layers.append(np.clip((0.46 - radius) * 9, 0, 1))
    pixels = np.rint(np.dstack(layers) * peak).astype(np.uint8 if peak == 255 else np.uint16)
    return pixels[..., 0] if channels == 1 else pixels


def with_header(data: bytes, **fields) -> bytes:
    contents = unpack(data, None)
    return pack(replace(contents, header=replace(contents.header, **fields)))


def every_record() -> Metadata:
    exif = Image.Exif()
    exif[270] = "A disc on slopes"
    chunks = {b"gAMA": (70_000).to_bytes(4), b"cHRM": bytes(range(32)), b"sRGB": b"\1"}
    chunks |= {b"cICP": bytes([12, 13, 0, 1]), b"mDCV": bytes(range(24)), b"cLLI": bytes(range(8))}
    icc = imagecodecs.cms_profile("gray", gamma=1.8)
    xmp = "<x:xmpmeta>a disc, ø 14</x:xmpmeta>".encode()
    return Metadata(icc, False, tuple(chunks.items()), exif.tobytes()[6:], xmp)


def header_only(width: int, *fields: tuple[int, int], version: int = 1) -> bytes:
    """Return a square picture's size, then these (value, bits) fields, then zeros."""
    writer = FieldWriter()
    writer.number(width)
    writer.number(width)
    for value, bits in [*fields, (0, 32)]:
        writer.bits(value, bits)
    return sealed(b"IPC" + bytes([version]) + writer.finish())
