"""Compiled kernels on disk.

Numba's own cache raises where no folder is writable, misses edits to a callee in another file,
and keeps an index that two processes can write at once. Here each signature is one file,
replaced atomically and stamped with all the package's source that the kernel can reach. Data
files are not part of the stamp, so kernels take weights and tables as arguments.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler, config, serialize
from numba.core.runtime import rtsys

from inpaintcodec.runtime.simd import VECTOR_FLOATS

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(
    rb"^(?:from (inpaintcodec[\w.]*) import (\([^)]*\)|.*)|import (inpaintcodec[\w.]*))", re.M
)
# Kernels use nothing from the top of the package, which imports the whole public interface.
_UNSTAMPED = {"inpaintcodec"}


class KernelCache(caching.NullCache):
    """The cache of one kernel, with the interface that a Numba dispatcher expects."""

    lost = False
    """Whether any kernel found no folder that would take it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function = function
        self._options = options
        self._stamp = _source_stamp(function.__code__.co_filename)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel, or None if it has to be compiled."""
        name = self._file_name(signature, context.codegen())
        for folder in _folders():
            # A missing or damaged file only means that the kernel is compiled again.
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
                stored = (folder / name).read_bytes()
                if stored.startswith(self._stamp):
                    return _rebuild(stored[len(self._stamp) :], context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the kernel in the first folder that takes it, if any does."""
        if compiled.library.has_dynamic_globals:
            return
        name = self._file_name(signature, compiled.codegen)
        stored = self._stamp + serialize.dumps(compiled._reduce())
        for folder in _folders(create=True):
            with contextlib.suppress(OSError):
                _replace(folder / name, stored)
                return
        KernelCache.lost = True

    def _file_name(self, signature: Any, generator: Any) -> str:
        function = self._function
        closure = [serialize.dumps(cell.cell_contents) for cell in function.__closure__ or ()]
        options = {
            key: sorted(value) if isinstance(value, set) else value
            for key, value in self._options.items()
        }
        compilers = (sys.version, numba.__version__, llvmlite.__version__)
        settings = (config.BOUNDSCHECK, config.OPT, config.LOOP_VECTORIZE, config.SLP_VECTORIZE)
        build = (compilers, settings, generator.magic_tuple(), VECTOR_FLOATS)
        key = _short_hash(repr((function.__qualname__, signature, closure, options, build)))
        return f"{function.__module__}.{function.__name__}-{key}.nbc"


def _rebuild(stored: bytes, context: Any) -> Any:
    # Finished machine code needs only the memory runtime. Numba would first import its whole
    # compiler, which takes longer than decoding a picture.
    rtsys.initialize(context)
    return compiler.CompileResult._rebuild(context, *pickle.loads(stored))


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.urandom(8).hex()}")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _short_hash(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:20]


def _folders(create: bool = False) -> Iterator[Path]:
    """Yield the places for compiled kernels, best first."""
    installation = _short_hash(str(_PACKAGE))
    if config.CACHE_DIR:
        yield Path(config.CACHE_DIR, "inpaintcodec")
    else:
        yield _PACKAGE / "__pycache__"
        with contextlib.suppress(RuntimeError):  # Raised for a user without a home.
            user_cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
            yield Path(user_cache, "inpaintcodec", installation)
    if private := _private_folder(create):
        yield private / installation


def _private_folder(create: bool) -> Path | None:
    """Return this user's folder under the temporary one. It holds code, so nobody else may."""
    user = os.getuid() if hasattr(os, "getuid") else None
    try:
        folder = Path(tempfile.gettempdir(), f"inpaintcodec-{user}")
        if create:
            folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    # Windows has no user ids, and a temporary folder for each user.
    private = user is None or (status.st_uid == user and not status.st_mode & 0o077)
    return folder if private and stat.S_ISDIR(status.st_mode) else None


@functools.cache
def _source_stamp(path: str) -> bytes:
    """Hash a source file and every module of the package that it imports, however indirectly."""
    hashes: dict[str, bytes] = {}
    waiting = [path]
    while waiting:
        current = waiting.pop()
        if current not in hashes:
            hashes[current], imported = _read_source(current)
            waiting.extend(imported)
    return hashlib.sha256(b"".join(sorted(hashes.values()))).digest()


@functools.cache
def _read_source(path: str) -> tuple[bytes, list[str]]:
    """Return a file's hash, and the files of the package that it imports at its top level."""
    source = Path(path).read_bytes()
    names = set()
    for parent, members, module in _IMPORT.findall(source):
        names.add((parent or module).decode())
        names.update((parent + b"." + member).decode() for member in re.findall(rb"\w+", members))
    files = [getattr(sys.modules.get(name), "__file__", None) for name in names - _UNSTAMPED]
    return hashlib.sha256(source).digest(), [file for file in files if file]
