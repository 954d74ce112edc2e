"""Putting tiles together, as in docs/format-tiles.md."""

from collections.abc import Callable

import numpy as np

from inpaintcodec.decoder.planes import decode_contents
from inpaintcodec.errors import FormatError
from inpaintcodec.format.container import Contents
from inpaintcodec.format.grid import Box, Grid, shape_of
from inpaintcodec.format.header import EXACT
from inpaintcodec.format.tiled import Tiled
from inpaintcodec.geometry.fill import fill_hidden
from inpaintcodec.runtime.parallel import in_order


class Canvas:
    """A ``window`` of a picture, onto which its tiles are painted in the format's order."""

    def __init__(self, grid: Grid, window: Box, channels: int, dtype: str, no_data: int | None):
        self._grid, self._boxes, self._window, self._no_data = grid, grid.boxes, window, no_data
        self._samples = np.zeros((*shape_of(window), channels), dtype)

    @property
    def pixels(self) -> np.ndarray:
        """The samples, without an axis for a single channel."""
        return self._samples if self._samples.shape[2] > 1 else self._samples[..., 0]

    def common(self, index: int) -> tuple[Box, Box] | None:
        """Return what a tile shares with the window: within the window, and within the tile."""
        pairs = list(zip(self._boxes[index], self._window, strict=True))
        spans = [(max(one.start, two.start), min(one.stop, two.stop)) for one, two in pairs]
        if any(start >= stop for start, stop in spans):
            return None
        (top, bottom), (left, right) = spans
        there, here = (
            np.s_[top - y.start : bottom - y.start, left - x.start : right - x.start]
            for y, x in (self._window, self._boxes[index])
        )
        return there, here

    def paint(self, index: int, pixels: np.ndarray, fades: tuple[bool, bool]) -> None:
        """Paint a tile that meets the window. It ``fades`` in along its top and its left."""
        overlap, shared = self._grid.overlap, self.common(index)
        assert shared
        old, new = self._samples[shared[0]], np.atleast_3d(pixels)[shared[1]]
        down, across = (
            np.minimum(np.arange(span.start, span.stop) + 1 + overlap * (not fade), overlap + 1)
            for span, fade in zip(shared[1], fades, strict=True)
        )
        top, left, whole = np.sum(down <= overlap), np.sum(across <= overlap), (overlap + 1) ** 2
        old[top:, left:] = new[top:, left:]
        for rows, columns in (np.s_[:top, :], np.s_[top:, :left]):
            opacity = np.outer(down[rows], across[columns])[..., None]
            under, over = old[rows, columns], new[rows, columns]
            mixed = (under * (whole - opacity) + over * opacity + whole // 2) // whole
            if self._no_data is not None:  # A mean of two measurements must not read as none.
                mixed[..., 0] = np.where(mixed == self._no_data, over, mixed)[..., 0]
            under[:] = mixed


def paint(
    file: Tiled, window: Box, progress: Callable[[float], object] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the pixels of a ``window``, and the stored ones. Other tiles are not decoded."""
    grid, layout, tiles = file.grid, file.header.layout, file.tiles
    canvas = Canvas(grid, window, layout.channels, layout.dtype, layout.no_data)
    shared = {index: both for index in range(grid.count) if (both := canvas.common(index))}
    lost = [index for index in shared if not tiles[index]]
    if lost and not file.preview and shape_of(window) != grid.shape:
        pixels, mask = paint(file, np.s_[0 : grid.shape[0], 0 : grid.shape[1]], progress)
        return pixels[window].copy(), mask[window].copy()
    if lost and file.preview:
        small, boxes = np.atleast_3d(decode_contents(file.preview)[0]), grid.boxes
        smooth = layout.no_data is None and not file.header.mapping
        for index in lost:
            canvas.paint(index, _enlarged(small, boxes[index], grid.shape, smooth), (False, False))

    good = [(index, tile) for index in shared if (tile := tiles[index])]
    good.sort(key=lambda pair: pair[1].header.model == EXACT)
    mask, columns = np.zeros(shape_of(window), np.bool_), grid.counts[1]

    def put(done: int, decoded: tuple[np.ndarray, np.ndarray]) -> None:
        index, tile = good[done]
        above = index >= columns and tiles[index - columns] is not None
        beside = index % columns > 0 and tiles[index - 1] is not None
        is_lossy = tile.header.model != EXACT
        canvas.paint(index, decoded[0], (is_lossy and above, is_lossy and beside))
        mask[shared[index][0]] |= decoded[1][shared[index][1]]

    contents: list[Contents] = [tile for _, tile in good]
    in_order(decode_contents, contents, put, progress)
    if lost and not file.preview:
        _inpaint(canvas.pixels, [shared[index][0] for index, _ in good])
    return canvas.pixels, mask


def _enlarged(small: np.ndarray, box: Box, shape: tuple[int, int], smooth: bool) -> np.ndarray:
    """Return the part of the preview that lies under a tile, at the picture's size."""
    from PIL import Image

    down, across = len(small) / shape[0], small.shape[1] / shape[1]
    right, bottom = min(box[1].stop * across, small.shape[1]), min(box[0].stop * down, len(small))
    under = box[1].start * across, box[0].start * down, right, bottom
    kernel = Image.Resampling.BILINEAR if smooth else Image.Resampling.NEAREST
    planes = np.moveaxis(small, 2, 0).astype(np.float32, order="C")
    large = [Image.fromarray(one).resize(shape_of(box)[::-1], kernel, under) for one in planes]
    return np.rint(np.dstack([np.asarray(one) for one in large])).astype(small.dtype)


def _inpaint(pixels: np.ndarray, known: list[Box]) -> None:
    if not known:
        raise FormatError("the file is damaged or truncated: not one of its tiles can be read")
    is_known = np.zeros(pixels.shape[:2], np.bool_)
    for box in known:
        is_known[box] = True
    for channel in np.moveaxis(np.atleast_3d(pixels), 2, 0):
        channel[:] = np.rint(fill_hidden(channel.astype(np.float32), is_known))
