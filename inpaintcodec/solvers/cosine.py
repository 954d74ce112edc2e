"""Cosine transforms of many lines at once.

Sixteen lines go through one complex FFT side by side, eight as its real parts and eight as its
imaginary parts. With SciPy's, which is slow to import, a decode takes a fifth longer.
"""

from typing import NamedTuple

import numpy as np

from inpaintcodec.runtime.aligned import aligned_scratch
from inpaintcodec.runtime.jit import fast_kernel, inner_fast_kernel
from inpaintcodec.runtime.parallel import chunk_of, for_chunks
from inpaintcodec.runtime.simd import Lanes, fused, load, store

_HALF = 8
_LINES = 2 * _HALF
# Factors that add up to more than this are slower than Bluestein's two longer transforms.
_DEAREST_FACTORS = 36
_PLAIN, _FORWARD, _INVERSE = range(3)


class _Plan(NamedTuple):
    """An FFT's radices and roots of unity. Bluestein's method adds a chirp and its spectrum."""

    radices: np.ndarray
    roots: np.ndarray
    chirp: np.ndarray
    response: np.ndarray


class _Pass(NamedTuple):
    """Which sample each FFT input takes, which output each sample takes, and the work between."""

    kind: int
    sources: np.ndarray
    results: np.ndarray
    twiddles: np.ndarray


class Cosine:
    """The DCT-II, X_k = Σ x_j cos(πk(j + ½)/n), and its inverse, on lines of one length."""

    def __init__(self, length: int) -> None:
        self._plan = _plan(length)
        index = np.arange(length)
        shuffled = np.concatenate([index[::2], index[1::2][::-1]])
        quarter = np.exp(0.5j * np.pi * index / length)
        self._forward = _Pass(_FORWARD, shuffled, index, quarter / 2)
        self._inverse = _Pass(_INVERSE, index, -np.argsort(shuffled) % length, quarter / length)

    def forward(self, lines: np.ndarray) -> None:
        """Transform each row in place."""
        _run(lines, self._plan, self._forward)

    def inverse(self, lines: np.ndarray) -> None:
        _run(lines, self._plan, self._inverse)


def even_transform(lines: np.ndarray) -> None:
    """Replace each row by its DCT-I: the DFT of the row mirrored about both of its ends."""
    index = np.arange(lines.shape[1])
    mirrored = np.concatenate([index, index[-2:0:-1]])
    _run(lines, _plan(len(mirrored)), _Pass(_PLAIN, mirrored, index, np.zeros(0, complex)))


def cost_of(length: int) -> int:
    """Rank lengths by how much dearer a sample is than at a power of two."""
    return min(sum(radix for radix in _radices(length) if radix != 4), _DEAREST_FACTORS)


def quick_length(least: int) -> int:
    return min(odd << ((least - 1) // odd).bit_length() for odd in (1, 3, 5, 7, 9, 15))


def _radices(length: int) -> list[int]:
    radices = []
    for radix in (4, 2, *range(3, _DEAREST_FACTORS, 2)):
        while length % radix == 0:
            radices.append(radix)
            length //= radix
    return radices + [length] * (length > 1)


def _plan(length: int) -> _Plan:
    size, chirp, response = length, np.zeros(0, complex), np.zeros(0, complex)
    if cost_of(length) == _DEAREST_FACTORS:
        least = 2 * length - 1
        size = min(odd << ((least - 1) // odd).bit_length() for odd in (1, 3, 5))
        chirp = np.exp(-1j * np.pi * (np.arange(length) ** 2 % (2 * length)) / length)
        wrapped = np.concatenate([chirp, np.zeros(size - least), chirp[:0:-1]])
        response = np.fft.fft(wrapped.conj()) / size
    roots = np.exp(-2j * np.pi * np.arange(size) / size)
    return _Plan(np.array(_radices(size), np.int64), roots, chirp, response)


def _run(lines: np.ndarray, plan: _Plan, work: _Pass) -> None:
    share = chunk_of(len(lines), lines.shape[1], _LINES)
    for_chunks(_transform, len(lines), share, lines, plan, work)


@fast_kernel
def _transform(start: int, stop: int, lines: np.ndarray, plan: _Plan, work: _Pass) -> None:
    size = len(plan.roots)
    data, spare = aligned_scratch(size * _LINES), aligned_scratch(size * _LINES)
    for first in range(start, stop, _LINES):
        count = min(_LINES, stop - first)
        _gather(lines, first, count, work.sources, data)
        if work.kind == _INVERSE:
            _before_inverse(data, work.twiddles, spare)
            data, spare = spare, data
        for convolving in range(2 if len(plan.chirp) else 1):
            if len(plan.chirp):
                _modulate(data, plan.response if convolving else plan.chirp, np.int64(0), data)
            stride = np.int64(1)
            for radix in plan.radices:
                if radix == 4:
                    _radix_four(data, plan.roots, stride, spare)
                elif radix == 2:
                    _radix_two(data, plan.roots, stride, spare)
                else:
                    _odd_radix(data, plan.roots, stride, radix, spare)
                data, spare, stride = spare, data, stride * radix
        if len(plan.chirp):
            # A second forward transform has left the convolution in reverse order.
            _modulate(data, plan.chirp, size, spare)
            data, spare = spare, data
        if work.kind == _FORWARD:
            _after_forward(data, work.twiddles, spare)
            data, spare = spare, data
        _scatter(data, work.results, lines, first, count)


@inner_fast_kernel
def _gather(
    lines: np.ndarray, first: int, count: int, sources: np.ndarray, data: np.ndarray
) -> None:
    # Short runs keep both the lines and their transpose in the first cache.
    for run in range(0, len(sources), 32):
        for line in range(_LINES):
            row = np.uint64(first + min(line, count - 1))
            for at in range(np.uint64(run), np.uint64(min(run + 32, len(sources)))):
                data[at * np.uint64(_LINES) + np.uint64(line)] = lines[row, np.uint64(sources[at])]


@inner_fast_kernel
def _scatter(
    data: np.ndarray, results: np.ndarray, lines: np.ndarray, first: int, count: int
) -> None:
    for run in range(0, len(results), 32):
        for line in range(count):
            row = np.uint64(first + line)
            for at in range(np.uint64(run), np.uint64(min(run + 32, len(results)))):
                lines[row, at] = data[np.uint64(results[at] * _LINES + line)]


@inner_fast_kernel
def _put(target: np.ndarray, index: int, real: Lanes, imaginary: Lanes, factor: complex) -> None:
    store(target, index * _LINES, fused(imaginary, -factor.imag, real * factor.real))
    store(target, index * _LINES + _HALF, fused(real, factor.imag, imaginary * factor.real))


@inner_fast_kernel
def _get(source: np.ndarray, index: int) -> tuple[Lanes, Lanes]:
    return load(source, index * _LINES, _HALF), load(source, index * _LINES + _HALF, _HALF)


@inner_fast_kernel
def _modulate(source: np.ndarray, factors: np.ndarray, end: int, target: np.ndarray) -> None:
    """Multiply by ``factors`` and pad with zeros. With an ``end``, read backwards from there."""
    for index in range(len(factors)):
        real, imaginary = _get(source, end - index if end and index else index)
        _put(target, index, real, imaginary, factors[index])
    for at in range(np.uint64(len(factors) * _LINES), np.uint64(len(target))):
        target[at] = 0.0


@inner_fast_kernel
def _radix_four(source: np.ndarray, roots: np.ndarray, stride: int, target: np.ndarray) -> None:
    quarter = len(roots) // 4
    for base in range(0, quarter, stride):
        for offset in range(stride):
            read, write = base + offset, 4 * base + offset
            (ar, ai), (br, bi) = _get(source, read), _get(source, read + quarter)
            (cr, ci), (dr, di) = _get(source, read + 2 * quarter), _get(source, read + 3 * quarter)
            store(target, write * _LINES, (ar + cr) + (br + dr))
            store(target, write * _LINES + _HALF, (ai + ci) + (bi + di))
            _put(target, write + stride, (ar - cr) + (bi - di), (ai - ci) - (br - dr), roots[base])
            write += 2 * stride
            _put(target, write, (ar + cr) - (br + dr), (ai + ci) - (bi + di), roots[2 * base])
            write += stride
            _put(target, write, (ar - cr) - (bi - di), (ai - ci) + (br - dr), roots[3 * base])


@inner_fast_kernel
def _radix_two(source: np.ndarray, roots: np.ndarray, stride: int, target: np.ndarray) -> None:
    half = len(roots) // 2
    for base in range(0, half, stride):
        for read in range(base, base + stride):
            (ar, ai), (br, bi) = _get(source, read), _get(source, read + half)
            store(target, (read + base) * _LINES, ar + br)
            store(target, (read + base) * _LINES + _HALF, ai + bi)
            _put(target, read + base + stride, ar - br, ai - bi, roots[np.uint64(base)])


@inner_fast_kernel
def _odd_radix(
    source: np.ndarray, roots: np.ndarray, stride: int, radix: int, target: np.ndarray
) -> None:
    """Outputs k and −k share their products: cosines of the terms' sums, sines of differences."""
    part = len(roots) // radix
    for base in range(0, part, stride):
        for read in range(base, base + stride):
            write = read + (radix - 1) * base
            for output in range(radix // 2 + 1):
                (real, imaginary), turn = _get(source, read), 0
                across = along = real * 0.0
                for term in range(1, radix // 2 + 1):
                    turn += output if turn + output < radix else output - radix
                    root = roots[np.uint64(turn * part)]
                    ar, ai = _get(source, read + term * part)
                    br, bi = _get(source, read + (radix - term) * part)
                    real = fused(ar + br, root.real, real)
                    imaginary = fused(ai + bi, root.real, imaginary)
                    across = fused(bi - ai, root.imag, across)
                    along = fused(ar - br, root.imag, along)
                twiddle = roots[np.uint64(output * base)]
                _put(target, write + output * stride, real + across, imaginary + along, twiddle)
                if output:
                    at, twiddle = radix - output, roots[np.uint64((radix - output) * base)]
                    _put(target, write + at * stride, real - across, imaginary - along, twiddle)


@inner_fast_kernel
def _after_forward(source: np.ndarray, twiddles: np.ndarray, target: np.ndarray) -> None:
    """Part the two real lines' spectra, and turn each by a quarter sample."""
    for index in range(len(twiddles)):
        ar, ai = _get(source, index)
        br, bi = _get(source, len(twiddles) - index if index else index)
        cosine, sine = twiddles[index].real, twiddles[index].imag
        store(target, index * _LINES, fused(ai - bi, sine, (ar + br) * cosine))
        store(target, index * _LINES + _HALF, fused(br - ar, sine, (ai + bi) * cosine))


@inner_fast_kernel
def _before_inverse(source: np.ndarray, twiddles: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(twiddles)):
        real, imaginary = _get(source, index)
        if index:
            other_real, other_imaginary = _get(source, len(twiddles) - index)
            real, imaginary = real + other_imaginary, imaginary - other_real
        _put(target, index, real, imaginary, twiddles[index])
