"""Threads for serial ``nogil`` kernels.

Numba's own threading layers are either not fork-safe or not thread-safe, so they are not used.
Results never depend on the number of threads.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from itertools import chain, product
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

Stage = Callable[[int, int], object]
"""Work on the rows from a start to a stop."""

# Planes solved side by side keep the threads busier, and each needs its own working memory.
_MOST_PIXELS_SIDE_BY_SIDE = 4_000_000
# Smaller chunks of a picture suit more threads, and each costs a hand-over and its own scratch.
_LEAST_CHUNK_PIXELS, _MOST_CHUNKS = 1 << 17, 32
# With fewer bands a thread, one stage would often wait for the stage before it.
_BANDS_PER_THREAD = 4


class _Helpers:
    """The threads beside the caller's. Work goes only to an idle one, or it would pile up."""

    def __init__(self, count: int) -> None:
        self.count, self.pool = count, ThreadPoolExecutor(count, "inpaintcodec")
        self._idle = threading.Semaphore(count)

    def offer(self, work: Callable[[], None], most: int) -> list[Future[None]]:
        def run() -> None:
            try:
                work()
            finally:
                self._idle.release()

        futures: list[Future[None]] = []
        while len(futures) < most and self._idle.acquire(blocking=False):
            futures.append(self.pool.submit(copy_context().run, run))
        return futures

    def withdraw(self, future: Future[None]) -> bool:
        """Take back work that no thread has begun."""
        if withdrawn := future.cancel():
            self._idle.release()
        return withdrawn


_helpers: ContextVar[_Helpers | None] = ContextVar("helpers", default=None)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def use_threads(count: int | None) -> Iterator[None]:
    """Let ``thread_map`` use ``count`` threads, the caller's included; None means every core."""
    others = (count or available_cores()) - 1
    token = _helpers.set(helpers := _Helpers(others) if others else None)
    try:
        yield
    finally:
        _helpers.reset(token)
        if helpers:
            helpers.pool.shutdown(wait=False, cancel_futures=True)


def _threads() -> int:
    return helpers.count + 1 if (helpers := _helpers.get()) else 1


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply ``function`` to each item. The caller starts on the first, so calls may nest."""
    if not (helpers := _helpers.get()):
        return list(map(function, items))
    queue = deque(enumerate(items))
    results: list[Any] = [None] * len(queue)

    def drain() -> None:
        try:
            while task := _next_of(queue):
                results[task[0]] = function(task[1])
        finally:
            queue.clear()

    futures: list[Future[None]] = []
    try:
        while task := _next_of(queue):
            if queue:  # A helper may have come free since the last item.
                futures += helpers.offer(drain, len(queue))
            results[task[0]] = function(task[1])
    finally:
        queue.clear()
        started = [future for future in futures if not helpers.withdraw(future)]
    for future in started:
        future.result()
    return results


def _next_of(queue: deque[Item]) -> Item | None:
    try:
        return queue.popleft()
    except IndexError:
        return None


def in_order(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    take: Callable[[int, Result], object],
    progress: Callable[[float], object] | None = None,
) -> None:
    """Like ``thread_map``, but hand each result to ``take`` in turn, as soon as it can be.

    ``progress`` hears of the share that is done, on the caller's thread alone.
    """
    waiting: dict[int, Result] = {}
    lock, caller, taken = threading.Lock(), threading.get_ident(), 0
    threads = _threads()

    def run(index: int) -> None:
        nonlocal taken
        # Cutting an item's work up costs time, and until the last items no thread is free for it.
        with use_threads(1) if index + threads < len(items) else nullcontext():
            waiting[index] = function(items[index])
        with lock:
            while taken in waiting:
                take(taken, waiting.pop(taken))
                taken += 1
        if progress and threading.get_ident() == caller:
            progress((taken + len(waiting)) / len(items))

    thread_map(run, range(len(items)))


def chunk_of(lines: int, length: int, group: int) -> int:
    """Return how many lines of a picture make a chunk, in whole groups."""
    return group * -(-lines // (group * even_parts(lines * length // _LEAST_CHUNK_PIXELS)))


def even_parts(most: int) -> int:
    """Round a number of parts down to a power of two, which threads can share evenly."""
    return min(1 << max(most, 1).bit_length() - 1, _MOST_CHUNKS)


def for_chunks(function: Callable[..., Any], count: int, chunk: int, *arguments: Any) -> None:
    """Call ``function(start, stop, *arguments)`` on each chunk of ``range(count)``.

    One thread takes them all in one call, so no result may depend on where a chunk ends.
    """
    chunk = chunk if _helpers.get() else max(count, 1)
    thread_map(
        lambda start: function(start, min(start + chunk, count), *arguments), range(0, count, chunk)
    )


def in_stages(stages: Sequence[Stage], rows: int, grain: int) -> None:
    """Run each stage in turn over ``range(rows)``, in bands that start at multiples of ``grain``.

    A stage may read up to ``grain`` rows beyond its band. It waits only for the neighbouring bands
    of the stage before, so threads seldom sleep: on a virtual machine, waking one can take longer
    than its work. Unlike chunks, the bands follow the thread count.
    """
    threads = _threads()
    bands = _BANDS_PER_THREAD * threads if threads > 1 else 1
    height = -(-rows // (bands * grain)) * grain
    starts = range(0, rows, height)
    if len(starts) < _BANDS_PER_THREAD:
        for stage in stages:
            stage(0, rows)
        return
    done = [[threading.Event() for _ in starts] for _ in stages]

    def run(task: tuple[int, int]) -> None:
        stage, band = task
        try:
            for neighbour in done[stage - 1][max(band - 1, 0) : band + 2] if stage else ():
                neighbour.wait()
            stages[stage](starts[band], min(starts[band] + height, rows))
        finally:
            done[stage][band].set()

    try:
        thread_map(run, product(range(len(stages)), range(len(starts))))
    except BaseException:
        for event in chain(*done):  # An interrupt may have dropped a task that another waits for.
            event.set()
        raise


def map_planes(
    function: Callable[[Item], Result], items: Iterable[Item], shape: tuple[int, int]
) -> list[Result]:
    """Like ``thread_map``, but large planes take turns: their own chunks fill the threads."""
    side_by_side = shape[0] * shape[1] <= _MOST_PIXELS_SIDE_BY_SIDE
    return thread_map(function, items) if side_by_side else list(map(function, items))


def together(*tasks: Callable[[], Any]) -> list[Any]:
    """Run unlike tasks side by side, and return their results."""
    return thread_map(lambda task: task(), tasks)
