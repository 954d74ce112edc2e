"""Reading and writing by the names on a command line, where ``-`` is a standard stream."""

import codecs
import errno
import os
import stat
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from inpaintcodec.errors import InpaintCodecError, LimitError, OptionError
from inpaintcodec.images.output import Output, write_all_atomically
from inpaintcodec.runtime.limits import memory_bytes

STANDARD = "-"

_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


def input_label(name: str) -> str:
    return "standard input" if name == STANDARD else name


def output_label(name: str) -> str:
    return "standard output" if name == STANDARD else name


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Start the message of any error of ours, or of the system, with an input's name."""
    try:
        yield
    except InpaintCodecError as error:
        raise type(error)(f"{input_label(name)}: {error}") from None
    except OSError as error:
        raise OSError(error.errno, error.strerror, input_label(name)) from None


def read_input(name: str) -> bytes:
    """Return all the bytes of a file, a pipe or standard input."""
    if name == STANDARD:
        return _binary(sys.stdin).read()
    with Path(name).open("rb") as file:
        memory = memory_bytes()
        if memory is not None and os.fstat(file.fileno()).st_size > memory // 2:
            raise LimitError("the file is too large for this machine's memory")
        return file.read()


def status_of(name: str) -> os.stat_result | None:
    """Return an input's permissions and times, or None if it is no regular file."""
    try:
        status = _status(name, sys.stdin)
    except OSError:  # Reading it will report that.
        return None
    return status if stat.S_ISREG(status.st_mode) else None


def write_outputs(outputs: Mapping[str, Output]) -> None:
    """Write all the files of one input, or none."""
    write_all_atomically({Path(name): each for name, each in outputs.items() if name != STANDARD})
    if STANDARD in outputs:
        stream = _binary(sys.stdout)
        # An unbuffered stream may take only a part at a time.
        rest = memoryview(outputs[STANDARD].data)
        while rest:
            rest = rest[stream.write(rest) :]
        stream.flush()


def identity(name: str, standard: TextIO | None) -> object:
    """Return a value that is equal for two names of one file, even one that is yet to be made."""
    try:
        status = _status(name, standard)
    except OSError:
        return standard if name == STANDARD else os.path.normcase(os.path.realpath(name))
    return status.st_dev, status.st_ino


def is_terminal(name: str, standard: TextIO | None) -> bool:
    """Tell whether a name such as ``-`` or ``/dev/stdout`` leads to a terminal."""
    if name == STANDARD:
        return standard is not None and standard.isatty()
    try:
        if not stat.S_ISCHR(Path(name).stat().st_mode):
            return False
        flags = os.O_WRONLY | getattr(os, "O_NOCTTY", 0) | getattr(os, "O_NONBLOCK", 0)
        with os.fdopen(os.open(name, flags), "wb") as device:
            return device.isatty()
    except OSError:
        return False


def read_names(list_name: str) -> list[str]:
    """Read a list of names, one a line, or separated by NUL as ``find -print0`` writes them."""
    with naming(list_name):
        text = _list_text(read_input(list_name))
        if "\0" in text:
            names = text.split("\0")
        else:
            names = [_as_meant(line) for line in text.split("\n" if "\n" in text else "\r")]
            _check_code_page(names)
    return [f".{os.sep}-" if name == STANDARD else name for name in names if name]


def _list_text(data: bytes) -> str:
    # With no mark, UTF-16 would pass for a list of one-letter names separated by NUL.
    if data.startswith(_UTF16_MARKS):
        encoding = "utf-16"
    elif len(data) > 8 and not any(data[1:8:2]) and not os.path.lexists(data[:1]):
        encoding = "utf-16-le"
    elif len(data) > 8 and not any(data[0:8:2]):
        encoding = "utf-16-be"
    else:
        return os.fsdecode(data.removeprefix(codecs.BOM_UTF8))
    try:
        return os.fsdecode(data.decode(encoding).encode())
    except UnicodeDecodeError:
        raise OptionError("not a list of file names; save it as UTF-8 text") from None


def _as_meant(line: str) -> str:
    """Drop the spaces and quotes that editors and file managers add, unless they are the name's."""
    trimmed = line.strip().strip("\ufeff\x1a")
    if len(trimmed) > 1 and trimmed[0] == trimmed[-1] == '"':
        trimmed = trimmed[1:-1]
    return next((name for name in (line, line.rstrip("\r")) if os.path.lexists(name)), trimmed)


def _check_code_page(lines: list[str]) -> None:
    """Bytes that are not UTF-8, and name no file, come from a code page that we cannot guess."""
    for number, line in enumerate(lines, 1):
        try:
            os.fsencode(line).decode()
        except UnicodeDecodeError:
            if not os.path.lexists(line):
                raise OptionError(
                    f"line {number} ({line}) is not UTF-8; save the list as UTF-8"
                ) from None


def _status(name: str, standard: TextIO | None) -> os.stat_result:
    return os.fstat(_binary(standard).fileno()) if name == STANDARD else Path(name).stat()


def _binary(stream: TextIO | None) -> BinaryIO:
    if stream is None:
        raise OSError(errno.EBADF, "the stream is closed")
    return stream.buffer
