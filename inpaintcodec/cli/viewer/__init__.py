"""The viewer's page. ``page.html`` and ``decoder.wasm`` are built from ``web/``."""

import base64
import json
import os
import tempfile
import webbrowser
from collections.abc import Sequence
from pathlib import Path

from inpaintcodec.cli.console import as_text
from inpaintcodec.errors import InpaintCodecError
from inpaintcodec.format.weights import weights_file
from inpaintcodec.picture import Picture

_TEMPLATE = Path(__file__).with_name("page.html")
_MODULE = Path(__file__).with_name("decoder.wasm")
_PLACEHOLDER = "<!--CONTENTS-->"


def page_bytes(
    files: Sequence[tuple[str, bytes]], original: tuple[str, Picture] | None, max_pixels: int
) -> bytes:
    """Return a page that holds these named files, and all that it takes to decode any other."""
    assets = [_MODULE, *sorted(weights_file("entropy", 0).parent.glob("*.npz"))]
    contents = {
        "assets": {path.name: _base64(path.read_bytes()) for path in assets},
        "files": [
            {"name": label, "data": _base64(data)}
            for label, (_, data) in zip(_labels([name for name, _ in files]), files, strict=True)
        ],
        "original": _original(*original) if original else None,
        "maxPixels": max_pixels,
    }
    # Without a "<", no name can end the element or open a comment in it.
    text = json.dumps(contents).replace("<", "\\u003c")
    element = f'<script id="contents" type="application/json">{text}</script>'
    return _TEMPLATE.read_text("utf-8").replace(_PLACEHOLDER, element, 1).encode()


def open_in_browser(page: bytes) -> str:
    """Open a private temporary file, and return its name. It stays, for the browser to read."""
    descriptor, name = tempfile.mkstemp(".html", "inpaintcodec-")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(page)
        if not webbrowser.open(Path(name).as_uri()):
            raise InpaintCodecError("found no browser to open; write the page with -o page.html")
    except BaseException:
        Path(name).unlink()
        raise
    return name


def _labels(names: list[str]) -> list[str]:
    """Leave out the folders that all share: a page may be sent to others."""
    paths = [Path(os.path.normpath(Path(name).absolute())) for name in names]
    shared = len(os.path.commonprefix([path.parent.parts for path in paths]))
    # Under an ASCII locale, a name in UTF-8 arrives as bare bytes.
    spelled = (os.fsencode(Path(*path.parts[shared:])) for path in paths)
    return [as_text(name.decode(errors="surrogateescape")) for name in spelled]


def _original(name: str, picture: Picture) -> dict[str, object]:
    """Describe the original: a PNG, or the bare samples of a type that PNG cannot hold."""
    from inpaintcodec.images.write_png import png_bytes

    pixels, label = picture.pixels, _labels([name])[0]
    if pixels.dtype.name in ("uint8", "uint16"):
        return {"name": label, "data": _base64(png_bytes(picture)), "samples": None}
    samples = {"type": pixels.dtype.name, "width": pixels.shape[1], "height": len(pixels)}
    data = pixels.astype(pixels.dtype.newbyteorder("<")).tobytes()
    return {"name": label, "data": _base64(data), "samples": samples}


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
