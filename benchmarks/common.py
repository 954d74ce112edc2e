"""What the benchmarks share: pictures and tables."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image

from inpaintcodec.images.read import read_picture

FIGURES = Path(__file__).resolve().parents[1] / "docs" / "figures"
RESULTS = Path("build/benchmarks")
OURS = "inpaintcodec"

Rows = Iterator[list[str]]
"""A table, its head first."""


def pictures_in(folder: Path, every: int = 1) -> list[Path]:
    paths = sorted(path for path in folder.iterdir() if path.suffix in (".png", ".jpg", ".heic"))
    return paths[every // 2 :: every]


def load(path: Path) -> np.ndarray:
    """Read grey or RGB pixels. Transparency is laid over white, as not every peer has alpha."""
    if path.suffix == ".heic":
        return read_picture(path.read_bytes()).pixels
    with Image.open(path) as image:
        if image.mode == "L":
            return np.array(image)
        white = Image.new("RGBA", image.size, "white")
        return np.array(Image.alpha_composite(white, image.convert("RGBA")).convert("RGB"))


def busiest(pixels: np.ndarray, height: int, width: int) -> np.ndarray:
    """Crop a picture to this size where most of its pixels change, or mirror it."""
    changes = np.diff(np.atleast_3d(pixels), axis=1).any(axis=2)
    corners = (
        range(0, max(have - want, 0) + 1, 64)
        for have, want in zip(pixels.shape, (height, width), strict=False)
    )
    top, left = max(
        product(*corners),
        key=lambda at: np.count_nonzero(changes[at[0] : at[0] + height, at[1] : at[1] + width]),
    )
    crop = pixels[top : top + height, left : left + width]
    margins = (0, height - crop.shape[0]), (0, width - crop.shape[1]), (0, 0)
    return np.pad(crop, margins[: crop.ndim], "symmetric")


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n"
