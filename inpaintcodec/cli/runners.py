"""Where a batch runs on this machine: in this process, or in worker processes."""

import contextlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import IO, Any, Protocol

from inpaintcodec.cli.work import COMPILING, Failure, Product, Work, perform
from inpaintcodec.options import Progress
from inpaintcodec.runtime.limits import memory_bytes
from inpaintcodec.runtime.parallel import available_cores

# An idle worker: Python, NumPy, SciPy and the compiled kernels.
_WORKER_BYTES = 300_000_000
# The rest is left to the system and to other programs.
_SHARE_OF_MEMORY = 0.8

# A child takes this process's import path, so both run the same code.
_CHILD_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; from inpaintcodec.cli.{0} import {1}; {1}()"
)


class Runner(Protocol):
    """Runs up to ``jobs`` pieces of work at once, each on ``threads`` threads."""

    jobs: int
    threads: int

    def run(self, work: Work, data: bytes, progress: Progress, share: float) -> Product | Failure:
        """Wait for one result, from one of ``jobs`` threads. It is ``share`` of the work left."""

    def close(self) -> None:
        """Stop all work now."""


def share_cores(inputs: int, jobs: int | None, threads: int | None) -> tuple[int, int]:
    """Choose the jobs and the threads of each, so that together they fill the cores."""
    cores = available_cores()
    if jobs is None:
        jobs = cores // (threads or 1)
        if memory := memory_bytes():
            jobs = min(jobs, int(_SHARE_OF_MEMORY * memory) // (2 * _WORKER_BYTES))
    jobs = max(1, min(jobs, inputs))
    return jobs, threads or max(1, cores // jobs)


class InProcess:
    """For a single input, which a worker would only delay."""

    jobs = 1

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._compiler: subprocess.Popen[bytes] | None = None
        self._may_start_compiler = threads > 1
        self._lock = threading.Lock()

    def run(self, work: Work, data: bytes, progress: Progress, share: float) -> Product | Failure:
        """Do the work on the calling thread. If it has to compile, a second process helps."""

        def listen(stage: str, done: float) -> None:
            if stage == COMPILING:
                self._start_compiler(getattr(work, "compile_ahead", "for_decoding"))
            progress(stage, done)

        return perform(work, data, self.threads, listen)

    def close(self) -> None:
        """Leave the work to end with the process."""
        with self._lock:
            self._may_start_compiler = False
        if self._compiler:
            _end(self._compiler)

    def _start_compiler(self, function: str) -> None:
        with self._lock, contextlib.suppress(OSError):  # Without it the work only takes longer.
            if self._may_start_compiler:
                self._may_start_compiler = False
                self._compiler = _start("compile_ahead", function)


class MemoryGate:
    """Holds work back until it fits beside the work under way. Alone, anything may run."""

    def __init__(self, budget: float) -> None:
        self._budget = budget
        self._reserved = 0
        self._changed = threading.Condition()
        self._next_in_line = threading.Lock()

    @contextlib.contextmanager
    def reserve(self, amount: int) -> Iterator[None]:
        """Wait for room, and hold it for the length of the block."""
        with self._next_in_line, self._changed:
            self._changed.wait_for(
                lambda: not self._reserved or self._reserved + amount <= self._budget
            )
            self._reserved += amount
        try:
            yield
        finally:
            with self._changed:
                self._reserved -= amount
                self._changed.notify_all()


class Workers:
    """One process for each job.

    Unlike the standard library's pools, a dead process costs only its own input, and no process
    outlives a parent that is killed.

    With ``may_add_threads``, an input gets the share of the cores that it has of the memory, or of
    the work that is left. So the cores stay busy when a large picture is alone, or the last.
    """

    def __init__(
        self,
        jobs: int,
        threads: int,
        memory_for: Callable[[bytes], int],
        may_add_threads: bool = False,
    ) -> None:
        self.jobs, self.threads = jobs, threads
        self._memory_for, self._may_add_threads = memory_for, may_add_threads
        memory = memory_bytes() or math.inf
        self._budget = max(_SHARE_OF_MEMORY * memory - jobs * _WORKER_BYTES, 1)
        self._gate = MemoryGate(self._budget)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def run(
        self, work: Work, data: bytes, progress: Progress, share: float = 0.0
    ) -> Product | Failure:
        """Do the work in the calling thread's own process."""
        process, memory = self._own_process(), self._memory_for(data)
        share = min(max(share, memory / self._budget), 1) if self._may_add_threads else 0
        threads = max(self.threads, math.ceil(share * available_cores()))
        with self._gate.reserve(memory):
            try:
                return _ask(process, (work, data, threads), progress)
            except (EOFError, OSError, pickle.UnpicklingError):
                return Failure(_cause_of_death(_end(process)))

    def close(self) -> None:
        """Kill the workers. They write no output, so nothing is left half done."""
        with self._lock:
            self._closed = True
        for process in self._processes.values():
            _end(process)

    def _own_process(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise InterruptedError("the batch was stopped")
            process = self._processes.get(threading.get_ident())
            if process is None or process.poll() is not None:
                process = self._processes[threading.get_ident()] = _start("runners", "serve")
            return process


def serve() -> None:
    """Be a worker: answer requests from stdin on stdout, until stdin closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not get among the answers.
    requests: queue.SimpleQueue[tuple[Work, bytes, int]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    lock = threading.Lock()

    def answer(*message: Any) -> None:
        with lock:
            _send(answers, message)

    while True:
        answer(perform(*requests.get(), progress=answer))


def _listen(requests: queue.SimpleQueue[tuple[Work, bytes, int]]) -> None:
    # Listening on a thread lets a worker end at once, in mid-picture, if its parent is killed.
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(1)


def _start(module: str, function: str) -> subprocess.Popen[bytes]:
    """Call a function of this package in a new process."""
    line = [sys.executable, "-c", _CHILD_PROGRAM.format(module, function), *map(str, sys.path)]
    pipe = subprocess.PIPE
    return subprocess.Popen(line, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)


def _ask(process: subprocess.Popen[bytes], request: object, progress: Progress) -> Any:
    """Send a request, and pass on each (stage, share) until the (outcome,) arrives."""
    assert process.stdin and process.stdout
    _send(process.stdin, request)
    while len(message := pickle.load(process.stdout)) > 1:
        progress(*message)
    return message[0]


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _end(process: subprocess.Popen[bytes]) -> int:
    process.kill()
    code = process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with contextlib.suppress(OSError):
            pipe.close()
    return code


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"its worker process died with exit code {code}"
    return f"its worker process died of signal {-code} ({signal.strsignal(-code)})"
