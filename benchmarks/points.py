"""One picture coded at one setting, by us or by a peer, and its measures, kept on disk."""

import argparse
import hashlib
import json
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
import PIL
from PIL import Image

import inpaintcodec
from benchmarks.common import RESULTS
from inpaintcodec.cli.peers import Peer
from inpaintcodec.metrics.fidelity import psnr, ssim
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2
from inpaintcodec.options import DEFAULT_EFFORT

BUTTERAUGLI = "butteraugli_main"


class Point(NamedTuple):
    size: float
    psnr: float
    ssim: float
    ssimulacra2: float
    butteraugli: float
    seconds: float  # Of the processor, to encode.


@dataclass(frozen=True)
class Bench:
    """Measures one picture, on one thread. What ``folder`` holds is not measured again."""

    pixels: np.ndarray
    folder: Path

    def ours(self, **options: Any) -> Point:
        """Our files are kept too, beside their measures."""
        path = self._path("ours", package_digest(), options)
        if not path.exists():
            encode = partial(inpaintcodec.encode, self.pixels, threads=1, **options)
            data = self._measure(path, encode, partial(inpaintcodec.decode, threads=1))
            path.with_suffix(".ipc").write_bytes(data)
        return Point(**json.loads(path.read_text()))

    def peer(self, peer: Peer, setting: int) -> Point:
        versions = PIL.__version__, imagecodecs.__version__
        path = self._path(peer.format, versions, peer.options(setting))
        if not path.exists():
            one_thread = {"max_threads": 1} if peer.format == "AVIF" else {}
            encode = partial(peer.encode, self.pixels, setting, **one_thread)
            self._measure(path, encode, partial(peer.decode, original=self.pixels))
        return Point(**json.loads(path.read_text()))

    def _path(self, codec: str, version: object, options: dict[str, Any]) -> Path:
        picture = _digest([repr(self.pixels.shape).encode(), self.pixels.tobytes()])
        setting = _digest([json.dumps([version, options], sort_keys=True).encode()])
        return self.folder / picture / f"{codec}-{setting}.json"

    def _measure(
        self, path: Path, encode: Callable[[], bytes], decode: Callable[[bytes], np.ndarray]
    ) -> bytes:
        started = time.process_time()
        data = encode()
        seconds = time.process_time() - started
        pair = self.pixels, decode(data)
        measures = (metric(*pair) for metric in (psnr, ssim, ssimulacra2, butteraugli))
        point = Point(len(data), *measures, seconds)
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{os.getpid()}")  # An interrupted run leaves no half point.
        unfinished.write_text(json.dumps(point._asdict()))
        unfinished.replace(path)
        return data


def butteraugli(original: np.ndarray, decoded: np.ndarray) -> float:
    """Return the 3-norm that libjxl's program gives. Less is better."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("original.ppm", "decoded.ppm")]
        for path, pixels in zip(paths, (original, decoded), strict=True):
            Image.fromarray(pixels).convert("RGB").save(path)
        words = [BUTTERAUGLI, *paths, "--pnorm", "3"]
        output = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    return float(re.search(r"3-norm: (\S+)", output)[1])


@cache
def package_digest() -> str:
    """Identify the codec by its source and its weights."""
    files = sorted(Path(inpaintcodec.__file__).parent.rglob("*"))
    return _digest(f.read_bytes() for f in files if f.is_file() and "__pycache__" not in f.parts)


def parse_with_shared_flags(parser: argparse.ArgumentParser) -> argparse.Namespace:
    parser.add_argument("--effort", type=int, default=DEFAULT_EFFORT)
    parser.add_argument("--cache", type=Path, default=RESULTS / "points", metavar="FOLDER")
    parser.add_argument("--jobs", type=int, default=2, help="processes, of one thread each")
    arguments = parser.parse_args()
    if not shutil.which(BUTTERAUGLI):
        parser.error(f"{BUTTERAUGLI} is not installed: Debian has it in libjxl-devtools")
    return arguments


def in_processes(function: Callable, items: Iterable, jobs: int) -> Iterator:
    if jobs == 1:
        yield from map(function, items)
        return
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        yield from pool.map(function, items)


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
