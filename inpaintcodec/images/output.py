"""Writing files so that a failure or an interrupt leaves everything as it was."""

import errno
import os
import stat
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

TEMPORARY_PREFIX = ".inpaintcodec-"

# Names here stand for files that are already open, such as the target of a shell's ">>".
_DESCRIPTOR_FOLDERS = ("/dev/fd", "/proc/self/fd")
_MOST_LINKS = 40
_READABLE_BY_ALL = stat.S_IRGRP | stat.S_IROTH


class Output(NamedTuple):
    """A file's bytes, a file that it is no more readable than if it is new, and its time."""

    data: bytes
    as_private_as: os.stat_result | None = None
    modified_ns: int | None = None


def write_all_atomically(outputs: Mapping[Path, Output]) -> None:
    """Write each output beside its target, and rename them only when all are on the disk.

    A replaced file keeps its permissions, and a symbolic link keeps pointing at it. Devices and
    pipes are written directly. An ``OSError`` names the output that failed.
    """
    streams = [path for path in outputs if is_stream(path)]
    targets = {path: Path(os.path.realpath(path)) for path in outputs if path not in streams}
    temporaries = {
        path: target.with_name(f"{TEMPORARY_PREFIX}{os.getpid()}-{os.urandom(6).hex()}.tmp")
        for path, target in targets.items()
    }
    try:
        for path, target in targets.items():
            with _blaming(path):
                _write_temporary(temporaries[path], target, outputs[path])
        for path in streams:
            with _blaming(path):
                _write_stream(path, outputs[path].data)
        for path, target in targets.items():
            with _blaming(path):
                temporaries[path].replace(target)
    finally:
        for temporary in temporaries.values():
            with suppress(OSError):
                temporary.unlink()


def is_stream(path: Path) -> bool:
    """Tell whether ``path`` is a device, a pipe or an open descriptor, which cannot be replaced."""
    try:
        mode = path.stat().st_mode
    except OSError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)) or _descriptor(path) is not None


def _descriptor(path: Path) -> int | None:
    """Return the number of the open file that a name such as /dev/stdout stands for."""
    folders = {os.path.realpath(folder) for folder in _DESCRIPTOR_FOLDERS}
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) in folders:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _write_stream(path: Path, data: bytes) -> None:
    descriptor = _descriptor(path)
    with path.open("wb") if descriptor is None else os.fdopen(os.dup(descriptor), "wb") as stream:
        stream.write(data)


def _write_temporary(temporary: Path, target: Path, output: Output) -> None:
    try:
        existing = target.stat()
    except FileNotFoundError:
        existing = None
    if existing and stat.S_ISDIR(existing.st_mode):
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    # Renaming would get round the write protection that a plain write respects.
    if existing and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    source = None if existing else output.as_private_as
    private = source if source and ~source.st_mode & _READABLE_BY_ALL else None
    # Whoever opens a file keeps it open, so it must be closed to others from the start.
    mode = 0o600 if private else 0o666
    with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        if existing:
            _copy_permissions(existing, temporary)
        elif private:
            _admit_readers(private, temporary)
        file.write(output.data)
        file.flush()
        os.fsync(file.fileno())
    if output.modified_ns is not None:
        os.utime(temporary, ns=(time.time_ns(), output.modified_ns))


def _admit_readers(source: os.stat_result, path: Path) -> None:
    """Open a file to the owner of ``source``, and to its group if that may read ``source``."""
    umask = os.umask(0o077)
    os.umask(umask)
    # Each step is taken only where the system allows it, and the one before.
    with suppress(OSError, AttributeError):
        os.chown(path, -1, source.st_gid)
        if source.st_mode & stat.S_IRGRP:
            path.chmod(0o660 & ~umask)
        os.chown(path, source.st_uid, -1)


def _copy_permissions(existing: os.stat_result, path: Path) -> None:
    # Some systems and file systems have neither owners nor modes.
    with suppress(OSError, AttributeError):
        os.chown(path, existing.st_uid, existing.st_gid)
    with suppress(OSError):
        path.chmod(existing.st_mode & 0o777)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
