"""The encoder's search on one grey plane, with its results as arrays and not as a file."""

from dataclasses import dataclass

import numpy as np

from inpaintcodec.encoder.choose_target import target_of
from inpaintcodec.encoder.distortion import SquaredError
from inpaintcodec.encoder.job import Job, Prepared
from inpaintcodec.encoder.planes import is_grey, layout_of
from inpaintcodec.encoder.points.draft import PointFile
from inpaintcodec.encoder.progress import Meter
from inpaintcodec.encoder.result import Sparsified
from inpaintcodec.encoder.routes import exchange, paper
from inpaintcodec.errors import ImageError, SolverError
from inpaintcodec.geometry.neighbours import mask_of
from inpaintcodec.images.channels import colour_and_alpha, peak_of
from inpaintcodec.models.choose import inpainter_maker
from inpaintcodec.optimize.values import best_values
from inpaintcodec.options import EncodeOptions, Progress
from inpaintcodec.picture import Picture
from inpaintcodec.runtime.cached import cached_property
from inpaintcodec.runtime.limits import ENCODE_BYTES_PER_PIXEL, check_size
from inpaintcodec.runtime.parallel import use_threads

# Of the linear solvers, as a share of the largest value.
_TOLERANCE = 4e-6


@dataclass(frozen=True)
class _FloatJob(Job):
    """A job whose plane is ``floats``. Its 8-bit pixels give only the layout."""

    floats: np.ndarray

    @cached_property
    def _prepared(self) -> Prepared:
        check_size(*self.shape[::-1], self.area, ENCODE_BYTES_PER_PIXEL)
        plane = np.array(self.floats, np.float32, order="C")
        return Prepared(layout_of(self.pixels, False, None), SquaredError([plane], None))


def sparsify_pixels(
    pixels: np.ndarray, options: EncodeOptions, progress: Progress | None
) -> Sparsified:
    """Run the route that ``encode`` takes for ``options``, which name a model of points."""
    grey, meter = _grey_of(pixels), Meter(progress)
    with use_threads(options.threads):
        job = _job_of(grey, options, meter)
        meter("mask", 0.0)
        route = paper if paper.suits(job) else exchange
        file = route.encode(job, target_of(job, job.forecast))
        if not isinstance(file, PointFile):
            raise SolverError("the mask search could not meet the target")
        found = _results(job, file, grey)
    meter("done", 1.0)
    return found


def _grey_of(pixels: np.ndarray) -> np.ndarray:
    colour, alpha = colour_and_alpha(pixels)
    opaque = 255 if pixels.dtype.kind == "f" else peak_of(pixels)
    if not is_grey(colour) or (alpha is not None and alpha.min() < opaque):
        raise ImageError("sparsify takes a grey picture, with no colour and no transparency")
    return np.ascontiguousarray(colour[..., 0])


def _job_of(grey: np.ndarray, options: EncodeOptions, meter: Meter) -> Job:
    if grey.dtype.kind != "f":
        return Job.of(Picture(grey), options, meter)
    rounded = Job.of(Picture(np.rint(grey).clip(0, 255).astype(np.uint8)), options, meter)
    return _FloatJob(**vars(rounded), floats=grey)


def _results(job: Job, file: PointFile, grey: np.ndarray) -> Sparsified:
    model, points, plane = file.header.model, file.masks[0], job.planes[0]
    # A file's values are clipped, and after the exchange only as precise as a file needs.
    values = best_values(model, plane, points)
    tolerance = _TOLERANCE * max(float(np.abs(values).max()), 1e-6)
    inpainter = inpainter_maker(model, job.shape, tolerance)(points)
    # The plane of a 16-bit picture is stretched to run from 0 to 255.
    low, scale = job.layout.low, job.layout.sample_scale
    before, after = (
        low + scale * inpainter.fill(given.astype(np.float64))
        for given in (plane[*points.T], values)
    )
    return Sparsified(
        mask=mask_of(points, job.shape),
        relaxed=file.origin.relaxed,
        values=after[*points.T],
        reconstruction=after,
        mse=float(np.square(after - grey).mean()),
        mse_mask=float(np.square(before - grey).mean()),
        lambda_=file.origin.lambda_,
        trace=tuple(row._replace(mse=row.mse * scale**2) for row in file.origin.trace),
        tension=model.parameter if model.name == "tension" else None,
    )
