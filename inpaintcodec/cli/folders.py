"""What ``-r`` finds in a folder, what ``--exclude`` drops, and the kinds of what is left out."""

import os
from collections.abc import Callable, Collection, Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path

from inpaintcodec.images.output import is_stream

# macOS keeps a file's attributes in a second one, such as ._a.png, on any disk but its own.
_APPLE_DOUBLE_MAGIC = b"\0\5\x16\7"


def walk(
    folder: str, suffixes: Collection[str], on_error: Callable[[OSError], None]
) -> Iterator[tuple[str, str | None]]:
    """Yield each name below ``folder``, with None to take it, or else the kind that is left out."""
    for parent, folders, files in os.walk(folder, onerror=on_error):
        for path in (Path(parent, name) for name in folders):
            if os.path.islink(path):
                yield str(path), "linked folder"
        for path in (Path(parent, name) for name in files):
            yield str(path), _kind_left_out(path, path.suffix.lower() in suffixes)


def is_excluded(name: str, globs: Sequence[str], below: str = "") -> bool:
    """Tell whether a glob matches the end of a name, or of a folder between ``below`` and it."""
    patterns = [parts for glob in globs if (parts := Path(glob).parts)]
    levels = [Path(name), *Path(name).parents][: len(Path(name).parts) - len(Path(below).parts)]
    return any(
        _ends_with(Path(spelling).parts, pattern)
        for pattern in patterns
        for level in levels
        for spelling in (level, os.path.abspath(level))
    )


def _ends_with(parts: tuple[str, ...], pattern: tuple[str, ...]) -> bool:
    """``PurePath.match`` has no ``**`` before Python 3.13, and misses a name with brackets."""
    if not pattern:
        return True
    if pattern[-1] == "**":
        return any(_ends_with(parts[:end], pattern[:-1]) for end in range(len(parts) + 1))
    matches = bool(parts) and (parts[-1] == pattern[-1] or fnmatch(parts[-1], pattern[-1]))
    return matches and _ends_with(parts[:-1], pattern[:-1])


def kind_of(name: str) -> str:
    """Return what a file is counted as."""
    return Path(name).suffix.lower() or "without a suffix"


def _kind_left_out(path: Path, wanted: bool) -> str | None:
    if wanted or path.name.startswith("._"):
        if is_stream(path):  # Reading a pipe that happens to have such a name would wait forever.
            return "pipe or device"
        if _is_apple_double(path):
            return "AppleDouble"
    return None if wanted else kind_of(path.name)


def _is_apple_double(path: Path) -> bool:
    try:
        with path.open("rb", buffering=0) as file:
            return file.read(len(_APPLE_DOUBLE_MAGIC)) == _APPLE_DOUBLE_MAGIC
    except OSError:  # Its task will report that.
        return False
