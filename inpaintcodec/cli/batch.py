"""Running tasks, writing their outputs and reporting on them.

Other threads read and work. The main thread only writes and prints, so it is always free to
answer Ctrl-C, and no temporary file is ever in the hands of something that gets killed.
"""

import contextlib
import os
import queue
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

from inpaintcodec.cli import files
from inpaintcodec.cli.console import PROGRAM, Console
from inpaintcodec.cli.files import STANDARD, identity, input_label, status_of
from inpaintcodec.cli.folders import kind_of
from inpaintcodec.cli.plan import EXISTS, MAIN, Task, pass_over
from inpaintcodec.cli.runners import InProcess, Runner, Workers, share_cores
from inpaintcodec.cli.work import COMPILING, Failure, Product, Work
from inpaintcodec.images.output import Output
from inpaintcodec.options import check_ranges

_REDRAW_SECONDS = 0.1

Outcome = Product | Failure
Reporter = Callable[[Console, Task, Product], None]


@dataclass(frozen=True)
class Resources:
    """The flags that say where work runs, and how much at once."""

    jobs: int | None = None
    threads: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        check_ranges(jobs=self.jobs, threads=self.threads)

    def runner(self, inputs: int, memory_for: Callable[[bytes], int]) -> Runner:
        """Start whatever suits this many inputs."""
        if self.scheduler is not None and inputs:
            from inpaintcodec.cli.cluster import Cluster

            return Cluster(self.scheduler, self.jobs, self.threads)
        jobs, threads = share_cores(inputs, self.jobs, self.threads)
        if inputs > 1:
            return Workers(jobs, threads, memory_for, may_add_threads=self.threads is None)
        return InProcess(threads)


def report_conversion(console: Console, task: Task, product: Product) -> None:
    """Report a command that is run for its output file."""
    source, output = task.source, task.outputs[MAIN]
    names = f"{input_label(source)} -> {files.output_label(output)}"
    console.note(f"{names}: {product.summary}, {product.seconds:.1f} s")
    console.record({"input": source, "output": output, **_timed(product)})


def report_measurement(console: Console, task: Task, product: Product) -> None:
    """Report a command that is run for its figures. They leave stdout to a picture."""
    output = task.outputs.get(MAIN)
    piped = output is not None and identity(output, sys.stdout) == identity(STANDARD, sys.stdout)
    if not console.json:
        for line in product.summary.splitlines():
            (console.note if piped else console.result)(line)
    console.record({"input": task.source, "output": output, **_timed(product)})


def report_left_out(console: Console, kinds: Sequence[str]) -> None:
    """Count what was not taken, so that nobody deletes it in the belief that it was kept."""
    if kinds:
        counts = [f"{count:,} {kind}" for kind, count in Counter(sorted(kinds)).most_common()]
        console.note(f"{PROGRAM}: left out: {', '.join(counts)}")


def _timed(product: Product) -> dict[str, object]:
    return {**product.figures, "seconds": round(product.seconds, 3)}


class Batch:
    """One run of one kind of work over a list of tasks."""

    def __init__(
        self,
        tasks: list[Task],
        work: Work,
        console: Console,
        report: Reporter,
        left_out: Sequence[str] = (),
    ) -> None:
        self._tasks, self._work, self._console, self._report = [*tasks], work, console, report
        self._left_out = [*left_out]
        self._statuses: dict[int, os.stat_result | None] = {}
        self._waiting = deque(
            i for i, task in enumerate(tasks) if not (task.refusal or task.skipped)
        )
        self._total = len(self._waiting)
        self._work_shares = _work_shares({i: tasks[i].source for i in self._waiting})
        self._unreported = self._waiting.copy()
        self._finished: dict[int, Outcome] = {}
        self._running: dict[int, tuple[str, float]] = {}
        # Bounded, so that results cannot pile up in memory behind a slow disk.
        self._events: queue.Queue[tuple[int, Outcome | tuple[str, float]]] = queue.Queue(1)
        self._done = self._failed = self._dropped_date_or_place = 0
        self._said_compiling = False

    def run(self, resources: Resources, memory_for: Callable[[bytes], int] = len) -> int:
        """Do it all, and return the exit code. ``memory_for`` estimates the need of an input."""
        self._report_plan()
        try:
            with contextlib.closing(resources.runner(self._total, memory_for)) as runner:
                self._console.detail(f"jobs: {runner.jobs}, threads in each: {runner.threads}")
                for _ in range(min(runner.jobs, self._total)):
                    threading.Thread(target=self._serve, args=(runner,), daemon=True).start()
                while self._done < self._total:
                    self._handle_event()
        finally:
            self._waiting.clear()
            self._console.hide_progress()
            for index in sorted(self._finished):
                self._report_outcome(self._tasks[index], self._finished[index])
        self._report_totals()
        report_left_out(self._console, self._left_out)
        if count := self._dropped_date_or_place:
            self._console.note(
                f"{PROGRAM}: warning: the capture date or GPS position of {count:,} "
                f"file{'s' * (count > 1)} was dropped; --keep-metadata keeps them"
            )
        return 1 if self._failed else 0

    def _serve(self, runner: Runner) -> None:
        with contextlib.suppress(IndexError):  # No task is left.
            while True:
                index = self._waiting.popleft()
                self._events.put((index, self._attempt(index, runner)))

    def _attempt(self, index: int, runner: Runner) -> Outcome:
        def progress(stage: str, share: float) -> None:
            self._events.put((index, (stage, share)))

        try:
            progress("reading", 0.0)
            source = self._tasks[index].source
            self._statuses[index] = status_of(source)
            return runner.run(
                self._work, files.read_input(source), progress, self._work_shares[index]
            )
        except OSError as error:
            return Failure(error.strerror or str(error))
        except Exception as error:
            return Failure.of(error)

    def _handle_event(self) -> None:
        try:
            index, event = self._events.get(timeout=_REDRAW_SECONDS)
        except queue.Empty:
            pass
        else:
            if isinstance(event, tuple):
                self._advance(index, *event)
            else:
                self._finish(index, event)
        self._draw()

    def _advance(self, index: int, stage: str, share: float) -> None:
        if stage == COMPILING:
            if not self._said_compiling:
                self._console.note(
                    f"{PROGRAM}: compiling for this machine; later runs start sooner"
                )
            self._said_compiling = True
            return
        if stage != self._running.get(index, ("", 0))[0]:
            self._console.detail(f"{input_label(self._tasks[index].source)}: {stage}")
        self._running[index] = stage, share

    def _draw(self) -> None:
        if self._running:
            index, (stage, _) = next(iter(self._running.items()))
            count = f"{self._done}/{self._total} done, " if self._total > 1 else ""
            label = f"{count}{stage}: {input_label(self._tasks[index].source)}"
            shares = sum(share for _, share in self._running.values())
            self._console.show_progress(label, (self._done + shares) / self._total)

    def _finish(self, index: int, outcome: Outcome) -> None:
        self._running.pop(index, None)
        self._done += 1
        if isinstance(outcome, Product):
            outcome = _store(self._tasks[index], outcome, self._statuses.pop(index))
        elif self._tasks[index].yields:
            self._tasks[index] = pass_over(self._tasks[index], outcome.message)
        self._finished[index] = outcome
        # Reports keep the order of the inputs, whichever finishes first.
        while self._unreported and self._unreported[0] in self._finished:
            first = self._unreported.popleft()
            self._report_outcome(self._tasks[first], self._finished.pop(first))

    def _report_plan(self) -> None:
        if not self._tasks:
            self._console.note(f"{PROGRAM}: found no files to work on")
        for task in self._tasks:
            if task.refusal:
                self._report_outcome(task, Failure(task.refusal))
            elif task.passed_over:
                self._report_passed_over(task)
            elif task.skipped:
                say = self._console.detail if len(self._tasks) > 1 else self._console.note
                say(f"{task.source}: skipped, and {task.outputs[MAIN]} is left as it is")

    def _report_passed_over(self, task: Task) -> None:
        self._left_out.append(kind_of(task.source))
        self._console.warn(task.source, [f"passed over: {task.passed_over}"])

    def _report_outcome(self, task: Task, outcome: Outcome) -> None:
        if task.passed_over:
            self._report_passed_over(task)
        elif isinstance(outcome, Failure):
            self._failed += 1
            self._console.error(f"{input_label(task.source)}: {outcome.message}")
            for line in outcome.trace.splitlines():
                self._console.detail(line)
        else:
            self._console.warn(task.source, outcome.warnings)
            self._dropped_date_or_place += outcome.dropped_date_or_place
            self._report(self._console, task, outcome)

    def _report_totals(self) -> None:
        skipped = sum(task.skipped and not task.refusal for task in self._tasks)
        if len(self._tasks) > 1 and (skipped or self._failed):
            done = len(self._tasks) - skipped - self._failed
            self._console.note(f"{done} done, {skipped} skipped, {self._failed} failed")


def _work_shares(names: dict[int, str]) -> dict[int, float]:
    """Return each input's share of the bytes that are left to do when its turn comes."""
    last_first = {index: status_of(names[index]) for index in reversed(names)}
    sizes = [max(status.st_size, 1) if status else 1 for status in last_first.values()]
    rows = zip(last_first, sizes, accumulate(sizes), strict=True)
    return {index: size / left for index, size, left in rows}


def _store(task: Task, product: Product, source: os.stat_result | None) -> Outcome:
    """Write a product's files, and let go of their bytes. ``source`` is the input's status."""
    # If the input was edited meanwhile, the output takes its old time, so --update does it again.
    now = status_of(task.source)
    edited = source and now and now.st_mtime_ns != source.st_mtime_ns
    modified = source.st_mtime_ns if source and (task.keeps_time or edited) else None
    guards = {MAIN: source} if task.derived else {}
    outputs = {
        name: Output(product.files[role], guards.get(role), modified)
        for role, name in task.outputs.items()
    }
    try:
        if task.derived:
            Path(task.outputs[MAIN]).parent.mkdir(parents=True, exist_ok=True)
        # The name was free at the start, but another program may have taken it since.
        if not task.replaces and os.path.lexists(task.outputs[MAIN]):
            return Failure(f"{task.outputs[MAIN]} {EXISTS}")
        files.write_outputs(outputs)
    except OSError as error:
        return Failure.of(error)
    product.files.clear()
    return product
