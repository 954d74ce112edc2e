"""The order of work in the mask search: start, thin out, calibrate, settle."""

from collections.abc import Callable, Sequence

import numpy as np

from inpaintcodec.encoder.forecast import Forecast
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.operators import try_other_operators
from inpaintcodec.encoder.search import MaskSearch, Sweep
from inpaintcodec.encoder.targets import TYPICAL_PRICE, DensityTarget, Target
from inpaintcodec.encoder.tuning import aim_through_prior
from inpaintcodec.format.neighbours import points_of
from inpaintcodec.runtime.parallel import map_planes

# The share of the sweeps that thin the mask out. The rest settle it at the target.
_THINNING = 0.6
# At first a change may be this many bits the worse, which helps to leave poor local optima.
_HEAT = 0.3
# Without prices a point counts as one bit, so the same heat would be far more.
_UNPRICED_HEAT = 1 / 6
# The prior is aimed at after this share of the sweeps, once the mask is like those it knows.
_TUNING_FROM = 0.35
# A first mask denser than this gets fewer sweeps, as they are dear and gain little.
_SPARSE = 0.12
_FEWEST_SWEEPS = 4
# The last look at a real file leaves this many sweeps to act on it.
_SWEEPS_AFTER_CHECK = 3
# A sweep that cuts a growing plane's error by this share is followed by another.
_FAST_GROWTH, _MOST_EXTRA_SWEEPS = 0.03, 60

Relax = Callable[[int, float], np.ndarray]
"""From a plane's index and a density, as a share, to its relaxed mask."""


def expected_points(job: Job, target: Target) -> tuple[list[float], float]:
    """Guess the points of each plane, and the rate."""
    forecast = Forecast(job.planes)
    saving = target.first_saving(forecast)
    points = forecast.points_at(saving)
    if isinstance(target, DensityTarget):
        points = [target.points] + [min(count, target.points) for count in points[1:]]
    return points, saving / TYPICAL_PRICE if target.counts_bits else saving


def first_masks(job: Job, points: Sequence[float], relax: Relax) -> list[np.ndarray]:
    """Binarise relaxed masks that are denser than ``points``, for the exchange to thin out."""

    def first_mask(plane: int) -> np.ndarray:
        density = min(points[plane] / job.area, 1.0)
        if density == 1:
            return points_of(np.ones(job.shape, np.bool_))
        surplus = 1 + (job.effort.surplus - 1) * (1 - density) ** 4
        relaxed = relax(plane, min(density * surplus, 1.0))
        return points_of((relaxed > job.options.threshold) | _only_peak(relaxed))

    return map_planes(first_mask, range(len(job.planes)), job.shape, in_pairs=True)


def run_sweeps(search: MaskSearch, report: Callable[[float], None]) -> None:
    """Bring the masks to the target."""
    job, effort, priced = search.job, search.job.effort, search.target.counts_bits
    density = sum(len(fit.points) for fit in search.fits) / job.area
    sweeps = max(round(effort.sweeps * min(_SPARSE / density, 1) ** 0.5), _FEWEST_SWEEPS)
    thinning = min(round(_THINNING * sweeps), sweeps - 1)
    tuning = priced and job.uses_prior
    # The prior mends most of what a better t would, so under it only one sure move is made.
    trials = _spread(
        min(effort.model_trials, 1) if tuning else effort.model_trials, 0, 2 * thinning // 3
    )
    tunings = _spread(effort.tunings, int(_TUNING_FROM * sweeps), sweeps)
    repricings = _spread(effort.repricings, thinning // 2, thinning)
    last_check = sweeps - _SWEEPS_AFTER_CHECK
    # A raw mask has a large error for its points, which must not be read as a need for more.
    least_rate = search.rate / 2
    for sweep in range(sweeps):
        report(sweep / sweeps)
        if sweep in trials and not search.aimed:
            try_other_operators(search, cautious=tuning)
        if sweep in tunings and tuning:
            tuning = aim_through_prior(search)
        if priced and (sweep in repricings or sweep == last_check):
            search.calibrate(reprice=sweep in repricings)
        heat = _HEAT * max(1 - sweep / thinning, 0) * (1 if priced else _UNPRICED_HEAT)
        remaining = max(thinning - sweep, 1)
        search.sweep(Sweep(remaining, heat, least_rate * (3 * sweep < thinning)))
    if search.target.fixed_rate:
        _let_grow(search)


def _let_grow(search: MaskSearch) -> None:
    """Sweep on while a plane gains points fast, which means that it started with far too few."""
    for _ in range(_MOST_EXTRA_SWEEPS):
        if search.growth < _FAST_GROWTH:
            return
        search.sweep(Sweep())


def _spread(count: int, start: int, stop: int) -> set[int]:
    """Pick ``count`` sweeps, evenly between ``start`` and ``stop``."""
    return {start + (stop - start) * (2 * index + 1) // (2 * count) for index in range(count)}


def _only_peak(relaxed: np.ndarray) -> np.ndarray:
    """A plane needs one point, however high the threshold."""
    peak = np.zeros(relaxed.shape, np.bool_)
    peak.flat[relaxed.argmax()] = True
    return peak
