"""Putting tiles together, as in docs/format-tiles.md."""

from collections.abc import Callable

import numpy as np

from inpaintcodec.decoder.planes import decode_contents
from inpaintcodec.errors import FormatError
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
    if not (file.preview or any(tiles)):
        raise FormatError("the file is damaged or truncated: not one of its tiles can be read")
    if lost and not file.preview and shape_of(window) != grid.shape:
        pixels, mask = paint(file, grid.whole, progress)
        return pixels[window].copy(), mask[window].copy()
    if lost and file.preview:
        small = np.atleast_3d(decode_contents(file.preview)[0])
        is_smooth = layout.no_data is None and not file.header.mapping
        for index in lost:
            there = shared[index][0]
            axes = zip(there, window, grid.shape, small.shape, strict=False)
            down, across = (_places(*axis, is_smooth) for axis in axes)
            np.atleast_3d(canvas.pixels)[there] = _interpolated(small, down, across)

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

    in_order(lambda pair: decode_contents(pair[1]), good, put, progress)
    if lost and not file.preview:
        _inpaint(canvas.pixels, [shared[index][0] for index, _ in good], layout.no_data)
    return canvas.pixels, mask


def _places(span: slice, window: slice, side: int, small_side: int, is_smooth: bool) -> np.ndarray:
    """Return where some rows or columns lie in the preview, in 256ths of its pixels."""
    centres = 2 * (np.arange(span.start, span.stop, dtype=np.int64) + window.start) + 1
    places = (128 * centres * small_side // side - 128).clip(0, 256 * (small_side - 1))
    return places if is_smooth else (places + 128) // 256 * 256


def _interpolated(small: np.ndarray, down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """Sample the preview bilinearly, in whole numbers."""
    low, right = (down % 256)[:, None, None], (across % 256)[:, None]
    rows = small[down // 256] * (256 - low) + small[-(-down // 256)] * low
    sums = rows[:, across // 256] * (256 - right) + rows[:, -(-across // 256)] * right
    return (sums + 32768) >> 16


def _inpaint(pixels: np.ndarray, painted: list[Box], no_data: int | None) -> None:
    samples, is_lost = np.atleast_3d(pixels), np.ones(pixels.shape[:2], np.bool_)
    for box in painted:
        is_lost[box] = False
    is_known = ~is_lost if no_data is None else ~is_lost & (samples[..., 0] != no_data)
    for channel in np.moveaxis(samples, 2, 0):
        channel[is_lost] = np.rint(fill_hidden(channel.astype(np.float32), is_known))[is_lost]
