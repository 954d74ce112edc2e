"""What the benchmarks share: pictures and tables."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from PIL import Image

FIGURES = Path(__file__).resolve().parents[1] / "docs" / "figures"
RESULTS = Path("build/benchmarks")
OURS = "inpaintcodec"


def load(path: Path) -> np.ndarray:
    """Read grey or RGB pixels. Transparency is laid over white, as not every peer has alpha."""
    with Image.open(path) as image:
        if image.mode == "L":
            return np.array(image)
        white = Image.new("RGBA", image.size, "white")
        return np.array(Image.alpha_composite(white, image.convert("RGBA")).convert("RGB"))


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n"
