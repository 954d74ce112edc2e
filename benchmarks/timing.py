"""Timing a call, or a whole command."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

# A child's peak memory starts from its parent's, so a small process stands between.
LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
output = subprocess.run(sys.argv[1:], check=True, capture_output=True, text=True).stdout
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, output)
"""
WARM_DECODER = """
import sys, timeit, inpaintcodec
data = open(sys.argv[1], "rb").read()
print(sorted(timeit.repeat(lambda: inpaintcodec.decode(data, threads=2), number=1, repeat=9))[4])
"""
RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def timed(work: Callable[[], object]) -> float:
    """Return the seconds of a call."""
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def in_turns(calls: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """Return each call's median seconds. They take turns, so that drift hits them alike."""
    rounds = [[timed(call) for call in calls] for _ in range(repeats)]
    return [median(seconds) for seconds in zip(*rounds, strict=True)]


def command(*words: object, **environment: str) -> Run:
    """Run ``inpaintcodec`` with these words."""
    line = [sys.executable, "-c", LAUNCHER, sys.executable, "-m", "inpaintcodec", *map(str, words)]
    printed = subprocess.check_output(line, env=os.environ | environment, text=True)
    seconds, peak, output = printed.split(" ", 2)
    return Run(float(seconds), int(peak) * RSS_UNIT / 1e6, output)


def warm_decode_seconds(file: Path) -> float:
    """Return the median time of decoding ``file`` in a process that has done so before."""
    line = [sys.executable, "-c", WARM_DECODER, str(file)]
    return float(subprocess.check_output(line, text=True))
