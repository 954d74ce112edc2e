"""``inpaintcodec warm-up``."""

from __future__ import annotations

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import click

from inpaintcodec.cli import flags
from inpaintcodec.cli.console import Console
from inpaintcodec.cli.flags import take
from inpaintcodec.cli.runners import Workers
from inpaintcodec.cli.work import Failure, Product
from inpaintcodec.errors import InpaintCodecError
from inpaintcodec.options import Progress
from inpaintcodec.runtime.parallel import available_cores


@click.command(
    "warm-up",
    cls=flags.Command,
    examples=[
        "inpaintcodec warm-up",
        "RUN pip install . && inpaintcodec warm-up    # in a Dockerfile",
    ],
)
@flags.reporting
def warm_up(**given: Any) -> int:
    """Compile now for this machine, so that no later command has to.

    Run it as the owner of the installation, and every user shares the result.
    """
    console, started = take(Console, given), time.perf_counter()
    console.note("compiling for this machine, which takes a minute or two")
    works = rehearse_photographs, rehearse_drawings
    workers = Workers(min(available_cores(), len(works)), 1, lambda data: 0)
    with ThreadPoolExecutor(workers.jobs) as pool:
        try:
            outcomes = list(pool.map(lambda work: workers.run(work, b"", _ignore), works))
        finally:
            workers.close()  # After Ctrl-C, the pool would wait for them.
    for outcome in outcomes:
        if isinstance(outcome, Failure):
            raise InpaintCodecError(outcome.message)
    seconds = time.perf_counter() - started
    console.note(f"ready after {seconds:.1f} s")
    console.record({"seconds": round(seconds, 3)})
    return 0


def _ignore(stage: str, share: float) -> None:
    """The rehearsal's progress says little."""


def rehearse_photographs(data: bytes, threads: int, progress: Progress) -> Product:
    """Go through the kernels of files of points."""
    from inpaintcodec.cli import rehearsal

    return _rehearse(rehearsal.photographs())


def rehearse_drawings(data: bytes, threads: int, progress: Progress) -> Product:
    """Go through the kernels of exact files, stored edges and the rarer decoders."""
    from inpaintcodec.cli import rehearsal

    return _rehearse(rehearsal.drawings())


def _rehearse(files: Iterator[bytes]) -> Product:
    from inpaintcodec import api
    from inpaintcodec.runtime.jit import kernels_were_lost

    for data in files:
        api.decode(data, threads=1)
    if kernels_were_lost():
        raise InpaintCodecError("no folder takes the compiled code; name one in NUMBA_CACHE_DIR")
    return Product({}, {}, "")
