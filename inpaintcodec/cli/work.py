"""What is done to one input. Work takes bytes and returns bytes, so it can run anywhere."""

from __future__ import annotations

import contextlib
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from inpaintcodec.cli.console import describe, is_foreseen
from inpaintcodec.options import Progress, no_progress

COMPILING = "compiling"
"""Reported as a stage, with no share of the work, whenever a kernel has to be compiled."""


@dataclass(frozen=True)
class Product:
    """Finished work: the files by role, the figures for ``--json``, and a line for people."""

    files: dict[str, bytes]
    figures: dict[str, Any]
    summary: str
    warnings: list[str] = field(default_factory=list)
    dropped_date_or_place: bool = False
    seconds: float = 0.0


@dataclass(frozen=True)
class Failure:
    """Why an input failed. ``trace`` is for errors that nobody foresaw."""

    message: str
    trace: str = ""

    @classmethod
    def of(cls, error: BaseException) -> Failure:
        """Describe an exception, in a form that can cross to another process."""
        trace = [] if is_foreseen(error) else traceback.format_exception(error)
        return cls(describe(error), "".join(trace))


Work = Callable[[bytes, int, Progress], Product]
"""One command's treatment of one input, on so many threads. A batch pickles it for its workers."""


def perform(
    work: Work, data: bytes, threads: int, progress: Progress | None = None
) -> Product | Failure:
    """Do the work and time it. No exception comes out, so one input cannot end a batch."""
    started = time.perf_counter()
    try:
        with _announcing_compilation(progress) if progress else contextlib.nullcontext():
            product = work(data, threads, progress or no_progress)
    except Exception as error:
        return Failure.of(error)
    return replace(product, seconds=time.perf_counter() - started)


@contextlib.contextmanager
def _announcing_compilation(progress: Progress) -> Iterator[None]:
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, event: object) -> None:
            progress(COMPILING, 0.0)

        def on_end(self, event: object) -> None:
            """Only the start is news."""

    with event.install_listener("numba:compile", Announcer()):
        yield
