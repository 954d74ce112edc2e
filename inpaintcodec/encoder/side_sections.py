"""The sections that no search changes: metadata, exact alpha and the no-data mask."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from inpaintcodec.format.container import Contents, pack
from inpaintcodec.format.metadata import pack_metadata
from inpaintcodec.picture import Metadata


class SideSections:
    """Each is coded when a file first needs it, as few pictures need those kernels.

    A tile has None for ``metadata``.
    """

    def __init__(
        self, metadata: Metadata | None, alpha: np.ndarray | None, missing: np.ndarray | None
    ) -> None:
        self._is_whole = metadata is not None
        self.metadata = b"" if metadata is None else pack_metadata(metadata)
        self._alpha, self._missing = alpha, missing

    @property
    def size(self) -> int:
        """Their bytes in a file of format 2."""
        return len(self.metadata) + len(self._coded_alpha) + len(self._coded_missing)

    def added_to(self, contents: Contents) -> Contents:
        """Return the whole file's contents, for format 1 if that holds them in no more bytes."""
        contents = replace(contents, metadata=self.metadata, missing=self._coded_missing)
        if self._alpha is None:
            return contents
        newer = replace(contents, alpha=self._coded_alpha, least_version=2)
        if contents.version > 1 or not self._is_whole:
            return newer
        return min(replace(contents, alpha=self._format_1_alpha), newer, key=lambda c: len(pack(c)))

    @cached_property
    def _coded_alpha(self) -> bytes:
        return _coded(self._alpha)

    @cached_property
    def _coded_missing(self) -> bytes:
        return _coded(None if self._missing is None else self._missing.view(np.uint8))

    @cached_property
    def _format_1_alpha(self) -> bytes:
        from inpaintcodec.format.alpha import encode_alpha

        assert self._alpha is not None
        return encode_alpha(self._alpha)


def _coded(samples: np.ndarray | None) -> bytes:
    if samples is None:
        return b""
    from inpaintcodec.format.exact import encode_samples

    section = encode_samples(samples)
    assert section is not None
    return section
