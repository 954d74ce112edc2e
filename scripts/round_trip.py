"""Run folders of pictures through encode and decode, and check them with an independent reader.

    python scripts/round_trip.py FOLDER... [--psnr DB] [FLAGS FOR ENCODE]

The reader is pypng for PNG, and Pillow for the rest. Nothing is imported from inpaintcodec.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import png
from PIL import Image, ImageOps

COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
VERDICTS = ("passed", "refused", "failed")
# The report rounds its PSNR.
REPORT_SLACK_DB = 0.011


class Reading(NamedTuple):
    """Upright samples of 8 or 16 bits. A picture without transparency has an opaque alpha."""

    colour: np.ndarray
    alpha: np.ndarray
    chunks: dict[bytes, bytes]


def read(path: Path) -> Reading:
    data = path.read_bytes()
    if data[1:4] == b"PNG":
        pixels = read_png(data)
        chunks = dict(png.Reader(bytes=data).chunks())
    else:
        image = ImageOps.exif_transpose(Image.open(path))
        mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
        pixels, chunks = np.asarray(image.convert(mode + "A")), {}
    colour_chunks = {name: chunks[name] for name in COLOUR_CHUNKS if name in chunks}
    if b"eXIf" in chunks:
        pixels = turned(pixels, Image.open(path).getexif())
    return Reading(pixels[..., :-1], pixels[..., -1], colour_chunks)


def read_png(data: bytes) -> np.ndarray:
    """Return the samples with an alpha channel, from whichever of its three sources."""
    width, height, rows, info = png.Reader(bytes=data).read()
    samples = np.array(list(rows), np.int64).reshape(height, width, info["planes"])
    if info["planes"] == 1 and not info["greyscale"]:
        palette = np.array([(*entry, 255)[:4] for entry in info["palette"]], np.uint8)
        return palette[samples[..., 0]]
    largest = 2 ** info["bitdepth"] - 1
    if not info["alpha"]:
        samples = np.dstack([samples, largest * (samples != info.get("transparent", -1)).any(2)])
    return samples.astype(np.uint16) if largest > 255 else (samples * 255 // largest).astype("u1")


def turned(pixels: np.ndarray, exif: Image.Exif) -> np.ndarray:
    """Let Pillow turn a picture of pixel numbers, since it cannot hold 16-bit colour."""
    height, width, channels = pixels.shape
    numbers = Image.fromarray(np.arange(height * width, dtype=np.int32).reshape(height, width))
    numbers.info["exif"] = exif.tobytes()
    return pixels.reshape(-1, channels)[np.asarray(ImageOps.exif_transpose(numbers))]


def faults(original: Reading, decoded: Reading, wanted: float, reported: float) -> str | None:
    """Say what is wrong, if anything. A wrong orientation shows in the size or in the PSNR."""
    if decoded.colour.shape != original.colour.shape:
        return f"the size or channels are {decoded.colour.shape}, not {original.colour.shape}"
    if decoded.colour.dtype != original.colour.dtype:
        return f"the depth is {decoded.colour.dtype}, not {original.colour.dtype}"
    if not np.array_equal(decoded.alpha, original.alpha):
        return "the alpha differs"
    if not original.chunks.items() <= decoded.chunks.items():
        return "a colour chunk was lost"
    error = (decoded.colour.astype(float) - original.colour)[original.alpha > 0]
    peak = np.iinfo(original.colour.dtype).max
    psnr = 10 * math.log10(peak**2 / np.mean(error**2)) if error.any() else math.inf
    if psnr < wanted or not math.isclose(psnr, reported, abs_tol=REPORT_SLACK_DB):
        return f"the PSNR is {psnr:.3f} dB, where {wanted} was asked for and {reported} reported"
    return None


def run(*arguments: str | Path) -> subprocess.CompletedProcess:
    command = [sys.executable, "-m", "inpaintcodec", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def judge(path: Path, report: dict | None, result: Path, log: str, psnr: float) -> tuple[str, str]:
    """Return one of ``VERDICTS``, and the reason for it."""
    message = next((line for line in log.splitlines() if f"{path}: " in line), "")
    try:
        original = read(path)
    except Exception as error:
        if report is None and message and "unexpected" not in message:
            return "refused", message
        return "failed", f"{path}: not refused with a cause, though unreadable: {error}"
    if report is None or not result.exists():
        return "failed", message or f"{path}: there is no output"
    fault = faults(original, read(result), psnr, report["psnr"] or math.inf)
    return ("failed", f"{path}: {fault}") if fault else ("passed", "")


def check_folder(folder: Path, psnr: float, flags: list[str]) -> Counter:
    suffixes = Image.registered_extensions()
    paths = [path for path in sorted(folder.rglob("*")) if path.suffix.lower() in suffixes]
    counts: Counter = Counter()
    with tempfile.TemporaryDirectory() as work:
        packed, decoded = Path(work, "packed"), Path(work, "decoded")
        options = ["--json", "--quiet", "--psnr", str(psnr), *flags]
        encoding = run("encode", "-r", folder, "--output-dir", packed, *options)
        decoding = run("decode", "-r", packed, "--output-dir", decoded, "--quiet")
        lines = map(json.loads, encoding.stdout.splitlines())
        reports = {Path(line["input"]): line for line in lines if "psnr" in line}
        print(decoding.stderr, end="", file=sys.stderr)
        for path in paths:
            result = decoded / path.relative_to(folder).with_suffix(".png")
            verdict, reason = judge(path, reports.get(path), result, encoding.stderr, psnr)
            counts[verdict] += 1
            if reason:
                print(f"{verdict}: {reason}", file=sys.stderr)
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--psnr", type=float, default=32.0, help="the target; 32 by default")
    arguments, flags = parser.parse_known_args()
    results = {folder: check_folder(folder, arguments.psnr, flags) for folder in arguments.folders}
    print("| Folder | Files | Passed | Broken, and refused | Failed |\n" + "| --- " * 5 + "|")
    for folder, counts in results.items():
        cells = " | ".join(str(counts[verdict]) for verdict in VERDICTS)
        print(f"| {folder.name} | {counts.total()} | {cells} |")
    sys.exit(any(counts["failed"] or not counts for counts in results.values()))


if __name__ == "__main__":
    main()
