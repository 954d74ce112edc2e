"""Each route that suits a picture is brought to the target, and the best file wins."""

import math
from collections.abc import Callable
from functools import partial

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.choose_target import psnr_target, target_of
from inpaintcodec.encoder.exact_file import LosslessRival, bounded_file, lossless_file
from inpaintcodec.encoder.forecast import Forecast
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.points.extremes import smallest_size
from inpaintcodec.encoder.progress import Meter
from inpaintcodec.encoder.routes import Route, edges, exchange, paper
from inpaintcodec.encoder.survey import has_few_colours
from inpaintcodec.encoder.targets import Target
from inpaintcodec.encoder.tiles.exact import exact_tiles
from inpaintcodec.encoder.tiles.layout import exact_grid, is_drawn, lossy_grid
from inpaintcodec.encoder.tiles.sample import Sample
from inpaintcodec.encoder.tiles.search import lossy_tiles
from inpaintcodec.encoder.trial import promising_routes
from inpaintcodec.errors import SolverError, TargetError

LOSSY_ROUTES: tuple[Route, ...] = (exchange, paper, edges)
BEST_QUALITY_PSNR = 45.0
"""Quality 100 reaches this on any picture, even where its multiplier alone would not."""

# From this quality on, a picture of so few colours is exact: they are labels, or were chosen.
_EXACT_QUALITY, _FEW_COLOURS = 50, 32
# The share of the progress that goes to a lossless file which may not fit.
_ATTEMPT = 0.2
# A lossless file within this share of the trial's guess at the lossy one spares its search.
_SURELY_SMALLER = 0.7
# A header and one point in each plane take fewer bytes than this.
_SURELY_ENOUGH = 200
_LEAST_LOSSLESS_BPP = 2


def best_file(job: Job, meter: Meter) -> Candidate:
    if job.options.error_bound is not None:
        grid = exact_grid(job)
        file = exact_tiles(job, grid) if grid else bounded_file(job)
        assert file
        return file
    lossless = LosslessRival(job, partial(_lossless, job))
    meter.begin(1.0 if (few := _must_be_exact(job)) else _ATTEMPT)
    if file := lossless.within(math.inf if few else job.most_bytes or 0):
        return file
    file = _lossy(job, partial(target_of, job), lossless, meter)
    if job.options.asked_quality == 100 and file.psnr < BEST_QUALITY_PSNR:
        return _lossy(job, partial(psnr_target, BEST_QUALITY_PSNR), lossless, meter)
    return file


def _lossless(job: Job, most_bytes: float) -> Candidate | None:
    grid = exact_grid(job)
    return exact_tiles(job, grid, most_bytes) if grid else lossless_file(job, most_bytes)


def _lossy(
    job: Job, target_for: Callable[[Forecast], Target], lossless: LosslessRival, meter: Meter
) -> Candidate:
    """Return the best lossy file, or the lossless one if that is no larger."""
    best = _in_tiles(job, target_for, meter)
    # A photograph's lossless file is far larger than this, and a look at all its pixels is slow.
    if best and 8 * best.size < _LEAST_LOSSLESS_BPP * job.area and not is_drawn(job):
        return best
    if not best:
        _check_room(job, lossless)
        best = _in_one_piece(job, target_for(job.forecast), lossless, meter)
    meter.begin(1.0)
    if best := lossless.within(best.size if best else job.most_bytes or math.inf) or best:
        return best
    raise SolverError("the mask search could not meet the target")


def _in_tiles(job: Job, target_for: Callable[[Forecast], Target], meter: Meter) -> Candidate | None:
    if not (grid := lossy_grid(job, job.most_bytes or math.inf)):
        return None
    meter.begin(1.0)
    sample = Sample(job, grid)
    target = target_for(sample.forecast)
    if (better := lossy_grid(job, sample.forecast.size_at(target.multiplier))) != grid:
        assert better  # Only a size that was asked for can rule tiles out.
        grid, sample = better, Sample(job, better)
    return lossy_tiles(job, grid, sample, target)


def _in_one_piece(
    job: Job, target: Target, lossless: LosslessRival, meter: Meter
) -> Candidate | None:
    # A lossless file that the forecast would not beat sets a limit to every search.
    rival = None if job.most_bytes else lossless.within(job.forecast.size_at(target.multiplier))
    meter.begin(_ATTEMPT / 2)
    routes, expected = promising_routes(job, target, [r for r in LOSSY_ROUTES if r.suits(job)])
    meter.begin(_ATTEMPT)
    if not job.most_bytes and (sure := lossless.within(_SURELY_SMALLER * expected)):
        return sure
    files = []
    for done, route in enumerate(routes):
        meter.begin(1 / (len(routes) - done))
        files.append(route.encode(job, target, rival.size if rival else math.inf))
    return target.best_of(*files)


def _must_be_exact(job: Job) -> bool:
    options = job.options
    if not options.chooses_freely or (options.asked_quality or 0) < _EXACT_QUALITY:
        return False
    return has_few_colours(job.pixels, _FEW_COLOURS, with_alpha=options.lossy_alpha)


def _check_room(job: Job, lossless: LosslessRival) -> None:
    size = job.most_bytes
    if size is None or size >= job.sections.size + _SURELY_ENOUGH:
        return
    if size < (least := smallest_size(job)):
        least = smaller.size if (smaller := lossless.within(least)) else least
        raise TargetError.no_room(size, least)
