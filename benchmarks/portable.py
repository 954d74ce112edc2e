"""Time the portable decoder beside the package's, and weigh its module.

    python -m benchmarks.portable IMAGES/kodak [--every N] [--cpu]

It needs a C compiler, Node, npm and psutil. The decoders take turns on each file, and a ratio is
the median over the files.
"""

import argparse
import gzip
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median

import psutil

import inpaintcodec
from benchmarks.common import load, table

CHECKOUT = Path(__file__).resolve().parents[1]
WEB = CHECKOUT / "web"
BITS_A_PIXEL = 0.25
REPEATS = 3
# Decodes the file named on each line, and answers when it has.
NODE_SERVER = """
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { decode } from "inpaintcodec";
console.log("ready");
for await (const name of createInterface({ input: process.stdin }))
  console.log((await decode(readFileSync(name))).width);
"""
WARM, WASM, FIRST = "Python, warm, one thread", "WebAssembly, warm", "WebAssembly, first call"
COMMAND = "`inpaintcodec decode`, whole"
BUILDS = {"`ipcdec`, whole": ["-march=native"], "`ipcdec` without `-march=native`": []}
BASELINES = {WASM: WARM, FIRST: WARM} | dict.fromkeys(BUILDS, COMMAND)

Clock = Callable[[], float]


def cpu_seconds() -> float:
    """Those of this process and of all its children, whether or not they have ended."""
    running = (child.cpu_times() for child in psutil.Process().children())
    return sum(os.times()[:4]) + sum(times.user + times.system for times in running)


def seconds_of(clock: Clock, work: Callable[..., object], *arguments: object) -> float:
    started = clock()
    work(*arguments)
    return clock() - started


def run(*words: object) -> None:
    subprocess.run([str(word) for word in words], cwd=CHECKOUT, check=True)


@contextmanager
def node() -> Iterator[Callable[[Path], int]]:
    """Yield a function that decodes a file in a new Node process, once that has started."""
    words = ["node", "--input-type=module", "--eval", NODE_SERVER]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(words, cwd=WEB, text=True, **pipes) as process:

        def decode(file: Path) -> int:
            print(file, file=process.stdin, flush=True)
            return int(process.stdout.readline())

        process.stdout.readline()
        yield decode


def build(program: Path, flags: list[str]) -> Path:
    sources = [*WEB.glob("decoder/*.c"), *WEB.glob("ipcdec/*.c")]
    run("cc", "-O2", *flags, *sources, "-lm", "-o", program)
    return program


def measure(file: Path, programs: dict[str, Path], clock: Clock) -> dict[str, float]:
    """Return each decoder's median seconds. Both commands write samples with no compression."""
    command = [sys.executable, "-m", "inpaintcodec", "decode", "-q"]
    with node() as in_node:
        first = seconds_of(clock, in_node, file)
        calls = {
            WARM: lambda: inpaintcodec.decode(file.read_bytes(), threads=1),
            WASM: lambda: in_node(file),
            COMMAND: lambda: run(*command, file, "-o", file.with_suffix(".ppm")),
        }
        for name, program in programs.items():
            calls[name] = partial(run, program, file, file.with_suffix(".pam"))
        rounds = [
            {name: seconds_of(clock, call) for name, call in calls.items()}
            for _ in range(1 + REPEATS)
        ]
    return {name: median(each[name] for each in rounds[1:]) for name in calls} | {FIRST: first}


def speed_table(files: list[dict[str, float]]) -> str:
    rows = []
    for name in (WARM, WASM, FIRST, COMMAND, *BUILDS):
        ratios = [seconds[name] / seconds[BASELINES.get(name, name)] for seconds in files]
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}" if name in BASELINES else ""
        typical = median(seconds[name] for seconds in files)
        rows.append([name, f"{typical:.3f}", f"{median(ratios):.2f}", spread])
    return table(["Decoder", "Seconds", "Over Python's", "Least and greatest"], rows)


def size_table() -> str:
    names = ["decoder.wasm", "index.js", "element.js", "worker.js"]
    paths = [*(WEB / "dist" / name for name in names), *sorted(WEB.glob("dist/*.npz"))]
    sizes = ((path.name, path.read_bytes()) for path in paths)
    rows = [
        [f"`{name}`", f"{len(data) / 1e3:.1f}", f"{len(gzip.compress(data)) / 1e3:.1f}"]
        for name, data in sizes
    ]
    return table(["File", "kB", "Gzipped"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=6, metavar="N", help="take each Nth picture")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    arguments = parser.parse_args()
    clock = cpu_seconds if arguments.cpu else time.perf_counter
    pictures = sorted(arguments.folder.glob("*.png"))[arguments.every // 2 :: arguments.every]
    if not pictures:
        parser.error(f"found no PNG pictures to take from {arguments.folder}")
    with tempfile.TemporaryDirectory() as folder:
        programs = {
            name: build(Path(folder, f"ipcdec-{number}"), flags)
            for number, (name, flags) in enumerate(BUILDS.items())
        }
        run("node", "web/scripts/package.js")
        file, files = Path(folder, "picture.ipc"), []
        for picture in pictures:
            file.write_bytes(inpaintcodec.encode(load(picture), bpp=BITS_A_PIXEL))
            files.append(measure(file, programs, clock))
    print(f"{', '.join(picture.stem for picture in pictures)}, at {BITS_A_PIXEL} bit a pixel\n")
    print(speed_table(files), size_table(), sep="\n")


if __name__ == "__main__":
    main()
