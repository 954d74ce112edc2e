"""What ``-r`` finds in a folder, and how it accounts for the rest."""

import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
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


def kind_of(name: str) -> str:
    """Return what a file is counted as."""
    return Path(name).suffix.lower() or "without a suffix"


def tally(kinds: Iterable[str]) -> str:
    """Count the kinds, the commonest first."""
    counts = Counter(sorted(kinds)).most_common()
    return ", ".join(f"{count:,} {kind}" for kind, count in counts)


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
