"""Write the golden files that are missing from tests/format/golden.

    python scripts/make_golden.py [--replace]

A released file must open forever, so --replace is only for a version that is not yet released.
"""

import argparse
import json
import shutil
import sys
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
import zstandard
from PIL import Image

from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.pipeline import encode_picture
from inpaintcodec.encoder.rate_control import meet_target
from inpaintcodec.encoder.routes import edges
from inpaintcodec.encoder.targets import target_of
from inpaintcodec.format.container import Header, pack, unpack
from inpaintcodec.format.fields import FieldWriter
from inpaintcodec.format.metadata import pack_metadata
from inpaintcodec.images.write_png import png_bytes
from inpaintcodec.model import Model
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Layout, Metadata, Picture
from inpaintcodec.runtime.limits import MAX_METADATA_BYTES

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from tests.format.golden_files import GOLDEN, decode_with_digest, thinned  # noqa: E402
from tests.format.wild_files import edge_contents  # noqa: E402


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


def encoded(pixels: np.ndarray, metadata: Metadata | None = None, strengths=(0, 0), **options):
    """Encode, and set the prior's strengths, so that what a file covers is not left to chance."""
    options = {"psnr": 33 if pixels.itemsize == 1 else None, "threads": 1} | options
    if "model" not in options:
        options.setdefault("tension", 1)
    picture = Picture(pixels, metadata or Metadata())
    data = encode_picture(picture, EncodeOptions(prior=False, **options)).data
    return with_header(data, prior=strengths)


def encoded_with_edges(pixels: np.ndarray, psnr: float) -> bytes:
    job = Job.of(Picture(pixels), EncodeOptions(psnr=psnr, threads=1), None)
    return meet_target(edges.start(job, target_of(job))).decoded[0]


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
    cat = np.asarray(Image.open(ROOT / "examples" / "cat.png"))
    mirrored = np.pad(cat, ((0, 850), (0, 850), (0, 0)), "symmetric")
    yield "two-tiles-colour", encoded(mirrored[40:137, :1099], strengths=(6, 6), psnr=32, effort=1)
    yield "four-tiles-grey", encoded(mirrored[:1031, :1042, 1], strengths=(7, 0), psnr=26, effort=1)
    terraces = mirrored[:270, :390, 1] // 32 * 32 + mirrored[:270, :390, 0] // 8
    yield "edges-many-points", encoded_with_edges(terraces, 41)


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


def valid_files() -> Iterator[tuple[str, bytes]]:
    grey, colour = scene(1), scene(3)
    photograph = np.asarray(Image.open(ROOT / "examples" / "cat.png").resize((54, 35)))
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


def sealed(body: bytes) -> bytes:
    return body + zlib.crc32(body).to_bytes(4, "little")


def header_only(width: int, *fields: tuple[int, int]) -> bytes:
    """Return a square picture's size, then these (value, bits) fields, then zeros."""
    writer = FieldWriter()
    writer.number(width)
    writer.number(width)
    for value, bits in [*fields, (0, 32)]:
        writer.bits(value, bits)
    return sealed(b"IPC\1" + writer.finish())


def invalid_envelopes(good: bytes) -> Iterator[tuple[str, str, bytes]]:
    yield "empty", "damaged", b""
    yield "signature", "foreign", sealed(b"IPD" + good[3:-4])
    yield "truncated", "damaged", good[:-1]
    yield "flipped-bit", "damaged", good[:30] + bytes([good[30] ^ 4]) + good[31:]
    yield "appended", "damaged", good + b"\n"
    yield "version-0", "malformed", sealed(b"IPC\0" + good[4:-4])
    yield "version-2", "newer", sealed(b"IPC\2" + good[4:-4])
    yield "short-header", "malformed", sealed(good[:8])
    yield "short-section", "malformed", sealed(good[:20])
    yield "zero-width", "malformed", header_only(0)
    yield "too-many-pixels", "too large", header_only(2**31 - 1, (0, 10))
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


def add(folder: str, name: str, data: bytes, note: str) -> bool:
    """Write a file and its line in the folder's list, unless the file is there already."""
    path, listing = GOLDEN / folder / f"{name}.ipc", GOLDEN / f"{folder}.json"
    if path.exists():
        return False
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    notes = json.loads(listing.read_text()) if listing.exists() else {}
    listing.write_text(json.dumps(notes | {name: note}, indent=2, sort_keys=True) + "\n")
    print(f"{folder}/{path.name}: {len(data)} bytes")
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replace", action="store_true", help="write every file anew")
    replacing = parser.parse_args().replace
    files = dict([*valid_files(), *edge_files()])
    if replacing and GOLDEN.exists():
        shutil.rmtree(GOLDEN)
    for name, data in files.items():
        picture, digest = decode_with_digest(data)
        if add("valid", name, data, digest):
            (GOLDEN / "valid" / f"{name}.png").write_bytes(png_bytes(picture))
    for name, data in large_files():
        picture, digest = decode_with_digest(data)
        if add("large", name, data, digest):
            sample = Picture(thinned(picture.pixels))
            (GOLDEN / "large" / f"{name}.png").write_bytes(png_bytes(sample))
    good = files["alpha-exact"]
    for name, kind, data in [*invalid_envelopes(good), *invalid_sections(good)]:
        add("invalid", name, data, kind)
    for name, data in invalid_edges(files["edges-grey"]):
        add("invalid", f"edges-{name}", data, "malformed")


if __name__ == "__main__":
    main()
