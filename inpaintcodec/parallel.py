"""Threads for serial ``nogil`` kernels.

Numba's own threading layers are either not fork-safe or not thread-safe, so they are not used.
Work is always cut the same way, whatever the thread count, so results never depend on it.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# Planes solved side by side keep the threads busier, and each needs its own working memory.
_MOST_PIXELS_SIDE_BY_SIDE = 4_000_000

_helpers: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("helpers", default=None)


def available_cores() -> int:
    """Count the cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def use_threads(count: int | None) -> Iterator[None]:
    """Let ``thread_map`` use ``count`` threads, the caller's included; None means every core."""
    helpers = (count or available_cores()) - 1
    pool = ThreadPoolExecutor(helpers, "inpaintcodec") if helpers else None
    token = _helpers.set((pool, helpers) if pool else None)
    try:
        yield
    finally:
        _helpers.reset(token)
        if pool:
            pool.shutdown(wait=False, cancel_futures=True)


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply ``function`` to each item. The caller works too, so calls may nest."""
    queue = deque(enumerate(items))
    results: list[Any] = [None] * len(queue)

    def drain() -> None:
        while True:
            try:
                index, item = queue.popleft()
            except IndexError:
                return
            results[index] = function(item)

    futures = []
    if helpers := _helpers.get():
        pool, count = helpers
        wanted = min(count, len(queue) - 1)
        futures = [pool.submit(copy_context().run, drain) for _ in range(wanted)]
    try:
        drain()
    finally:
        queue.clear()
        started = [future for future in futures if not future.cancel()]
    for future in started:
        future.result()
    return results


def for_chunks(function: Callable[..., Any], count: int, chunk: int, *arguments: Any) -> None:
    """Call ``function(start, stop, *arguments)`` on each chunk of ``range(count)``."""
    thread_map(
        lambda start: function(start, min(start + chunk, count), *arguments),
        range(0, count, chunk),
    )


def map_planes(
    function: Callable[[Item], Result], items: Iterable[Item], shape: tuple[int, int]
) -> list[Result]:
    """Like ``thread_map``, but large planes take turns: their own chunks fill the threads."""
    if shape[0] * shape[1] > _MOST_PIXELS_SIDE_BY_SIDE:
        return [function(item) for item in items]
    return thread_map(function, items)


def together(*tasks: Callable[[], Any]) -> list[Any]:
    """Run unlike tasks side by side, and return their results."""
    return thread_map(lambda task: task(), tasks)
