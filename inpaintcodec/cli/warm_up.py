"""``inpaintcodec warm-up``."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from inpaintcodec.cli import flags
from inpaintcodec.cli.console import Console
from inpaintcodec.cli.flags import take
from inpaintcodec.cli.runners import Workers
from inpaintcodec.cli.work import Failure, Product
from inpaintcodec.errors import InpaintCodecError
from inpaintcodec.options import Progress, no_progress
from inpaintcodec.runtime.parallel import available_cores


@flags.command(
    "inpaintcodec warm-up",
    "RUN pip install . && inpaintcodec warm-up    # in a Dockerfile",
    name="warm-up",
)
@flags.reporting
def warm_up(**given: Any) -> int:
    """Compile now for this machine, so that no later command has to.

    Run it as the owner of the installation, and every user shares the result.
    """
    console, started = take(Console, given), time.perf_counter()
    console.note("compiling for this machine, which takes a minute or two")
    works = [partial(_rehearse, part) for part in ("photographs", "drawings")]
    workers = Workers(min(available_cores(), len(works)), 1, lambda data: 0)
    with ThreadPoolExecutor(workers.jobs) as pool:
        try:
            outcomes = list(pool.map(lambda work: workers.run(work, b"", no_progress), works))
        finally:
            workers.close()  # After Ctrl-C, the pool would wait for them.
    for outcome in outcomes:
        if isinstance(outcome, Failure):
            raise InpaintCodecError(outcome.message)
    seconds = time.perf_counter() - started
    console.note(f"ready after {seconds:.1f} s")
    console.record({"seconds": round(seconds, 3)})
    return 0


def _rehearse(part: str, data: bytes, threads: int, progress: Progress) -> Product:
    """Encode and decode one part of ``rehearsal``. Only the workers import its kernels."""
    from inpaintcodec import api
    from inpaintcodec.cli import rehearsal
    from inpaintcodec.runtime.kernel_cache import KernelCache

    for file in getattr(rehearsal, part)():
        api.decode(file, threads=1)
    if KernelCache.lost:
        raise InpaintCodecError("no folder takes the compiled code; name one in NUMBA_CACHE_DIR")
    return Product({}, {}, "")
