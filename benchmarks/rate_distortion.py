"""PSNR and SSIM beside JPEG, JPEG 2000, WebP and AVIF, at equal file size.

    python -m benchmarks.rate_distortion IMAGES [--sets kodak previews ...] [--effort N]

IMAGES holds the folders kodak, paper, depth and graphics. Prints a table for each set, and draws
the curves for the docs.
"""

import argparse
import json
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

import inpaintcodec
from benchmarks.common import FIGURES, OURS, RESULTS, Score, load, peer_at, score, table
from inpaintcodec.cli.peers import PEERS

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
    "depth": Set("depth/*.png", in_bytes(1000, 2000)),
    "graphics": Set("graphics/*.png", in_bytes(4000, 8000)),
}

Row = dict[str, Score | None]


def measure(name: str, effort: int, case: tuple[Path, int]) -> Row:
    path, size = case
    pixels = SETS[name].prepare(load(path))
    data = inpaintcodec.encode(pixels, size=size, effort=effort, threads=1)
    kept = RESULTS / "files" / f"{name}-{path.stem}-{size}.ipc"
    kept.parent.mkdir(parents=True, exist_ok=True)
    kept.write_bytes(data)
    row: Row = {OURS: score(pixels, inpaintcodec.decode(data, threads=1), len(data))}
    return row | {peer.name: peer_at(peer, pixels, len(data)) for peer in PEERS}


def difference(rows: list[Row], peer: str, field: str, digits: int) -> str:
    """Our mean minus the peer's, over the pictures where the peer reaches the size."""
    gaps = [getattr(row[OURS], field) - getattr(row[peer], field) for row in rows if row[peer]]
    if not gaps:
        return "none reach it"
    return f"{np.mean(gaps):+.{digits}f}" + (f" ({len(gaps)})" if len(gaps) < len(rows) else "")


def tables(results: dict[str, list[Row]], sizes: dict[str, int]) -> str:
    parts = []
    for field, digits in (("psnr", 2), ("ssim", 3)):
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

    figure, axes = pyplot.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    for axis, field, label in zip(axes, ("psnr", "ssim"), ("PSNR, dB", "SSIM"), strict=True):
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
    parser.add_argument("--effort", type=int, default=5)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for name in arguments.sets:
            paths = sorted(arguments.images.glob(SETS[name].pattern))
            if not paths:
                parser.error(f"no picture matches {arguments.images / SETS[name].pattern}")
            run, results = partial(measure, name, arguments.effort), {}
            for label, size in SETS[name].sizes.items():
                results[label] = list(pool.map(run, [(path, size) for path in paths]))
                (RESULTS / f"{name}.json").write_text(json.dumps(results))
            print(
                f"## {name}: {len(paths)} pictures\n\n{tables(results, SETS[name].sizes)}\n",
                flush=True,
            )
            if name in ("kodak", "previews"):
                draw_curves(results, name)


if __name__ == "__main__":
    main()
