"""Our bytes over each peer's at an equal SSIMULACRA2, Butteraugli and PSNR.

    python -m benchmarks.rate_distortion IMAGES/kodak [--codecs visual avif] [--rates 0.2 0.5]

Every point is kept in the cache, so a second run measures only what is missing. Given none of our
own codecs, it measures the peers between the two --scores.
"""

import argparse
import sys
from dataclasses import replace
from functools import partial
from operator import attrgetter
from pathlib import Path
from statistics import geometric_mean, mean, median
from typing import Any, NamedTuple

from benchmarks.common import load, table
from benchmarks.curves import LEVELS, bjontegaard_ratio, bytes_ratio, climb
from benchmarks.points import Bench, Point, in_processes, parse_with_shared_flags
from inpaintcodec.cli.peers import AVIF_IQ, JPEG, JPEG_2000, JPEG_XL, WEBP, Peer
from inpaintcodec.options import DEFAULT_QUALITY

TUNES = ("visual", "psnr")
PEER_FLAGS = ("avif", "avif-slow", "jxl", "webp", "jpeg2000", "jpeg")
# Each measure, and the tuning of ours that is held to it.
CONTESTS = (
    ("SSIMULACRA2", "visual"),
    ("Butteraugli", "visual"),
    ("PSNR", "psnr"),
    ("PSNR", "visual"),
)


class Rival(NamedTuple):
    """A peer as it runs for some measures. Each rung of its ladder adds about half the bytes."""

    name: str
    peer: Peer
    ladder: tuple[int, ...]
    measures: tuple[str, ...] = tuple(LEVELS)


class Result(NamedTuple):
    """One picture's points."""

    pixels: int
    ours: dict[str, list[Point]]  # By tuning, in the order of the rates.
    qualities: dict[int, Point]
    peers: dict[str, dict[str, list[Point]]]  # By name and measure.


def avif(speed: int) -> list[Rival]:
    def tuned(tune: str) -> Peer:
        def options(quality: int) -> dict[str, Any]:
            return AVIF_IQ.options(quality) | {"speed": speed, "advanced": {"tune": tune}}

        return replace(AVIF_IQ, options=options)

    name, scores = f"AVIF, speed {speed}", ("SSIMULACRA2", "Butteraugli")
    return [
        Rival(name, tuned("iq"), (0, 7, 16, 27, 38, 49, 61, 74, 88, 95, 99), scores),
        Rival(name, tuned("psnr"), (0, 10, 21, 33, 46, 60, 76, 91, 99), ("PSNR",)),
    ]


def rivals(arguments: argparse.Namespace) -> list[Rival]:
    ladders = {
        "jxl": (JPEG_XL, (0, 35, 75, 120, 170, 225, 285, 350, 420, 520)),
        "webp": (WEBP, (0, 2, 7, 20, 45, 75, 87, 95, 100)),
        "jpeg2000": (JPEG_2000, tuple(range(680, 1900, 105))),
        "jpeg": (JPEG, (1, 5, 9, 15, 26, 48, 74, 88, 96, 100)),
    }
    by_flag = {flag: [Rival(peer.name, peer, ladder)] for flag, (peer, ladder) in ladders.items()}
    by_flag |= {"avif": avif(4), "avif-slow": avif(arguments.avif_speed)}
    return [rival for flag in PEER_FLAGS if flag in arguments.codecs for rival in by_flag[flag]]


def measure(arguments: argparse.Namespace, path: Path) -> Result:
    bench = Bench(load(path), arguments.cache)
    encode = partial(bench.ours, effort=arguments.effort)
    tunes = [tune for tune in TUNES if tune in arguments.codecs and arguments.rates]
    ours = {tune: [encode(tune=tune, bpp=rate) for rate in arguments.rates] for tune in tunes}
    asked = arguments.qualities if "visual" in arguments.codecs else []
    qualities = {quality: encode(tune="visual", quality=quality) for quality in asked}
    peers: dict[str, dict[str, list[Point]]] = {}
    for rival in rivals(arguments):
        wanted = [
            (LEVELS[name], LEVELS[name](point))
            for name, tune in CONTESTS
            for point in ours.get(tune, [])
            if name in rival.measures
        ]
        if not set(TUNES) & set(arguments.codecs):
            wanted = [(attrgetter("ssimulacra2"), score) for score in arguments.scores]
        if wanted:
            points = climb(partial(bench.peer, rival.peer), rival.ladder, wanted)
            peers.setdefault(rival.name, {}).update(dict.fromkeys(rival.measures, points))
    print(f"measured {path.name}", file=sys.stderr, flush=True)
    return Result(bench.pixels.shape[0] * bench.pixels.shape[1], ours, qualities, peers)


def ratios_at(results: list[Result], name: str, tune: str, peer: str, rate: int) -> list[float]:
    """Return the ratio of bytes at our rate of that index, for the pictures that have one."""
    pairs = ((result.ours[tune][rate], result.peers[peer][name]) for result in results)
    return list(filter(None, (bytes_ratio(*pair, LEVELS[name]) for pair in pairs)))


def cell(ratios: list[float]) -> str:
    return f"{geometric_mean(ratios) - 1:+.1%} ({len(ratios)})" if ratios else "none reach it"


def contest_table(results: list[Result], rates: list[float], name: str, tune: str) -> str:
    peers, rows = list(results[0].peers), []
    for index, rate in enumerate(rates):
        own = mean(getattr(result.ours[tune][index], name.lower()) for result in results)
        cells = [cell(ratios_at(results, name, tune, peer, index)) for peer in peers]
        rows.append([rate, f"{own:.2f}", *cells])
    if len(rates) > 1:
        rows.append([f"BD-rate, {rates[0]} to {rates[-1]}", ""])
        for peer in peers:
            pairs = ((result.ours[tune], result.peers[peer][name]) for result in results)
            ratios = (bjontegaard_ratio(*pair, LEVELS[name]) for pair in pairs)
            rows[-1].append(cell(list(filter(None, ratios))))
    return table(["Our bits a pixel", f"Our mean {name}", *peers], rows)


def tuning_table(results: list[Result], rates: list[float]) -> str:
    rows = []
    for index, rate in enumerate(rates):
        pairs = [(result.ours["visual"][index], result.ours["psnr"][index]) for result in results]
        costs = [plain.psnr - visual.psnr for visual, plain in pairs]
        gain = mean(visual.ssimulacra2 - plain.ssimulacra2 for visual, plain in pairs)
        sizes = geometric_mean(visual.size / plain.size for visual, plain in pairs)
        rows.append(
            [rate, f"{mean(costs):.2f}", f"{max(costs):.2f}", f"{gain:+.1f}", f"{sizes - 1:+.1%}"]
        )
    head = ["Bits a pixel", "Mean cost, dB", "Greatest cost, dB", "SSIMULACRA2", "Bytes"]
    return table(head, rows)


def quality_table(results: list[Result]) -> str:
    rows = []
    for quality in results[0].qualities:
        points = [result.qualities[quality] for result in results]
        scores = [point.ssimulacra2 for point in points]
        span = f"{max(scores) - min(scores):.1f} ({min(scores):.1f} to {max(scores):.1f})"
        decibels = mean(point.psnr for point in points)
        bpp = mean(8 * result.qualities[quality].size / result.pixels for result in results)
        rows.append([quality, f"{mean(scores):.1f}", span, f"{decibels:.2f}", f"{bpp:.3f}"])
    return table(["Quality", "Mean SSIMULACRA2", "Span", "Mean PSNR", "Bits a pixel"], rows)


def time_table(results: list[Result]) -> str:
    seconds: dict[str, list[float]] = {}
    for result in results:
        curves = {f"`{tune}`": points for tune, points in result.ours.items()}
        curves |= {peer: next(iter(by_name.values())) for peer, by_name in result.peers.items()}
        for codec, points in curves.items():
            seconds.setdefault(codec, []).extend(point.seconds for point in points)
    return table(list(seconds), [[f"{median(times):.2f}" for times in seconds.values()]])


def report(results: list[Result], rates: list[float]) -> str:
    first = results[0]
    sections = {
        f"Bytes at an equal {name}, tuned `{tune}`": contest_table(results, rates, name, tune)
        for name, tune in CONTESTS
        if tune in first.ours
    }
    if len(first.ours) == len(TUNES):
        sections["`visual` against `psnr` at an equal size"] = tuning_table(results, rates)
    if first.qualities:
        sections[f"Qualities, of which {DEFAULT_QUALITY:g} is the default"] = quality_table(results)
    if first.ours or first.peers:
        sections["Median seconds of one processor to encode"] = time_table(results)
    return "\n".join(f"## {title}\n\n{text}" for title, text in sections.items())


def draw(results: list[Result], rates: list[float], path: Path) -> None:
    """Draw each mean that covers at least half of the pictures."""
    from matplotlib import pyplot, ticker

    contests = [(name, tune) for name, tune in CONTESTS[:3] if tune in results[0].ours]
    size = (3.8 * len(contests), 3.8)
    figure, (axes,) = pyplot.subplots(
        1, len(contests), figsize=size, sharey=True, squeeze=False, layout="constrained"
    )
    for axis, (name, tune) in zip(axes, contests, strict=True):
        for peer in results[0].peers:
            columns = (ratios_at(results, name, tune, peer, at) for at in range(len(rates)))
            means = [
                geometric_mean(ratios) - 1 if 2 * len(ratios) >= len(results) else None
                for ratios in columns
            ]
            axis.plot(rates, means, marker="o", markersize=4, label=peer)
        axis.axhline(0, color="black")
        axis.set(xscale="log", xlabel="Our bits a pixel", title=f"Equal {name} (tune {tune})")
        axis.set_xticks(rates, map(str, rates))
        axis.yaxis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))
        axis.minorticks_off()
        axis.grid(alpha=0.3)
    axes[0].set_ylabel("Our bytes over the peer's, less 1")
    axes[-1].legend(fontsize="small")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add, codecs = parser.add_argument, [*TUNES, *PEER_FLAGS]
    add("folder", type=Path)
    add("--pictures", nargs="+", default=["*"], metavar="PATTERN", help="names without .png")
    add("--codecs", nargs="+", choices=codecs, default=[c for c in codecs if c != "avif-slow"])
    add("--avif-speed", type=int, default=0, help="the speed of avif-slow")
    add("--rates", nargs="*", type=float, default=[0.1, 0.2, 0.5, 1.0], help="our bits a pixel")
    add("--qualities", nargs="*", type=int, default=[25, 50, 75, 100])
    add("--scores", nargs=2, type=float, default=[15, 88], metavar=("LOW", "HIGH"))
    add("--figure", type=Path, metavar="FILE.png")
    arguments = parse_with_shared_flags(parser)
    arguments.rates.sort()
    found = (arguments.folder.glob(f"{pattern}.png") for pattern in arguments.pictures)
    paths = sorted(set().union(*found))
    if not paths:
        parser.error(f"no picture matches in {arguments.folder}")
    if arguments.figure and not (arguments.rates and set(TUNES) & set(arguments.codecs)):
        parser.error("--figure needs a rate, and visual or psnr among the codecs")
    results = list(in_processes(partial(measure, arguments), paths, arguments.jobs))
    print(f"{len(paths)} pictures. Brackets hold the number of them in a mean.\n")
    print(report(results, arguments.rates))
    if arguments.figure:
        draw(results, arguments.rates, arguments.figure)


if __name__ == "__main__":
    main()
