"""Picture files as the commands meet them: references, masks, and output formats."""

from __future__ import annotations

from pathlib import PurePath
from typing import TYPE_CHECKING

from inpaintcodec.cli.console import Console
from inpaintcodec.cli.files import naming, read_input
from inpaintcodec.errors import OptionError
from inpaintcodec.images.formats import OUTPUT_FORMATS, format_for_suffix
from inpaintcodec.options import ReadOptions

if TYPE_CHECKING:
    import numpy as np

    from inpaintcodec.picture import Picture


def read_reference(name: str, reading: ReadOptions, console: Console) -> Picture:
    """Read a file that is only looked at. It loses nothing, so warn of its flaws alone."""
    from inpaintcodec.api.arguments import take_picture

    with naming(name):
        picture = take_picture(read_input(name), reading)
    console.warn(name, picture.flaws)
    return picture


def read_mask(name: str, max_pixels: int, console: Console) -> np.ndarray:
    """Return the white pixels of a picture file, or the non-zero ones of a .npy file."""
    from inpaintcodec.api.arguments import as_mask

    with naming(name):
        return as_mask(read_input(name), max_pixels, lambda _, flaws: console.warn(name, flaws))


def read_focus(name: str, max_pixels: int, console: Console) -> np.ndarray:
    """Return the brightness of a picture file, from 0 to 1."""
    from inpaintcodec.api.arguments import as_focus

    return as_focus(read_reference(name, ReadOptions(max_pixels=max_pixels), console).pixels)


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
