"""Encode crops of a folder of pictures, and generated ones, to make training samples.

python -m scripts.train.corpus PICTURES SAMPLES --count 400
"""

import argparse
import pickle
import zlib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from PIL import Image, ImageFilter

from inpaintcodec.encoder.choose_target import target_of
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.routes import exchange
from inpaintcodec.format.header import Header
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Picture
from scripts.train.artwork import depth_map, flat_artwork, text_page

SIDE = 320
GENERATORS = {"artwork": flat_artwork, "text": text_page, "depth": depth_map}
KINDS = {"photograph": 0.9, "artwork": 0.04, "text": 0.05, "depth": 0.01}
MODELS = {"auto": 0.96, "tension": 0.02, "laplacian": 0.01, "biharmonic": 0.01}
HELD_OUT_SHARE = 12
"""One sample in this many is kept from training. Its photographs are kept from it too."""


@dataclass(frozen=True)
class Sample:
    """One encoded picture, with the planes before and after."""

    kind: str
    held_out: bool
    header: Header
    step_map: bytes
    masks: list[np.ndarray]
    values: list[np.ndarray]
    original: np.ndarray
    inpainted: np.ndarray
    importance: np.ndarray


def read_samples(folders: list[Path]) -> Iterator[Sample]:
    """Yield the samples that this script wrote. They are pickles: read only your own."""
    for folder in folders:
        for path in sorted(folder.glob("*.pickle")):
            yield Sample(**pickle.loads(path.read_bytes()))


def _photograph(random: np.random.Generator, path: Path, side: int) -> np.ndarray:
    image = Image.open(path).convert("RGB")
    span = min(int(side * random.choice([1, 1, 1, 1, 1.25, 1.6])), *image.size)
    left, top = (int(random.integers(size - span + 1)) for size in image.size)
    box = (left, top, left + span, top + span)
    image = image.resize((side, side), Image.Resampling.LANCZOS, box)
    if random.random() < 0.25:
        image = image.filter(ImageFilter.UnsharpMask(1, int(random.integers(20, 90)), 0))
    pixels = np.array(image, np.float32)[:: random.choice([1, -1]), :: random.choice([1, -1])]
    if random.random() < 0.1:
        pixels = pixels[..., random.permutation(3)]
    if random.random() < 0.3:
        pixels += random.normal(0, random.uniform(0.5, 3), (side, side, 1))
    if random.random() < 0.06:
        pixels = pixels.mean(axis=2)
    return np.ascontiguousarray(np.rint(pixels).clip(0, 255), np.uint8)


def _options(
    random: np.random.Generator, fine: bool, arguments: argparse.Namespace
) -> EncodeOptions:
    model = str(random.choice(list(MODELS), p=list(MODELS.values())))
    tension = 2.0 ** int(random.integers(-3, 4)) if model == "tension" else None
    quality = random.uniform(70, 100) if fine else random.triangular(0, 35, 75)
    work = {"effort": arguments.effort, "tune": "visual", "threads": 1}
    return EncodeOptions(quality=quality, model=model, tension=tension, **work)


def _is_held_out(path: Path) -> bool:
    """Two versions of one scene, such as 07_crop and 07_half, go together."""
    scene = path.stem.removesuffix("_crop").removesuffix("_half")
    return zlib.crc32(scene.encode()) % HELD_OUT_SHARE == 0


def _write_sample(arguments: argparse.Namespace, paths: list[Path], index: int) -> None:
    random = np.random.default_rng([arguments.seed, index])
    kind = str(random.choice(list(KINDS), p=list(KINDS.values())))
    held_out, fine = index % HELD_OUT_SHARE == 0, random.random() < 0.06
    side = 3 * SIDE // 5 if fine else SIDE
    if kind == "photograph":
        pool = [path for path in paths if _is_held_out(path) == held_out] or paths
        pixels = _photograph(random, pool[random.integers(len(pool))], side)
    else:
        pixels = GENERATORS[kind](random, side)
    job = Job.of(Picture(pixels), _options(random, fine, arguments), None)
    multiplier = target_of(job, job.forecast).multiplier  # Meeting the target would teach no more.
    file = exchange.begin(job, multiplier).draft(multiplier).natural
    job, coded = file.job, (file.header, file.contents.steps, file.masks, file.values)
    planes = np.array(job.planes), np.array(file.inpaint()), job.distortion.importance
    sample = Sample(kind, held_out, *coded, *planes)
    (arguments.samples / f"{index:05d}.pickle").write_bytes(pickle.dumps(vars(sample)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", type=Path)
    parser.add_argument("samples", type=Path)
    parser.add_argument("--count", type=int, default=400)
    parser.add_argument("--effort", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    suffixes = Image.registered_extensions()
    paths = sorted(path for path in arguments.pictures.iterdir() if path.suffix.lower() in suffixes)
    if not paths:
        parser.error(f"{arguments.pictures} holds no picture")
    arguments.samples.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(arguments.jobs, get_context("spawn")) as pool:
        list(pool.map(partial(_write_sample, arguments, paths), range(arguments.count)))


if __name__ == "__main__":
    main()
