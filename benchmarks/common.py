"""What the benchmarks share: pictures, the peers' curves, and tables."""

import hashlib
import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import PIL
from PIL import Image

from inpaintcodec.cli.peers import Peer, decode_like
from inpaintcodec.metrics.fidelity import psnr, ssim

FIGURES = Path(__file__).resolve().parents[1] / "docs" / "figures"
RESULTS = Path("build/benchmarks")
OURS = "inpaintcodec"


class Score(NamedTuple):
    size: float
    psnr: float
    ssim: float


def load(path: Path) -> np.ndarray:
    """Read grey or RGB pixels. Transparency is laid over white, as not every peer has alpha."""
    with Image.open(path) as image:
        if image.mode == "L":
            return np.array(image)
        white = Image.new("RGBA", image.size, "white")
        return np.array(Image.alpha_composite(white, image.convert("RGBA")).convert("RGB"))


def score(original: np.ndarray, decoded: np.ndarray, size: int) -> Score:
    return Score(size, psnr(original, decoded), ssim(original, decoded))


def peer_at(peer: Peer, pixels: np.ndarray, size: int) -> Score | None:
    """Interpolate a peer in log(bytes) between the settings around ``size``. Never extrapolate."""
    grid = [*peer.settings[: -1 : 6 if peer.name == "AVIF" else 3], peer.settings[-1]]
    if peer.name == "JPEG 2000":
        # Its setting is a compression ratio, so the settings around a size are known.
        middle = len(peer.settings) - round(math.log(pixels.size / size) / math.log(1.005))
        grid = [at for at in range(middle - 60, middle + 61, 15) if at in peer.settings]
    low, high = -1, len(grid)
    while high - low > 1:
        middle = (low + high) // 2
        fits = _measure(peer, pixels, grid[middle]).size <= size
        low, high = (middle, high) if fits else (low, middle)
    if low < 0 or high == len(grid):
        return None
    below, above = (_measure(peer, pixels, grid[at]) for at in (low, high))
    share = math.log(size / below.size) / math.log(above.size / below.size)
    return Score(size, *(a + share * (b - a) for a, b in zip(below[1:], above[1:], strict=True)))


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n"


def _measure(peer: Peer, pixels: np.ndarray, setting: int) -> Score:
    """The peers do not change with our code, so their results are kept between runs."""
    key = hashlib.sha256(pixels.tobytes() + repr((pixels.shape, PIL.__version__)).encode())
    path = RESULTS / "peers" / f"{key.hexdigest()[:16]}-{peer.pillow_format}-{setting}.json"
    if not path.exists():
        data = peer.encode(pixels, setting)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(score(pixels, decode_like(data, pixels), len(data))))
    return Score(*json.loads(path.read_text()))
