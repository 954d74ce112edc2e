"""From the bytes of a file to a picture: whole, a region of it, or its preview."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from inpaintcodec.decoder.planes import decode_contents
from inpaintcodec.decoder.tiles import paint
from inpaintcodec.errors import OptionError
from inpaintcodec.format.container import Contents
from inpaintcodec.format.grid import Box
from inpaintcodec.format.header import Header
from inpaintcodec.format.metadata import unpack_metadata
from inpaintcodec.format.tiled import PREVIEW_SIDE, Tiled, unpack_any
from inpaintcodec.geometry.resampling import resampled
from inpaintcodec.measurements.mapping import mapping_of
from inpaintcodec.measurements.values import values_of
from inpaintcodec.options import Box as Frame
from inpaintcodec.options import DecodeOptions, Region
from inpaintcodec.picture import Picture
from inpaintcodec.runtime.limits import TILED_BYTES_PER_PIXEL, check_size
from inpaintcodec.runtime.parallel import use_threads

# The peak memory for each value in a mapping's table.
_BYTES_PER_ENTRY = 32
_WHOLE = DecodeOptions()


class Decoded(NamedTuple):
    """A picture, and which pixels of its first plane were stored. ``flaws`` say what is lost."""

    picture: Picture
    mask: np.ndarray


def decode_picture(
    data: bytes,
    options: DecodeOptions = _WHOLE,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> Decoded:
    """``progress`` hears of the share of the tiles that are done."""
    max_pixels, region, preview = options.max_pixels, options.region, options.preview
    file = unpack_any(data, max_pixels, options.partial)
    header, metadata = file.header, unpack_metadata(file.metadata or b"")
    box, mapping = _box_of(region, header), mapping_of(header)
    if mapping and mapping.count:  # With a region, nothing else bounds the table.
        check_size(mapping.count, 1, max_pixels, _BYTES_PER_ENTRY)
    with use_threads(threads):
        if isinstance(file, Contents):
            pixels, mask = (np.ascontiguousarray(one[box]) for one in decode_contents(file))
        elif preview and file.preview:
            pixels, mask = decode_contents(file.preview)
        else:
            size = (region.width, region.height) if region else (header.width, header.height)
            check_size(*size, max_pixels, TILED_BYTES_PER_PIXEL)
            pixels, mask = paint(file, box, progress)
    if metadata.geo and region and mask.shape != (header.height, header.width):
        from inpaintcodec.images.geo import reframed

        metadata = replace(metadata, geo=reframed(metadata.geo, (region.x, region.y)))
    picture = Picture(
        values_of(pixels, mapping) if mapping else pixels,
        metadata,
        _losses(file) if isinstance(file, Tiled) else (),
        no_data=(mapping or header.layout).no_data,
    )
    return Decoded(*_as_preview(picture, mask, header)) if preview else Decoded(picture, mask)


def _box_of(region: Region | None, header: Header) -> Box:
    x, y, width, height = region or (0, 0, header.width, header.height)
    if x + width > header.width or y + height > header.height:
        raise OptionError(
            f"the region {x},{y},{width},{height} leaves the picture, "
            f"which is {header.width} x {header.height}"
        )
    return slice(y, y + height), slice(x, x + width)


def _losses(file: Tiled) -> tuple[str, ...]:
    source = "the preview" if file.preview else "their neighbours"
    tiles = f"{len(file.lost)} of {file.grid.count} tiles were lost, and are filled from {source}"
    losses = [tiles] * bool(file.lost) + ["the metadata was lost"] * (file.metadata is None)
    return tuple(losses or ["the file is damaged, but no tile was lost"] * file.is_damaged)


def _as_preview(picture: Picture, mask: np.ndarray, header: Header) -> tuple[Picture, np.ndarray]:
    from inpaintcodec.images.fit import fitted, scaled_tags

    if mask.shape != (whole := (header.height, header.width)):
        picture = replace(picture, metadata=scaled_tags(picture.metadata, whole, mask.shape))
    small = fitted(picture, Frame(PREVIEW_SIDE, PREVIEW_SIDE), picture.no_data)
    return small, resampled(mask, (len(small.pixels), small.pixels.shape[1]), "BOX") > 0
