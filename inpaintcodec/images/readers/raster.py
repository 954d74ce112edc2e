"""What every reader is asked, and what it hands back."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from inpaintcodec.errors import ImageError
from inpaintcodec.images.resolution import Resolution
from inpaintcodec.images.texts import Text
from inpaintcodec.options import ReadOptions
from inpaintcodec.picture import MEASUREMENT_TYPES, Metadata
from inpaintcodec.runtime.limits import ENCODE_BYTES_PER_PIXEL, check_size

FLOATING_POINT = "floating-point samples cannot be encoded; convert the picture to 8 or 16 bits"
SIGNED = "signed samples cannot be encoded; convert the picture to unsigned ones"
ONE_CHANNEL = "signed, 32-bit and floating-point samples are encoded one channel at a time"
FROM_PALETTE = "its palette's indices become colours, and the indices cannot be recovered"
CUT_SHORT = "it ends before its last sample"


@dataclass(frozen=True)
class Raster:
    """Samples as a file holds them: 8 or 16 bits, not yet cropped or upright, and perhaps CMYK.

    ``resolution`` and ``texts`` are those that the file holds outside EXIF and XMP.
    An ``orientation`` of 0 leaves it to those. ``applied_orientation`` is a turn that the library
    has made already. The last three are as in ``Picture``. Samples are measurements only if the
    request allows that.
    """

    samples: np.ndarray
    metadata: Metadata = field(default_factory=Metadata)
    orientation: int = 0
    cmyk: bool = False
    resolution: Resolution | None = None
    texts: Sequence[Text] = ()
    crop: tuple[slice, slice] | None = None
    applied_orientation: int = 1
    conversions: tuple[str, ...] = ()
    no_data: float | None = None
    maximum: int | None = None


@dataclass(frozen=True)
class Request(ReadOptions):
    """What to read and how large it may be. It gathers the warnings, as ``Picture`` has them."""

    flaws: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)

    def check_size(self, width: int, height: int) -> None:
        """Refuse a size. Readers call this before they decode any sample."""
        if width < 1 or height < 1:
            raise ImageError("the picture has no pixels")
        check_size(width, height, self.max_pixels, ENCODE_BYTES_PER_PIXEL)

    def pick_frame(self, count: int, noun: str = "frames") -> int:
        if self.frame is None and count > 1:
            raise ImageError(
                f"the file holds {count} {noun}; pick one with --frame N, from 0 to {count - 1}"
            )
        index = self.frame or 0
        if not 0 <= index < count:
            raise ImageError(f"there is no frame {index}: the file holds {count}, counted from 0")
        return index

    def flaw(self, message: str) -> None:
        """Warn of damage that costs no pixel."""
        if message not in self.flaws:
            self.flaws.append(message)

    def lacks_end(self) -> None:
        """Warn that the file stops early, though after its last pixel."""
        self.flaw("the end of the file is missing or damaged, but the picture is whole")

    def drop(self, what: str, remark: str = "") -> None:
        """Warn of something in the file that the picture will not have."""
        message = f"{what} is dropped; {remark}" if remark else f"{what} is dropped"
        if message not in self.losses:
            self.losses.append(message)


def check_type(dtype: np.dtype, measurements: bool) -> None:
    """Refuse samples that are not uint8 or uint16, nor ``measurements`` where those may be."""
    names = ("uint8", "uint16", *(MEASUREMENT_TYPES if measurements else ()))
    if dtype.kind == "f" and not measurements:
        raise ImageError(FLOATING_POINT)
    if dtype.name not in names:
        raise ImageError(
            f"samples must be {', '.join(names[:-1])} or {names[-1]}, not {dtype.name}"
        )


def check_depth(bits: int) -> None:
    if bits not in range(1, 17):
        raise ImageError(f"samples of {bits} bits cannot be encoded; the most is 16")


def decode_whole(decode: Callable[[bytes], np.ndarray], fillers: Iterable[bytes]) -> np.ndarray:
    """Refuse data that lacks pixels, for a library that would make them up without a word.

    ``decode`` puts a filler after the coded data. Only data that is cut short reads on into it.
    """
    results = map(decode, fillers)
    samples = next(results)
    if not all(np.array_equal(samples, other) for other in results):
        raise ValueError(CUT_SHORT)
    return samples
