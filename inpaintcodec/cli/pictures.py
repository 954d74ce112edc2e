"""Picture files as the commands meet them: reading options, masks, and output formats."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from pathlib import PurePath
from typing import TYPE_CHECKING

from inpaintcodec.cli.console import PROGRAM, Console
from inpaintcodec.cli.files import naming, read_input
from inpaintcodec.errors import OptionError
from inpaintcodec.images.formats import OUTPUT_FORMATS, format_for_suffix
from inpaintcodec.options import DEFAULT_MAX_PIXELS, check_ranges

if TYPE_CHECKING:
    import numpy as np

    from inpaintcodec.picture import Picture


@dataclass(frozen=True)
class Reading:
    """The flags that say how a picture file is read."""

    frame: int | None = None
    keep_metadata: bool = False
    strip: bool = False
    max_pixels: int = DEFAULT_MAX_PIXELS
    measurements: bool = False

    def __post_init__(self) -> None:
        check_ranges(frame=self.frame, max_pixels=self.max_pixels)
        if self.keep_metadata and self.strip:
            raise OptionError("give --keep-metadata or --strip, not both")

    def read(self, data: bytes) -> Picture:
        """Read the bytes of a picture file."""
        from inpaintcodec.images.read import read_picture

        return read_picture(data, **asdict(self))

    def read_reference(self, name: str, console: Console, data: bytes | None = None) -> Picture:
        """Read a file that is only looked at. It loses nothing, so warn of its flaws alone."""
        with naming(name):
            picture = self.read(read_input(name) if data is None else data)
        for flaw in picture.flaws:
            console.note(f"{PROGRAM}: {name}: warning: {flaw}")
        return picture


def read_mask(name: str, max_pixels: int, console: Console) -> np.ndarray:
    """Return the white pixels of a picture file, or the non-zero ones of a .npy file."""
    from inpaintcodec.api.arguments import as_mask, white_pixels
    from inpaintcodec.images.read import stored_array

    with naming(name):
        known = stored_array(data := read_input(name))
    if known is None:
        picture = Reading(max_pixels=max_pixels).read_reference(name, console, data)
        known = white_pixels(picture.pixels)
    with naming(name):
        return as_mask(known)


def read_focus(name: str, max_pixels: int, console: Console) -> np.ndarray:
    """Return the brightness of a picture file, from 0 to 1."""
    from inpaintcodec.api.arguments import as_focus

    return as_focus(Reading(max_pixels=max_pixels).read_reference(name, console).pixels)


def output_format(name: str | None, asked: str | None = None) -> str:
    """Choose a format by ``--format`` and by the output's suffix. With neither, it is PNG."""
    suffix = PurePath(name or "").suffix
    by_suffix = format_for_suffix(name or "")
    by_flag = format_for_suffix(f"picture.{asked}") if asked else None
    if by_flag and by_suffix and by_flag != by_suffix:
        raise OptionError(f"--format {asked} does not match the suffix of {name}")
    if suffix and not (by_flag or by_suffix):
        known = ", ".join(suffixes[0] for suffixes in OUTPUT_FORMATS.values())
        raise OptionError(f"{name}: cannot write {suffix} pictures; use one of {known}")
    return by_flag or by_suffix or "png"
