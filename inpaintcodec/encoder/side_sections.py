"""The sections that no search changes: metadata, exact alpha and the no-data mask."""

from dataclasses import replace

import numpy as np

from inpaintcodec.encoder.planes import alpha_kind
from inpaintcodec.format.container import Contents, pack
from inpaintcodec.format.metadata import pack_metadata
from inpaintcodec.images.channels import colour_and_alpha
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Alpha, Metadata
from inpaintcodec.runtime.cached import cached_property

# Side sections under this many bytes a pixel are mostly flat. There the default profile takes
# little time, and saves a fifth of what may be half of the file.
_MOSTLY_FLAT = 1 / 32


class SideSections:
    """Each is coded when a file first needs it, as few pictures need those kernels.

    A tile has None for ``metadata``.
    """

    def __init__(
        self,
        metadata: Metadata | None,
        pixels: np.ndarray,
        missing: np.ndarray | None,
        options: EncodeOptions,
    ) -> None:
        self._is_whole = metadata is not None
        self.metadata = b"" if metadata is None else pack_metadata(metadata)
        alpha = colour_and_alpha(pixels)[1]
        self._alpha = alpha if alpha_kind(alpha, options.lossy_alpha) is Alpha.EXACT else None
        self._missing = None if missing is None else missing.view(np.uint8)
        self._may_be_quick = options.is_quick

    @property
    def size(self) -> int:
        """Their bytes in a file of format 2."""
        alpha, missing, _ = self._coded
        return len(self.metadata) + len(alpha) + len(missing)

    def added_to(self, contents: Contents) -> Contents:
        """Return the whole file's contents, for format 1 if that holds them in no more bytes."""
        alpha, missing, is_quick = self._coded
        header = replace(contents.header, is_quick=is_quick)
        contents = replace(contents, header=header, metadata=self.metadata, missing=missing)
        if self._alpha is None:
            return contents
        newer = replace(contents, alpha=alpha, least_version=2)
        if contents.version > 1 or not self._is_whole:
            return newer
        return min(replace(contents, alpha=self._format_1_alpha), newer, key=lambda c: len(pack(c)))

    @cached_property
    def _coded(self) -> tuple[bytes, bytes, bool]:
        """The sections of alpha and of the mask, and whether they have the quick profile."""
        planes = self._alpha, self._missing
        if self._may_be_quick:
            alpha, missing = (_section(plane, quick=True) for plane in planes)
            area = max(0 if plane is None else plane.size for plane in planes)
            if len(alpha) + len(missing) > _MOSTLY_FLAT * area:
                return alpha, missing, True
        alpha, missing = (_section(plane, quick=False) for plane in planes)
        return alpha, missing, False

    @cached_property
    def _format_1_alpha(self) -> bytes:
        from inpaintcodec.format.alpha import encode_alpha

        assert self._alpha is not None
        return encode_alpha(self._alpha)


def _section(samples: np.ndarray | None, quick: bool) -> bytes:
    if samples is None:
        return b""
    from inpaintcodec.format.exact import encode_samples

    section = encode_samples(samples, quick=quick)
    assert section is not None
    return section
