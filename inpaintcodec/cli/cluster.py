"""Running a batch on a Dask cluster. Pictures travel as bytes, so workers need no shared disk."""

import contextlib
import logging
import threading
import time
from typing import Any

from inpaintcodec import __version__
from inpaintcodec.cli.work import Failure, Product, Work, perform
from inpaintcodec.errors import InpaintCodecError, OptionError
from inpaintcodec.options import Progress

_CONNECT_SECONDS = 10
# Long enough for a cluster to replace a worker, and short enough that an empty one is noticed.
_SECONDS_WITHOUT_WORKERS = 60
_POLL_SECONDS = 2
_CLOSE_SECONDS = 1
# One picture at work and one on its way keep a worker's thread busy.
_PICTURES_PER_THREAD = 2


class Cluster:
    """A connection to a scheduler, which gives the pictures of a lost worker to the others."""

    def __init__(self, address: str, jobs: int | None, threads: int | None) -> None:
        try:
            import distributed
        except ImportError:
            raise OptionError(
                "--scheduler needs Dask; install inpaintcodec with its 'cluster' extra"
            ) from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except ValueError as error:
            raise OptionError(f"{address} is not a scheduler's address: {error}") from None
        except OSError:
            raise InpaintCodecError(f"no Dask scheduler answers at {address}") from None
        if flaw := self._find_flaw():
            self.close()
            raise InpaintCodecError(f"the cluster at {address} {flaw}")
        threads_by_worker = self._client.nthreads()
        self._workers = set(threads_by_worker)
        self._lost: set[str] = set()
        self._last_seen = time.monotonic()
        self._lock = threading.Lock()
        self.jobs = jobs or _PICTURES_PER_THREAD * max(1, sum(threads_by_worker.values()))
        self.threads = threads or 1

    def run(self, work: Work, data: bytes, progress: Progress, share: float) -> Product | Failure:
        progress("on the cluster", 0.0)
        try:
            outcome = self._wait(work, data)
            self._call_roll()
        except Exception as error:
            return Failure(f"the cluster failed: {type(error).__name__}: {error}")
        if isinstance(outcome, Product):
            with self._lock:
                lost, self._lost = self._lost, set()
            outcome.warnings.extend(f"the cluster lost the worker {name}" for name in sorted(lost))
        return outcome

    def close(self) -> None:
        """Disconnect, which cancels what is left. A silent scheduler is not waited for."""
        closing = threading.Thread(target=self._client.close, daemon=True)
        closing.start()
        closing.join(_CLOSE_SECONDS)

    def _find_flaw(self) -> str | None:
        """Wait for a first worker, and see that every machine runs this release."""
        try:
            self._client.wait_for_workers(1, timeout=_SECONDS_WITHOUT_WORKERS)
        except TimeoutError:
            return "has no workers"
        versions: Any = self._client.get_versions(packages=["inpaintcodec"])
        machines = {"its scheduler": versions["scheduler"], **versions["workers"]}
        for name, machine in machines.items():
            if (found := machine["packages"].get("inpaintcodec")) != __version__:
                return f"needs inpaintcodec {__version__} everywhere; {name} has {found or 'none'}"
        return None

    def _wait(self, work: Work, data: bytes) -> Product | Failure:
        future = self._client.submit(perform, work, data, self.threads, pure=False)
        try:
            while True:
                with contextlib.suppress(TimeoutError):
                    return future.result(timeout=_POLL_SECONDS)
                self._call_roll()
                if time.monotonic() - self._last_seen > _SECONDS_WITHOUT_WORKERS:
                    return Failure("the cluster has no workers left")
        finally:
            future.release()

    def _call_roll(self) -> None:
        """Ask the scheduler who is there, and note who has gone."""
        with self._lock:
            present = set(self._client.nthreads())
            self._lost |= self._workers - present
            self._workers = present
            if present:
                self._last_seen = time.monotonic()
