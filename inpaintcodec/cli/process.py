"""The command's process: its settings and its exit code."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence

import click

from inpaintcodec.cli.commands import commands
from inpaintcodec.cli.console import PROGRAM, describe, is_foreseen, print_error
from inpaintcodec.errors import OptionError

_FAILED, _MISUSED = 1, 2
# The codec has threads of its own. A pool in BLAS would slow the start and crowd the cores.
_BLAS_THREADS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# Starting and compiling make many objects and little garbage, so collecting often only takes time.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command line, and return its exit code.

    By default Click reads the process's own, and only then expands wildcards on Windows.
    """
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
    except Exception as error:
        if not is_foreseen(error):
            raise
        print_error(describe(error))
        return _FAILED


def prepare() -> None:
    """Set up a process that does nothing but run the command."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    for name in _BLAS_THREADS:
        os.environ[name] = "1"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if not sys.warnoptions:
        warnings.simplefilter("ignore")
