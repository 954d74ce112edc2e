"""Everything that the command prints. Messages go to stderr, and results to stdout."""

from __future__ import annotations

import json
import math
import re
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TextIO

from inpaintcodec.cli.files import input_label
from inpaintcodec.errors import InpaintCodecError
from inpaintcodec.runtime.limits import memory_bytes

if TYPE_CHECKING:
    import rich.progress

PROGRAM = "inpaintcodec"

# A quick command ends without a bar, and without the time that importing rich takes.
_SECONDS_BEFORE_BAR = 0.5
# Control characters, line separators, direction overrides, and bytes that were not UTF-8.
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# What the loader, the threads and the codecs say when they cannot map memory.
_NO_ADDRESS_SPACE = re.compile(
    "failed to map segment|cannot map zero-fill|cannot allocate memory|can't start new thread", re.I
)


def as_text(text: str) -> str:
    """Spell out whatever would break the line or steer a terminal."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def describe(error: BaseException) -> str:
    if isinstance(error, InpaintCodecError):
        return str(error)
    if _is_out_of_memory(error):
        limit = memory_bytes()
        return "out of memory" + (f": this process may have {limit / 1e9:.2f} GB" if limit else "")
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return f"unexpected {type(error).__name__}: {error} (--verbose shows where)"


def is_foreseen(error: BaseException) -> bool:
    """Tell whether an error is the input's or the system's, and so needs no traceback."""
    return isinstance(error, InpaintCodecError | OSError) or _is_out_of_memory(error)


def _is_out_of_memory(error: BaseException | None) -> bool:
    """Under ``ulimit -v`` a library fails to load, and may raise an error of its own over that."""
    while error is not None:
        text = (isinstance(error, OSError) and error.strerror) or str(error)
        if isinstance(error, MemoryError) or _NO_ADDRESS_SPACE.search(text):
            return True
        error = error.__context__
    return False


def print_error(message: str) -> None:
    """Print one line on stderr, whatever ``message`` holds."""
    with _writing_messages():
        _print(f"{PROGRAM}: {message}", sys.stderr)


@contextmanager
def _writing_messages() -> Iterator[None]:
    """Give up stderr, and not the work, if it is a full disk, a closed pipe or a lost terminal."""
    try:
        yield
    except OSError:
        sys.stderr = None


def _print(line: str, stream: TextIO | None) -> None:
    if stream is not None:  # None is a stream that the caller closed.
        print(as_text(line), file=stream, flush=True)


@dataclass
class Console:
    """The output of one command, under ``--quiet``, ``--verbose`` and ``--json``."""

    quiet: bool = False
    verbose: bool = False
    json: bool = False
    _started: float = field(default_factory=time.monotonic)
    _bar: rich.progress.Progress | None = None

    def error(self, message: str) -> None:
        self.hide_progress()
        print_error(message)

    def note(self, message: str) -> None:
        """Print a summary or a warning."""
        if not self.quiet:
            self.hide_progress()
            with _writing_messages():
                _print(message, sys.stderr)

    def warn(self, name: str, warnings: Iterable[str]) -> None:
        for warning in warnings:
            self.note(f"{PROGRAM}: {input_label(name)}: warning: {warning}")

    def detail(self, message: str) -> None:
        """Print a line, with the time since the start, under ``--verbose``."""
        if self.verbose:
            self.note(f"[{time.monotonic() - self._started:6.2f} s] {message}")

    def result(self, line: str) -> None:
        """Print what the command was run for."""
        self.hide_progress()
        _print(line, sys.stdout)

    def record(self, figures: dict[str, Any]) -> None:
        """Print one line of JSON under ``--json``. JSON has no infinity, so that is null."""
        if self.json:
            self.result(json.dumps(_portable(figures)))

    def show_progress(self, label: str, share: float) -> None:
        """Draw the bar, on a terminal only."""
        if self.quiet or not (sys.stderr and sys.stderr.isatty()):
            return
        if self._bar is None:
            if time.monotonic() - self._started < _SECONDS_BEFORE_BAR:
                return
            self._bar = _make_bar()
        self._bar.update(self._bar.task_ids[0], description=as_text(label), completed=share)
        with _writing_messages():
            self._bar.start()
            self._bar.refresh()

    def hide_progress(self) -> None:
        if sys.stderr and self._bar is not None and self._bar.live.is_started:
            with _writing_messages():
                self._bar.stop()


def _portable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _portable(item) for key, item in value.items()}
    if isinstance(value, str):  # Under an ASCII locale, a name in UTF-8 arrives as bare bytes.
        return value.encode(errors="surrogateescape").decode(errors="surrogateescape")
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _make_bar() -> rich.progress.Progress:
    from rich import console, progress, table

    label = table.Column(no_wrap=True, overflow="ellipsis", ratio=1)
    terminal = console.Console(stderr=True)
    bar = progress.Progress(
        progress.BarColumn(bar_width=20),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(compact=True),
        progress.TextColumn("left  {task.description}", markup=False, table_column=label),
        console=terminal,
        disable=not terminal.is_interactive,
        auto_refresh=False,
        transient=True,
        expand=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.add_task("", total=1)
    return bar
