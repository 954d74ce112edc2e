"""Measurements: map them, encode the mapped picture, and put the mapping into its file."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from inpaintcodec.decoder.pipeline import decode_picture
from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.errors import TargetError
from inpaintcodec.format.container import Contents, pack
from inpaintcodec.format.tiled import pack_tiled, unpack_any
from inpaintcodec.measurements.exact import exact_picture
from inpaintcodec.measurements.fidelity import Errors, errors_of, half_range
from inpaintcodec.measurements.lossy import lossy_picture
from inpaintcodec.measurements.mapping import Mapping, pack_mapping
from inpaintcodec.measurements.values import PEAK, is_valid, values_of
from inpaintcodec.options import DecodeOptions, EncodeOptions
from inpaintcodec.picture import Picture
from inpaintcodec.runtime.limits import check_size

Search = Callable[[Picture, EncodeOptions], Candidate]

# What format 3's fields and the mapping's tag and length add to a header, at most.
_HEADER_BYTES = 5
# The peak memory of choosing a mapping.
_BYTES_PER_PIXEL = 60
# A PSNR is aimed this many decibels higher, in turn, to make up for rounding to the type.
_PSNR_MARGINS = (0.002, 0.3)
# The mean squared error of rounding to the mapped picture, in squared codes.
_ROUNDING = 1 / 12
# A lossless file may be this much larger than one that is exact only in its codes.
_LOSSLESS_ALLOWANCE = 1.25


class MeasuredFile(NamedTuple):
    """The bytes, with the file of the mapped picture that they were made from."""

    data: bytes
    mapped: Candidate
    mapping: Mapping

    def errors(self, values: np.ndarray) -> Errors:
        if self.mapping.bound == 0:
            return errors_of(values, values, self.mapping.no_data)
        if self.mapped.job.options.lossless:
            decoded = values_of(self.mapped.job.pixels, self.mapping)
        else:
            decoded = decode_picture(self.data, DecodeOptions(values.size)).picture.pixels
        return errors_of(values, decoded, self.mapping.no_data)


def measured_file(picture: Picture, options: EncodeOptions, search: Search) -> MeasuredFile:
    """Encode measurements. ``search`` encodes an ordinary picture, and guesses no no-data value."""
    values = picture.pixels
    check_size(values.shape[1], len(values), options.max_pixels, _BYTES_PER_PIXEL)
    if options.error_bound is not None or options.is_aimless:
        return _exact(picture, options, options.max_error or 0, search)
    if options.psnr is not None:
        return _at_psnr(picture, options, options.psnr, search)
    size = options.most_bytes(values.size)
    file = _lossy(picture, options, search)
    if not options.chooses_freely or file.mapped.model != "exact" or file.mapping.bound == 0:
        return file
    lossless = _exact(picture, options, 0, search)
    room = size or _LOSSLESS_ALLOWANCE * len(file.data)
    return lossless if len(lossless.data) <= room else file


def _exact(picture: Picture, options: EncodeOptions, bound: float, search: Search) -> MeasuredFile:
    pixels, mapping = exact_picture(picture.pixels, bound, options.no_data, options.is_quick)
    no_data = 0 if mapping.count == 1 and pixels.ndim == 2 else None  # It guides the preview.
    exactly = replace(options.made_lossless(), no_data=no_data, keep_hidden=True)
    return _with_mapping(search(Picture(pixels, picture.metadata), exactly), mapping)


def _lossy(picture: Picture, options: EncodeOptions, search: Search) -> MeasuredFile:
    values = picture.pixels
    is_seen = options.tune == "visual" or options.ssimulacra2 is not None
    pixels, mapping = lossy_picture(values, options.no_data, stretches=is_seen)
    inner = replace(options, no_data=0 if mapping.count else None, lossy_alpha=False)
    added = len(pack_mapping(mapping)) + _HEADER_BYTES
    if (size := options.most_bytes(values.size)) is not None:
        inner = replace(inner, size=max(size - added, 1), bpp=None)
    if options.psnr is not None:
        inner = replace(inner, psnr=_mapped_psnr(values, mapping, options.psnr))
    try:
        mapped = search(Picture(pixels, picture.metadata), inner)
    except TargetError as error:
        if size is None or error.least_size is None:
            raise
        raise TargetError.no_room(size, error.least_size + added) from None
    if mapped.model == "exact" and not mapped.peak_error:
        decoded = values_of(pixels, mapping)
        bound = 0.0 if decoded.tobytes() == values.tobytes() else None
        file = _with_mapping(mapped, replace(mapping, bound=bound))
        if len(file.data) <= (size or math.inf):
            return file
    return _with_mapping(mapped, mapping)


def _at_psnr(picture: Picture, options: EncodeOptions, psnr: float, search: Search) -> MeasuredFile:
    """Where 16 bits are too coarse for the PSNR, a bound of the RMS error surely meets it."""
    values = picture.pixels
    share = 10 ** (-psnr / 20)
    for margin in _PSNR_MARGINS if share * PEAK > 1 or not options.chooses_freely else ():
        file = _lossy(picture, replace(options, psnr=psnr + margin), search)
        if file.errors(values).psnr >= psnr:
            return file
    if not options.chooses_freely:
        raise TargetError(f"no file of points reaches {psnr:g} dB on these measurements")
    rms = 2 * share * half_range(values[is_valid(values, options.no_data)])
    return _exact(picture, options, rms, search)


def _mapped_psnr(values: np.ndarray, mapping: Mapping, psnr: float) -> float:
    """The mapped picture's PSNR is against the peak of 16 bits, and counts missing pixels."""
    squared = max(mapping.last, 1) ** 2 * 10 ** (-min(psnr, 300) / 10)
    if mapping.step != 1:
        squared = max(squared - _ROUNDING, squared / 2)
    valid_share = max(int(is_valid(values, mapping.no_data).sum()), 1) / values.size
    return 10 * math.log10(PEAK**2 / (squared * valid_share))


def _with_mapping(mapped: Candidate, mapping: Mapping) -> MeasuredFile:
    file = unpack_any(mapped.data, None)
    header = replace(file.header, mapping=pack_mapping(mapping), bound=None)
    if isinstance(file, Contents):
        return MeasuredFile(pack(replace(file, header=header)), mapped, mapping)
    # A preview is made of means of codes, which must stand for means of values.
    is_linear = not (mapping.is_keys and "float" in mapping.dtype)
    has_means = is_linear and header.layout.channels == 1 and mapping.count <= 1
    tiled = replace(file, header=header, preview=file.preview if has_means else None)
    return MeasuredFile(pack_tiled(tiled), mapped, mapping)
