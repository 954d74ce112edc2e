"""Write the files that the browser's tests need beside the golden ones, into the folder named."""

import io
import json
import struct
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image, ImageCms

import inpaintcodec
from inpaintcodec.format.container import Contents, pack
from inpaintcodec.format.header import exact_header
from inpaintcodec.format.metadata import pack_metadata
from inpaintcodec.format.tiled import pack_tiled, packed_part, unpack_any
from inpaintcodec.images.profiles import deciding_profile
from inpaintcodec.images.write_png import png_bytes
from inpaintcodec.picture import Metadata, Picture

GOLDEN = Path(__file__).parents[2] / "tests/format/golden/valid"
# Linear light, with sRGB's primaries in another order, so no colour is near its samples.
PRIMARIES = (31270, 32900, 30000, 60000, 15000, 6000, 64000, 33000)
CHUNKS = ((b"gAMA", struct.pack(">I", 100_000)), (b"cHRM", struct.pack(">8I", *PRIMARIES)))
MARKUP = b"</pre><img src=x onerror=\"document.title='run'\">"


def main(folder: Path) -> None:
    pixels = np.array([[[200, 40, 90], [30, 120, 60]], [[60, 60, 60], [90, 20, 160]]], np.uint8)
    profile = deciding_profile(Metadata(png_chunks=CHUNKS), grey=False)
    kinds = {"profile": Metadata(profile, xmp=MARKUP * 20), "chunks": Metadata(png_chunks=CHUNKS)}
    for name, metadata in kinds.items():
        section = pack_metadata(metadata)
        contents = Contents(exact_header(2, 2, 3, 8), b"", pixels.tobytes(), metadata=section)
        (folder / f"{name}.ipc").write_bytes(pack(contents))
    picture, srgb = Image.fromarray(pixels), ImageCms.createProfile("sRGB")
    shown = ImageCms.profileToProfile(picture, io.BytesIO(profile), srgb).convert("RGBA")
    name = ImageCms.getProfileDescription(io.BytesIO(profile)).strip()
    expected = {"colours": list(shown.tobytes()), "profile": name, "xmp": (MARKUP * 20).decode()}
    (folder / "expected.json").write_text(json.dumps(expected))
    Image.new("RGB", (2, 2), (255, 0, 255)).save(folder / "magenta.png")
    Image.new("RGB", (2, 2), (0, 255, 0)).save(folder / "green.jpg", quality=100)
    Image.new("L", (5, 3)).save(folder / "misfit.png")
    write_tiled(folder)
    write_exact(folder)
    write_measurements(folder)


def write_tiled(folder: Path) -> None:
    """A golden file without its colour chunks, which a browser would apply, and two cuts of it."""
    tiled = unpack_any((GOLDEN / "v3-tiles-photograph.ipc").read_bytes(), None)
    data = pack_tiled(replace(tiled, metadata=b""))
    tile_bytes = sum(len(packed_part(tile)) for tile in tiled.tiles)
    for name, end in {"tiles": None, "cut": -40, "only-preview": -tile_bytes}.items():
        (folder / f"{name}.ipc").write_bytes(data[:end])


def write_exact(folder: Path) -> None:
    """A file that takes many seconds to decode, one too wide for a canvas, and two small ones."""
    noise = np.random.default_rng(0).integers(0, 256, (24, 32, 4), np.uint8)
    # The decoder finds that these bytes are no stream only after its last sample.
    endless = np.random.default_rng(1).bytes(12_000_000)
    files = {
        "slow": pack(Contents(exact_header(3000, 3000, 3, 8), b"", endless)),
        "wide": pack(Contents(exact_header(70_000, 1, 1, 8), b"", bytes(70_000))),
        "lossless": inpaintcodec.encode(noise, lossless=True, effort=1),
        "bounded": inpaintcodec.encode(noise[..., :3], max_error=3, effort=1),
    }
    for name, data in files.items():
        (folder / f"{name}.ipc").write_bytes(data)
    Image.fromarray(noise).save(folder / "lossless.png")


def write_measurements(folder: Path) -> None:
    """Ramps of 8 x 4 samples, originals that are higher by a known amount, and a tiled file."""
    ramp = np.arange(32).reshape(4, 8)
    depths, heights = (1000 + 10 * ramp).astype(np.uint16), (ramp / 10 - 1).astype(np.float32)
    heights[0, 1] = np.nan
    for name, samples in {"depths": depths, "heights": heights}.items():
        (folder / f"{name}.ipc").write_bytes(inpaintcodec.encode(samples, lossless=True, effort=1))
    (folder / "depths.png").write_bytes(png_bytes(Picture(depths + 31)))
    np.save(folder / "heights.npy", heights + np.float32(0.31))
    # Many values that are on no grid, and recur, are stored as a long table.
    random = np.random.default_rng(2)
    listed = random.choice(random.random(1000), (64, 96))
    (folder / "listed.ipc").write_bytes(inpaintcodec.encode(listed, tile=32, effort=1))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
