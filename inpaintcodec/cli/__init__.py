"""The ``inpaintcodec`` command. Nothing is imported before it can answer Ctrl-C."""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_SIGNALLED = 128
_SIGINT = 2


def main() -> None:
    """Run the command as the whole of this process, and exit."""
    try:
        _handle_signals(_leave)
    except KeyboardInterrupt:
        _leave(_SIGINT)

    import gc

    from inpaintcodec.cli import process

    process.prepare()
    try:
        # Only a command has things to undo. In an import or at exit, an exception could be lost.
        _handle_signals(_unwind)
        try:
            code = process.run()
        finally:
            _handle_signals(_leave)
    except _Stopped as stopped:
        _leave(stopped.args[0])
    gc.freeze()  # Collecting Numba's objects on the way out would only take time.
    sys.exit(code)


class _Stopped(BaseException):
    """A signal asked the command to stop. The argument is its number."""


def _handle_signals(handler: "Callable[[int, object], None]") -> None:
    import signal

    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) is not signal.SIG_IGN:  # As under nohup.
            signal.signal(number, handler)


def _unwind(number: int, frame: object) -> None:
    raise _Stopped(number)


def _leave(number: int, frame: object = None) -> None:
    try:
        if sys.stderr is not None:  # Else the caller closed it, and a file may have its number.
            os.write(sys.stderr.fileno(), b"inpaintcodec: interrupted\n")
    finally:
        # A normal exit would wait for threads that are inside long kernels.
        os._exit(_SIGNALLED + number)
