"""A trial on a few crops, which tells whether points or stored edges are worth a whole search."""

import math

import numpy as np

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.crops import crops, is_small
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.routes import Route, edges, exchange
from inpaintcodec.encoder.survey import looks_drawn
from inpaintcodec.encoder.targets import FixedPrice, Target, log_error
from inpaintcodec.images.profiles import as_displayed

# A route is left out if the other saves more than this on the crops, as a logarithm of the bytes.
_MARGIN = 0.12
# The trial ends as soon as the points lead by this, which spares a photograph most of it.
_CLEAR_MARGIN = 0.4
# What the points gain at a real effort over the trial's, as the same.
_EFFORT_GAIN = 0.12
# And in the score of a whole picture, which shows the edges' coarse errors as no crop can.
_WHOLE_PICTURE_GAIN = 0.33
# A smaller picture is scored on fewer scales and with other weights, so a crop is mirrored to this.
_SCORED_SIDE = 128
# −d log(error) / d log(bytes), for squared error and for the score's error alike.
_ERROR_SLOPE = 1.3
_HEADER_BYTES = 17


def promising_routes(job: Job, target: Target, routes: list[Route]) -> tuple[list[Route], float]:
    """Return the routes to run, and a rough guess at the bytes of the better one's file, or 0.

    Each crop is drafted once by either route, at about the multiplier that ``target`` needs.
    """
    if len(routes) < 2 or is_small(job):
        return routes, 0.0
    price = FixedPrice(multiplier=target.multiplier)
    sizes, errors, samples = [0.0, 0.0], [0.0, 0.0], crops(job, effort=1)
    # On a clean drawing the crops mislead: one lost hairline decides their scores, and they do not
    # see the ripples that points leave on wide flat areas.
    clean = looks_drawn(job.planes, surely=True)
    by_score = job.distortion.for_the_eye and not clean
    handicap = _EFFORT_GAIN * (not job.options.is_quick) + _WHOLE_PICTURE_GAIN * by_score
    for done, (crop, count) in enumerate(samples):
        job.progress("trial", done / len(samples))
        for index, route in enumerate((exchange, edges)):
            file = route.encode(crop, price)
            assert file
            sizes[index] += count * max(file.size - crop.sections.size - _HEADER_BYTES, 1)
            errors[index] += count * _error(file, by_score)
        lead = math.log(sizes[0] / sizes[1]) + math.log(errors[0] / errors[1]) / _ERROR_SLOPE
        lead -= handicap
        if lead < -_CLEAR_MARGIN and not clean:
            return [exchange], 0.0
    routes = [exchange] if lead < _MARGIN else []
    return routes + [edges] * (clean or lead > -_MARGIN), min(sizes) + job.sections.size


def _error(file: Candidate, by_score: bool) -> float:
    if not by_score:
        return 10 ** (-min(file.psnr, 150) / 10)
    from inpaintcodec.metrics.ssimulacra2 import ssimulacra2

    margins = [(0, max(_SCORED_SIDE - side, 0)) for side in file.job.pixels.shape[:2]] + [(0, 0)]
    pair = (as_displayed(one, file.job.curve) for one in (file.job.pixels, file.samples))
    mirrored = (np.pad(one, margins[: one.ndim], "symmetric") for one in pair)
    return math.exp(log_error(ssimulacra2(*mirrored)))
