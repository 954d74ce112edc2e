"""PSNR, SSIM and SSIMULACRA2 beside the peers of ``compare``, at equal file size.

    python -m benchmarks.equal_size IMAGES [--sets previews trui ...] [--tune visual]

IMAGES holds the folders kodak and paper. Prints tables for each set, and draws
the curves for the docs.
"""

import argparse
import math
from bisect import bisect_right
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from benchmarks.common import FIGURES, OURS, load, table
from benchmarks.points import Bench, Point, in_processes, parse_with_shared_flags
from inpaintcodec.cli.peers import PEERS, Peer

# Each measure's label, and its decimal places.
FIELDS = {"psnr": ("PSNR, dB", 2), "ssim": ("SSIM", 3), "ssimulacra2": ("SSIMULACRA2", 1)}
# How many settings lie between those that are measured, by format.
STRIDES = {"AVIF": 6, "JPEG": 3, "WEBP": 3, "JPEG2000": 15, "JPEGXL": 15}
KODAK_PIXELS = 768 * 512


class Set(NamedTuple):
    pattern: str
    sizes: dict[str, int]
    prepare: Callable[[np.ndarray], np.ndarray] = np.asarray


def preview(pixels: np.ndarray) -> np.ndarray:
    size = (pixels.shape[1] // 4, pixels.shape[0] // 4)
    return np.asarray(Image.fromarray(pixels).resize(size, Image.Resampling.LANCZOS))


def in_bytes(*sizes: int) -> dict[str, int]:
    return {f"{size:,} bytes": size for size in sizes}


SETS = {
    "kodak": Set(
        "kodak/*.png", {f"{bpp} bpp": int(bpp * KODAK_PIXELS / 8) for bpp in (0.1, 0.25, 0.5, 1.0)}
    ),
    "previews": Set("kodak/*.png", in_bytes(300, 800, 2000), preview),
    "trui": Set("paper/trui.png", in_bytes(1700)),
}

Row = dict[str, Point | None]


def peer_at(bench: Bench, peer: Peer, size: float) -> Point | None:
    """Interpolate a peer in log(bytes) between the settings around ``size``. Never extrapolate."""
    grid = [*peer.settings[: -1 : STRIDES[peer.format]], peer.settings[-1]]
    high = bisect_right(grid, size, key=lambda setting: bench.peer(peer, setting).size)
    if not 0 < high < len(grid):
        return None
    below, above = (bench.peer(peer, setting) for setting in grid[high - 1 : high + 1])
    share = math.log(size / below.size) / math.log(above.size / below.size)
    return Point(size, *(a + share * (b - a) for a, b in zip(below[1:], above[1:], strict=True)))


def measure(arguments: argparse.Namespace, name: str, size: int, path: Path) -> Row:
    bench = Bench(SETS[name].prepare(load(path)), arguments.cache)
    ours = bench.ours(size=size, effort=arguments.effort, tune=arguments.tune)
    return {OURS: ours} | {peer.name: peer_at(bench, peer, ours.size) for peer in PEERS}


def difference(rows: list[Row], peer: str, field: str, digits: int) -> str:
    """Our mean minus the peer's, over the pictures where the peer reaches the size."""
    gaps = [getattr(row[OURS], field) - getattr(row[peer], field) for row in rows if row[peer]]
    if not gaps:
        return "none reach it"
    return f"{np.mean(gaps):+.{digits}f}" + (f" ({len(gaps)})" if len(gaps) < len(rows) else "")


def tables(results: dict[str, list[Row]], sizes: dict[str, int]) -> str:
    parts = []
    for field, (_, digits) in FIELDS.items():
        lines = [
            [label, f"{np.mean([getattr(row[OURS], field) for row in rows]):.{digits}f}"]
            + [difference(rows, peer.name, field, digits) for peer in PEERS]
            for label, rows in results.items()
        ]
        parts.append(
            table(["Size", field.upper(), *(f"Against {peer.name}" for peer in PEERS)], lines)
        )
    shares = [row[OURS].size / sizes[label] for label, rows in results.items() for row in rows]
    return "\n".join([*parts, f"Files are {min(shares):.1%} to {max(shares):.1%} of the size."])


def draw_curves(results: dict[str, list[Row]], name: str) -> None:
    """Draw each peer at our mean less the mean gap, so that a missing picture bends no curve."""
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(1, len(FIELDS), figsize=(12, 3.8), layout="constrained")
    for axis, (field, (label, _)) in zip(axes, FIELDS.items(), strict=True):
        for codec in (OURS, *(peer.name for peer in PEERS)):
            curve = []
            for rows in results.values():
                ours = np.mean([getattr(row[OURS], field) for row in rows])
                gaps = [
                    getattr(r[codec], field) - getattr(r[OURS], field) for r in rows if r[codec]
                ]
                if 2 * len(gaps) >= len(rows):
                    curve.append((np.mean([row[OURS].size for row in rows]), ours + np.mean(gaps)))
            if curve:
                style = {"color": "black", "linewidth": 2.2} if codec == OURS else {}
                axis.plot(*zip(*curve, strict=True), marker="o", markersize=4, label=codec, **style)
        axis.set(xscale="log", xlabel="Bytes", ylabel=label)
        sizes = SETS[name].sizes.values()
        axis.set_xticks(list(sizes), [f"{size:,}" for size in sizes])
        axis.minorticks_off()
        axis.grid(alpha=0.3)
    axes[0].legend()
    figure.savefig(FIGURES / f"rate-distortion-{name}.png", dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--tune", choices=("psnr", "visual"), default="psnr")
    arguments = parse_with_shared_flags(parser)
    for name in arguments.sets:
        paths = sorted(arguments.images.glob(SETS[name].pattern))
        if not paths:
            parser.error(f"no picture matches {arguments.images / SETS[name].pattern}")
        results = {
            label: list(
                in_processes(partial(measure, arguments, name, size), paths, arguments.jobs)
            )
            for label, size in SETS[name].sizes.items()
        }
        print(f"## {name}: {len(paths)} pictures\n")
        print(tables(results, SETS[name].sizes), end="\n\n", flush=True)
        if name in ("kodak", "previews"):
            draw_curves(results, name)


if __name__ == "__main__":
    main()
