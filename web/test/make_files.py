"""Write the files that the browser's tests need beside the golden ones, into the folder named."""

import io
import json
import struct
import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageCms

from inpaintcodec.format.container import Contents, pack
from inpaintcodec.format.header import exact_header
from inpaintcodec.format.metadata import pack_metadata
from inpaintcodec.images.profiles import deciding_profile
from inpaintcodec.picture import Metadata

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


if __name__ == "__main__":
    main(Path(sys.argv[1]))
