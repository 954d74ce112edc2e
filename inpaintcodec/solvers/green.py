"""The pseudo-inverse G of a product of shifted Laplacians, (L + s₁)(L + s₂)…

L = −Δ with five points and Neumann borders. A DCT along one axis leaves one tridiagonal system
for each frequency along the other, which is about twice as fast as a DCT along both.
"""

from typing import NamedTuple

import numpy as np

from inpaintcodec.runtime.aligned import aligned_scratch
from inpaintcodec.runtime.cached import cached_property
from inpaintcodec.runtime.jit import inner_kernel, kernel
from inpaintcodec.runtime.parallel import chunk_of, for_chunks
from inpaintcodec.runtime.simd import fused, larger, load, store
from inpaintcodec.solvers.cosine import Cosine, cost_of, even_transform

# Frequencies solved side by side: enough to hide latency, few enough to stay in the cache.
_STRIP = 32
# What it costs to work on the transposed picture, in the units of ``cost_of``.
_TRANSPOSING = 20
# A transform takes over 1 kB for each sample of its length, so a side that is this many times the
# other is never transformed.
_THIN = 16
# Added to an impulse, so that its response does not decay into subnormal numbers, which are slow.
_BACKGROUND = 1e-100

NEAR = 48
"""Offsets up to this are also kept in a table that is small enough to stay in the cache."""


class Table(NamedTuple):
    """A kernel by offset. An entry of G sums four values of ``far``, one for each mirror image.

    ``near`` is flat, and holds the offsets from −``NEAR`` to ``NEAR`` on both axes.
    """

    far: np.ndarray
    near: np.ndarray


class Green:
    """G on pictures of one shape. It ignores the mean of its input and gives a mean of zero."""

    def __init__(self, shape: tuple[int, int], shifts: tuple[float, ...]) -> None:
        self.shape, self.shifts = shape, shifts
        self._transposed = _transforms_columns(*shape)
        self._lines, self._length = shape[::-1] if self._transposed else shape
        self._frequencies = _eigenvalues(self._length, self._length + _STRIP)
        self._cosine = Cosine(self._length)

    def apply(self, image: np.ndarray, overwrite: bool = False) -> np.ndarray:
        """Return G times ``image``. With ``overwrite``, its memory may be reused."""
        source = image.T if self._transposed else image
        lines = np.array(source, np.float64, order="C", copy=None if overwrite else True)
        return self._upright(self._solve(lines, np.arange(self._lines)))

    def spread(
        self, points: np.ndarray, weights: np.ndarray, spare: np.ndarray | None = None
    ) -> np.ndarray:
        """Return G times the picture that holds ``weights`` at ``points`` and zero elsewhere.

        ``spare`` is an earlier result whose memory may be reused, as fresh memory is slow.
        """
        lines = (np.empty(self.shape) if spare is None else spare).reshape(self._lines, -1)
        positions = _place(points, int(self._transposed), weights, lines)
        return self._upright(self._solve(lines, positions))

    @cached_property
    def table(self) -> Table:
        """G's kernel by offset, on the picture and its mirror images."""
        height, width = self.shape
        # It is the response to an impulse at a corner, with mirrors through that corner.
        spectra = np.full((self._lines + 1, self._length + 1), _BACKGROUND)
        spectra[0] = 0.5 / self._length
        _solve_spectra(spectra, self._frequencies, np.array(self.shifts), 0.5)
        even_transform(spectra)
        far = self._upright(spectra)
        offsets = np.abs(np.arange(-NEAR, NEAR + 1))
        return Table(far, far[np.ix_(offsets.clip(max=height), offsets.clip(max=width))].ravel())

    def _upright(self, lines: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(lines.T) if self._transposed else lines

    def _solve(self, lines: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """Apply G in place. The first of ``lines`` belong at ``positions``; the rest count as 0."""
        self._cosine.forward(lines[: len(positions)])
        system = (self._frequencies, np.array(self.shifts))
        if self._length >= _STRIP:
            strips = chunk_of(self._length, self._lines, _STRIP)
            for_chunks(_solve_columns, self._length, strips, lines, positions, system)
        else:  # A strip would be mostly padding.
            given = lines[: len(positions)].copy()
            lines[:] = 0
            lines[positions] = given
            _solve_spectra(lines, *system, 1.0)
        self._cosine.inverse(lines)
        return lines


@kernel
def _place(points: np.ndarray, axis: int, weights: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Draw only the lines that hold a point, one after another. Return where they belong."""
    slots, positions, count = np.zeros(len(lines), np.int64), np.zeros(len(lines), np.int64), 0
    for point in range(len(points)):
        slots[np.uint32(points[point, axis])] = 1
    for line in range(len(lines)):
        if slots[line]:
            slots[line], positions[count] = count, line
            for x in range(lines.shape[1]):
                lines[count, x] = 0.0
            count += 1
    for point in range(len(points)):
        slot = np.uint64(slots[np.uint32(points[point, axis])])
        lines[slot, np.uint32(points[point, 1 - axis])] += weights[point]
    return positions[:count]


def _eigenvalues(size: int, count: int) -> np.ndarray:
    return 4 * np.sin(np.minimum(np.arange(count), size) * (np.pi / (2 * size))) ** 2


def _transforms_columns(height: int, width: int) -> bool:
    if max(height, width) >= _THIN * min(height, width):
        return height < width
    return cost_of(height) + _TRANSPOSING < cost_of(width)


@kernel
def _solve_spectra(
    spectra: np.ndarray, frequencies: np.ndarray, shifts: np.ndarray, end: float
) -> None:
    """Solve down all columns in place. ``_solve_columns`` does it faster, a strip at a time.

    The outer rows weigh ``end``: 1 with mirrors beyond them, and ½ with mirrors through them.
    """
    last, width = len(spectra) - 1, np.uint64(spectra.shape[1])
    pivots = np.empty_like(spectra)
    _centre_first_column(spectra, end)
    for shift in shifts:
        excess, carried = np.zeros(width), np.zeros(width)
        for y in range(last + 1):
            weight = 1.0 if 0 < y < last else end
            for x in range(width):
                diagonal = excess[x] + (frequencies[x] + shift) * weight
                pivots[y, x] = inverse = 1.0 / max(diagonal + (y < last), 1e-300)
                excess[x] = diagonal * inverse
            if y == last and shift == 0:
                pivots[y, 0] = 0.0  # the constant, which L cannot see
            for x in range(width):
                spectra[y, x] = carried[x] = (carried[x] + spectra[y, x] * weight) * pivots[y, x]
        for y in range(last - 1, -1, -1):
            for x in range(width):
                spectra[y, x] = carried[x] = carried[x] * pivots[y, x] + spectra[y, x]
        _centre_first_column(spectra, end)


@kernel
def _solve_columns(
    start: int,
    stop: int,
    lines: np.ndarray,
    positions: np.ndarray,
    system: tuple[np.ndarray, np.ndarray],
) -> None:
    frequencies, shifts = system
    height = len(lines)
    strip = aligned_scratch(height * _STRIP).reshape(height, _STRIP)
    pivots = aligned_scratch(height * _STRIP).reshape(height, _STRIP)
    zeros = load(strip, 0, _STRIP)
    for left in range(start, stop, _STRIP):
        count = min(_STRIP, stop - left)
        for y in range(height):
            store(strip, y * _STRIP, zeros)
        for line in range(len(positions)):
            _copy(lines, line * lines.shape[1] + left, strip, positions[line] * _STRIP, count)
        for index in range(len(shifts)):
            if index == 0 or shifts[index] != shifts[index - 1]:
                _invert_pivots(frequencies, left, shifts[index], pivots)
            if left == 0:
                _centre_first_column(strip, 1.0)
            _substitute(pivots, strip)
        if left == 0:
            _centre_first_column(strip, 1.0)
        for y in range(height):
            _copy(strip, y * _STRIP, lines, y * lines.shape[1] + left, count)


@inner_kernel
def _copy(source: np.ndarray, read: int, target: np.ndarray, write: int, count: int) -> None:
    if count == _STRIP:
        store(target, write, load(source, read, _STRIP))
    else:
        for lane in range(count):
            store(target, write + lane, load(source, read + lane, 1))


@inner_kernel
def _invert_pivots(frequencies: np.ndarray, left: int, shift: float, pivots: np.ndarray) -> None:
    """Factor L + μ along a column, tracking each pivot's excess over 1 to avoid cancellation."""
    last = len(pivots) - 1
    diagonal = load(frequencies, left, _STRIP) + shift
    excess = diagonal
    for y in range(last):
        inverse = 1.0 / (excess + 1.0)
        store(pivots, y * _STRIP, inverse)
        excess = fused(excess, inverse, diagonal)
    store(pivots, last * _STRIP, 1.0 / larger(excess, 1e-300))
    if left == 0 and shift == 0:
        pivots[last, 0] = 0.0  # the constant, which L cannot see


@inner_kernel
def _substitute(pivots: np.ndarray, strip: np.ndarray) -> None:
    carried = load(strip, 0, _STRIP) * load(pivots, 0, _STRIP)
    store(strip, 0, carried)
    for at in range(_STRIP, strip.size, _STRIP):
        carried = (carried + load(strip, at, _STRIP)) * load(pivots, at, _STRIP)
        store(strip, at, carried)
    for at in range(strip.size - 2 * _STRIP, -1, -_STRIP):
        carried = fused(carried, load(pivots, at, _STRIP), load(strip, at, _STRIP))
        store(strip, at, carried)


@inner_kernel
def _centre_first_column(strip: np.ndarray, end: float) -> None:
    total = (end - 1) * (strip[0, 0] + strip[-1, 0])
    for y in range(len(strip)):
        total += strip[y, 0]
    mean = total / (len(strip) - 2 + 2 * end)
    for y in range(len(strip)):
        strip[y, 0] -= mean
