"""An instance of tifffile that is ours alone, and tells us its complaints.

tifffile logs each flaw of a file, and a logger without a handler prints. To silence the shared
module would silence it for the host program too.
"""

import importlib.util
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_complaints: ContextVar[list[str]] = ContextVar("complaints")
_OBJECT_NAME = re.compile(r"<[^<>]*>")


class _Listener(logging.Logger):
    def handle(self, record: logging.LogRecord) -> None:
        _complaints.get([]).append(" ".join(_OBJECT_NAME.sub("", record.getMessage()).split()))


def _load() -> Any:
    spec = importlib.util.find_spec("tifffile.tifffile")
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    listener = _Listener(__name__, logging.WARNING)
    vars(module)["logger"] = lambda: listener
    return module


tifffile = _load()


@contextmanager
def gathering_complaints() -> Iterator[list[str]]:
    """Yield a list that grows by whatever ``tifffile`` logs on this thread."""
    token = _complaints.set([])
    try:
        yield _complaints.get()
    finally:
        _complaints.reset(token)
