"""The ``inpaintcodec`` command: its process, its signals and its exit code."""

import contextlib
import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from inpaintcodec.cli.commands import commands
from inpaintcodec.cli.console import PROGRAM, describe, print_error
from inpaintcodec.errors import InpaintCodecError, OptionError

_FAILED, _MISUSED, _SIGNALLED = 1, 2, 128
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")
# The codec has threads of its own. A pool in BLAS would slow the start and crowd the cores.
_BLAS_THREADS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# Starting and compiling make many objects and little garbage, so collecting often only takes time.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


class _Stopped(BaseException):
    """A signal asked the command to stop. The argument is its number."""


def main() -> NoReturn:
    """Run the command as the whole of this process."""
    try:
        _prepare_process()
        code = run(sys.argv[1:])
    except _Stopped as stopped:
        with contextlib.suppress(OSError):
            print_error("interrupted")
        # A normal exit would wait for threads that are inside long kernels.
        os._exit(_SIGNALLED + stopped.args[0])
    gc.freeze()  # Collecting Numba's objects on the way out would only take time.
    sys.exit(code)


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit code."""
    try:
        return commands.main(arguments, PROGRAM, standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return _MISUSED
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else PROGRAM
        print_error(f"{error.format_message()} (see '{command} --help')")
        return _MISUSED
    except OptionError as error:
        print_error(str(error))
        return _MISUSED
    except (InpaintCodecError, OSError, MemoryError) as error:
        print_error(describe(error))
        return _FAILED


def _prepare_process() -> None:
    for name in _STOP_SIGNALS:
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) is not signal.SIG_IGN:  # As under nohup.
            signal.signal(number, _stop)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    for name in _BLAS_THREADS:
        os.environ[name] = "1"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if not sys.warnoptions:
        warnings.simplefilter("ignore")


def _stop(number: int, frame: object) -> NoReturn:
    raise _Stopped(number)
