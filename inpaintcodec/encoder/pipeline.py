"""From a picture to a file, with its figures."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.choose_route import best_file
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.measured import MeasuredFile, measured_file
from inpaintcodec.encoder.no_data import GUESSED, in_sample_units, no_data_value
from inpaintcodec.encoder.progress import Meter
from inpaintcodec.encoder.result import Encoded
from inpaintcodec.encoder.survey import looks_like_labels
from inpaintcodec.errors import TargetError
from inpaintcodec.images.channels import peak_of
from inpaintcodec.measurements.fidelity import outlier_warning
from inpaintcodec.measurements.values import is_measurement
from inpaintcodec.options import DEFAULT_QUALITY, EncodeOptions, Progress
from inpaintcodec.picture import Picture
from inpaintcodec.runtime.parallel import use_threads

_NO_ROOM = "the size leaves no room to mark the zeros as no data, so they are not kept"
_NO_ROOM_FOR_GEO = "the size leaves no room for its georeferencing, so that is dropped"


class _Found(NamedTuple):
    """For measurements, ``file`` is of the mapped picture, and ``measured`` is the true one."""

    file: Candidate
    warnings: tuple[str, ...] = ()
    measured: MeasuredFile | None = None


def encode_picture(
    picture: Picture, options: EncodeOptions, progress: Progress | None = None, *, mse: bool = True
) -> Encoded:
    """Encode one picture. Without ``mse``, the result's MSEs are NaN, and it comes sooner."""
    with use_threads(options.threads):
        file, warnings, measured = _search(picture, options, progress)
        job = file.job
        mses = file.mses() if mse else (math.nan, math.nan)
        rms: float | None
        if measured:
            rms, greatest, psnr = measured.errors(picture.pixels)
        else:
            rms, greatest, psnr = _rms_error(file), file.peak_error, file.psnr
        figures = psnr, 100 * file.points / job.picture_area, *mses
        judged = job.tuning == "visual" or options.ssimulacra2 is not None
        no_data = measured.mapping.no_data if measured else job.no_data
        score = file.score if judged else None
        extras: Any = score, greatest, no_data, warnings, file.origin.lambda_, rms
    if progress:
        progress("done", 1.0)
    return Encoded((measured or file).data, *figures, file.model, *file.origin, *extras)


def encode_without_figures(
    picture: Picture, options: EncodeOptions, progress: Progress | None = None
) -> tuple[bytes, tuple[str, ...]]:
    """Return the same file and warnings. That can spare a decode, and a run of the judge."""
    with use_threads(options.threads):
        file, warnings, measured = _search(picture, options, progress)
        data = (measured or file).data
    if progress:
        progress("done", 1.0)
    return data, warnings


def _rms_error(file: Candidate) -> float | None:
    """Of pictures that are not mapped, only plain 16-bit grey counts as a measurement."""
    pixels, missing = file.job.pixels, file.job.missing
    if pixels.ndim > 2 or pixels.itemsize == 1:
        return None
    valid = pixels.size - (0 if missing is None else int(missing.sum()))
    return peak_of(pixels) * 10 ** (-file.psnr / 20) * math.sqrt(pixels.size / max(valid, 1))


def _search(picture: Picture, options: EncodeOptions, progress: Progress | None) -> _Found:
    """Where the size is too small, first give up a guess at no-data, then the georeferencing."""
    picture, options = in_sample_units(picture, options)
    pixels, meter = picture.pixels, Meter(progress)
    may_be_exact = options.chooses_freely and (options.asked_quality or 0) >= DEFAULT_QUALITY
    if may_be_exact and looks_like_labels(pixels):
        options = options.made_lossless()
    meter("mask" if options.error_bound is None else "exact", 0.0)
    try:
        return _found(picture, options, meter)
    except TargetError:
        if not picture.metadata.geo or options.most_bytes(pixels.size) is None:
            raise
    bare = _found(replace(picture, metadata=replace(picture.metadata, geo=None)), options, meter)
    return bare._replace(warnings=(*bare.warnings, _NO_ROOM_FOR_GEO))


def _found(picture: Picture, options: EncodeOptions, meter: Meter) -> _Found:
    def unguessed(picture: Picture, options: EncodeOptions) -> Candidate:
        return best_file(Job.of(picture, options, meter, options.no_data is not None), meter)

    if is_measurement(picture.pixels):
        measured = measured_file(picture, options, unguessed)
        is_lossy = measured.mapping.bound is None
        warnings = outlier_warning(picture.pixels, options.no_data) if is_lossy else ()
        return _Found(measured.mapped, warnings, measured)
    if no_data_value(picture.pixels, options) == options.no_data:
        return _Found(unguessed(picture, options))
    try:
        file = best_file(Job.of(picture, options, meter), meter)
    except TargetError:
        return _Found(unguessed(picture, options), (_NO_ROOM,))
    is_news = options.error_bound != 0 and GUESSED not in picture.losses
    return _Found(file, (GUESSED,) * is_news)
