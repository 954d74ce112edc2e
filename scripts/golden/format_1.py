"""How the golden files of format 1 were made. Today's encoder would write other bytes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import zstandard
from PIL import Image

from inpaintcodec.encoder.pipeline import encode_picture
from inpaintcodec.format.container import pack, unpack
from inpaintcodec.format.envelope import sealed
from inpaintcodec.format.header import Header
from inpaintcodec.format.metadata import pack_metadata
from inpaintcodec.model import Model
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Layout, Metadata, Picture
from inpaintcodec.runtime.limits import MAX_METADATA_BYTES
from scripts.golden.tools import cat, every_record, header_only, scene, with_header
from tests.format.golden_files import file_of
from tests.format.wild_files import edge_contents


def encoded(pixels: np.ndarray, metadata: Metadata | None = None, strengths=(0, 0), **options):
    """Encode, and set the prior's strengths, so that what a file covers is not left to chance."""
    options = {"psnr": 33 if pixels.itemsize == 1 else None, "threads": 1} | options
    options |= {"tile": 0, "reduce": False}
    if "model" not in options:
        options.setdefault("tension", 1)
    picture = Picture(pixels, metadata or Metadata())
    data = encode_picture(picture, EncodeOptions(prior=False, **options)).data
    return with_header(data, prior=strengths)


def encoded_with_edges(pixels: np.ndarray, psnr: float) -> bytes:
    return encoded(pixels, model="edges", psnr=psnr)


def edge_files() -> Iterator[tuple[str, bytes]]:
    yield "edges-grey", encoded_with_edges(scene(1), 40)
    yield "edges-deep", encoded_with_edges(scene(1, 900) + 3000, 80)
    soft = np.asarray(Image.fromarray(scene(4, shape=(54, 69))).reduce(3))
    yield "edges-colour-alpha", encoded_with_edges(soft, 40)
    # A small picture gives an encoder no use for blends or coarse sources, so these are random.
    header = Header(135, 4, Layout(3, 3), Model("edges"), 20, (0, 0), 0)
    yield "edges-blends-sources", pack(edge_contents(np.random.default_rng(0), header, 0.25, 9))


def large_files() -> Iterator[tuple[str, bytes]]:
    """Files with thousands of points, the first two wider than a tile of the prior."""
    mirrored = np.pad(np.asarray(cat()), ((0, 850), (0, 850), (0, 0)), "symmetric")
    yield "two-tiles-colour", encoded(mirrored[40:137, :1099], strengths=(6, 6), psnr=32, effort=1)
    yield "four-tiles-grey", encoded(mirrored[:1031, :1042, 1], strengths=(7, 0), psnr=26, effort=1)
    terraces = mirrored[:270, :390, 1] // 32 * 32 + mirrored[:270, :390, 0] // 8
    yield "edges-many-points", encoded_with_edges(terraces, 41)


def valid_files() -> Iterator[tuple[str, bytes]]:
    grey, colour = scene(1), scene(3)
    photograph = np.asarray(cat().resize((54, 35)))
    yield "laplacian", (laplacian := encoded(grey, model="laplacian"))
    yield "biharmonic", encoded(grey, model="biharmonic")
    # A decoder does not care which model the points were chosen for.
    yield "tv", with_header(laplacian, model=Model("tv", 0.05))
    yield "tv-spelled-prior", with_header(laplacian, model=Model("tv", 0.2), prior=(6, 0))
    yield "tension", encoded(grey, tension=0.25)
    yield "tension-spelled", encoded(grey, tension=0.3)
    yield "colour", encoded(colour)
    eye = photograph[6:28, 14:43, 1]
    yield "prior-grey", encoded(eye, strengths=(7, 0), model="biharmonic", psnr=27)
    yield "prior-colour", encoded(colour, strengths=(6, 3))
    yield "photograph", encoded(photograph, strengths=(6, 6), psnr=30)
    yield "grey-as-opaque-rgba", encoded(np.dstack([grey] * 3 + [np.full_like(grey, 255)]))
    yield "alpha-exact", encoded(scene(4))
    yield "alpha-cut-out", encoded(np.dstack([grey, (scene(2)[..., 1] > 99) * np.uint8(255)]))
    yield "alpha-lossy", encoded(scene(4), strengths=(4, 6), lossy_alpha=True)
    yield "alpha-lossy-deep-grey", encoded(scene(2, 65535), lossy_alpha=True)
    yield "deep-colour-alpha", encoded(scene(4, 65535))
    yield "deep-narrow", encoded(scene(1, 900) + 3000)
    yield "one-pixel", encoded(scene(3, shape=(1, 1)))
    yield "one-row", encoded(scene(1, shape=(3, 300))[1:2])
    yield "one-column", encoded(scene(3, shape=(37, 3))[:, 1:2], strengths=(6, 6))
    noise = np.random.default_rng(0).integers(0, 256, (6, 7), np.uint8)
    yield "noise", encoded(noise, psnr=60)
    yield "metadata-records", encoded(grey, every_record())
    yield "metadata-plain-record", encoded(grey, Metadata(png_chunks=every_record().png_chunks[:1]))
    yield "metadata-flags", pack(replace(unpack(encoded(colour), None), metadata=b"\x0f"))
    yield from edge_files()


def invalid_envelopes(good: bytes) -> Iterator[tuple[str, str, bytes]]:
    yield "empty", "damaged", b""
    yield "signature", "foreign", sealed(b"IPD" + good[3:-4])
    yield "truncated", "damaged", good[:-1]
    yield "flipped-bit", "damaged", good[:30] + bytes([good[30] ^ 4]) + good[31:]
    yield "appended", "damaged", good + b"\n"
    yield "version-0", "malformed", sealed(b"IPC\0" + good[4:-4])
    yield "version-255", "newer", sealed(b"IPC\xff" + good[4:-4])
    yield "short-header", "malformed", sealed(good[:8])
    yield "short-section", "malformed", sealed(good[:20])
    yield "zero-width", "malformed", header_only(0)
    yield "too-many-pixels", "too large", header_only(2**31 - 1, (0, 10))
    large_edges = (0, 5), (18, 5), (0, 16), (1, 5)
    yield "edges-too-many-pixels", "malformed", header_only(2049, *large_edges)
    yield "reserved-colour", "newer", header_only(4, (3, 2))
    yield "reserved-model", "newer", header_only(4, (0, 5), (31, 5))
    yield "low-above-high", "malformed", header_only(4, (1, 5), (9, 16), (8, 16))
    yield "zero-tension", "malformed", header_only(4, (0, 5), (16, 5), (0, 13))
    yield "padding", "malformed", header_only(4, (0, 37), (1, 1))


def invalid_sections(good: bytes) -> Iterator[tuple[str, str, bytes]]:
    contents = unpack(good, None)
    header = contents.header
    headers = {
        "no-points": {"points": 0},
        "one-point-fewer": {"points": header.points - 1},
        "one-point-more": {"points": header.points + 1},
        "more-points-than-pixels": {"points": 10**6},
        "values-out-of-range": {"step_code": 1023},
    }
    for name, change in headers.items():
        yield name, "malformed", with_header(good, **change)
    for name in ("masks", "values", "alpha"):
        section = getattr(contents, name)
        yield f"short-{name}", "malformed", pack(replace(contents, **{name: section[:5]}))
        yield f"long-{name}", "malformed", pack(replace(contents, **{name: section + bytes(4)}))
    yield "alpha-divisor", "malformed", pack(replace(contents, alpha=b"\2" + contents.alpha[1:]))
    for name, kind, section in [
        ("reserved", "newer", b"\x80"),
        ("bomb", "too large", b"\x10" + zstandard.compress(bytes(MAX_METADATA_BYTES + 1))),
        ("frame", "malformed", pack_metadata(every_record())[:-3]),
        ("chunk", "malformed", pack_metadata(Metadata(png_chunks=((b"gAMA", b"abc"),)))),
        ("twice", "malformed", b"\1" + pack_metadata(Metadata(icc=b"abc"))[1:]),
    ]:
        yield f"metadata-{name}", kind, pack(replace(contents, metadata=section))


def invalid_edges(good: bytes) -> Iterator[tuple[str, bytes]]:
    contents = unpack(good, None)
    yield "prior", with_header(good, prior=(1, 0))
    yield "points", with_header(good, points=contents.header.points + 1)
    yield "short-cracks", pack(replace(contents, masks=contents.masks[:2]))
    yield "long-values", pack(replace(contents, values=contents.values + bytes(4)))


def invalid_files() -> Iterator[tuple[str, str, bytes]]:
    good = file_of("valid", "alpha-exact")
    yield from invalid_envelopes(good)
    yield from invalid_sections(good)
    for name, data in invalid_edges(file_of("valid", "edges-grey")):
        yield f"edges-{name}", "malformed", data
