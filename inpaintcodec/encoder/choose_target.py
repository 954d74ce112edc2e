"""From the options to a target, with a first guess at its multiplier."""

import math

import numpy as np

from inpaintcodec.encoder import targets
from inpaintcodec.encoder.forecast import Forecast
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.targets import Target, log_error

# Under plain squared error: the worth of a bit at some qualities.
_PLAIN_QUALITIES, _PLAIN_MULTIPLIERS = (0, 50, 100), (12000.0, 340.0, 0.7)
# For the eye: the score at some qualities, and the most plain squared error that a bit is worth.
# Few photographs come to that. It guards what the score hardly sees: stars, a dim scene, text.
_QUALITIES, _SCORES = (0, 25, 50, 75, 100), (10, 45, 68, 82, 92)
_CEILINGS = (12000, 2000, 340, 80, 6)
# Nor does the multiplier fall further than this factor below those: noise would take any bytes.
_CEILING_OVER_FLOOR = 100
# A picture that spans fewer grey levels than the first may be brightened by whoever looks at it,
# so its ceiling falls with its span. Below the second, what is left is mostly noise.
_FAINT, _FAINTEST = 64, 12
# The importance where the points are, on the training pictures.
_USUAL_IMPORTANCE = 14.0
# Below this side SSIMULACRA2 drops scales and changes its weights, so its scores mislead.
_LEAST_SCORED_SIDE = 113
# A smaller picture is looked at more closely, so its multiplier goes with its area to this power.
_THUMBNAIL_POWER = 0.4
TRUSTED_MOVE = 1.6
"""A rough draft foretells a quality's score if the multiplier then moves by less than this."""
# A smaller picture's score is too noisy for that, and is soon checked.
_LEAST_TRUSTED_AREA = 200_000
# So is a lower score, where a point stands for a smaller change of the picture.
_LEAST_TRUSTED_SCORE = 60
# How far a quality's score may be from the one that it stands for, and a bound's above it.
_QUALITY_POINTS, _BOUND_POINTS = 2.5, 0.9
# A mask is better thinned than grown.
_AIMING_LOW = 0.9
_SCORE_SETTLING, _SETTLED_SWEEPS = -0.085, 12
# A coarser step takes up a surplus more cheaply than a finer one makes good a shortfall.
_BOUND_MARGIN = 0.015
_SIZE_WINDOW = 0.01
# The slack that a rough draft's size gains as it settles, under squared error and for the eye.
_SIZE_SETTLING = {False: 0.07, True: 0.135}
# The forecast's squared error over a file's.
_FORECAST_SHARE = 1.22


def target_of(job: Job, forecast: Forecast) -> Target:
    options = job.options
    if (size := job.most_bytes) is not None:
        multiplier = forecast.multiplier_for_size(size - len(job.sections.metadata))
        window, settling = max(_SIZE_WINDOW, 1.2 / size), _SIZE_SETTLING[job.tuning == "visual"]
        return targets.Size(size=size, multiplier=multiplier, window=window, settling=settling)
    if options.psnr is not None:
        return psnr_target(options.psnr, forecast)
    if options.ssimulacra2 is not None:
        return _score_target(job, options.ssimulacra2, forecast)
    if options.density is not None:
        return targets.Density(points=targets.points_for(options.density, job.area))
    if (quality := options.asked_quality) is None:
        return Target()
    if job.tuning == "visual" and not options.follows_paper:
        return _visual_target(job, quality, forecast)
    multiplier = _between(quality, _PLAIN_QUALITIES, _PLAIN_MULTIPLIERS)
    return targets.FixedPrice(multiplier=multiplier * forecast.importance * job.stretch**2)


def psnr_target(decibels: float, forecast: Forecast) -> targets.Psnr:
    error = _FORECAST_SHARE * 3 * 255**2 * 10 ** (-min(decibels, 300) / 10) * forecast.importance
    return targets.Psnr(decibels=decibels, multiplier=forecast.multiplier_for_error(error))


def _score_target(job: Job, score: float, forecast: Forecast) -> targets.Score:
    ceiling = math.inf
    if min(job.shape) < _LEAST_SCORED_SIDE:
        ceiling = _limits(job, float(np.interp(score, _SCORES, _QUALITIES)), forecast)[1]
    return targets.Score(
        score=score,
        multiplier=min(_for_score(job, score, forecast), ceiling),
        most_multiplier=ceiling,
        settling=_score_settling(job) - _BOUND_MARGIN,
        window=log_error(score) - log_error(score + _BOUND_POINTS),
    )


def _visual_target(job: Job, quality: float, forecast: Forecast) -> Target:
    score = float(np.interp(quality, _QUALITIES, _SCORES))
    least, most = _limits(job, quality, forecast)
    multiplier = min(max(_for_score(job, score, forecast), least), most)
    if min(job.shape) < _LEAST_SCORED_SIDE:
        closeness = min(job.area / _LEAST_SCORED_SIDE**2, 1) ** _THUMBNAIL_POWER
        return targets.FixedPrice(multiplier=multiplier / _AIMING_LOW * closeness)
    is_foretold = job.area >= _LEAST_TRUSTED_AREA and score >= _LEAST_TRUSTED_SCORE
    return targets.NearScore(
        score=score - _QUALITY_POINTS,
        multiplier=multiplier,
        least_multiplier=least,
        most_multiplier=most,
        settling=_score_settling(job),
        trusted_move=TRUSTED_MOVE if is_foretold else 1.0,
        window=log_error(score - _QUALITY_POINTS) - log_error(score + _QUALITY_POINTS),
    )


def _score_settling(job: Job) -> float:
    """Rounding lowers a rough draft's score. A short search gains some back as it settles."""
    return _SCORE_SETTLING * min(job.effort.sweeps / _SETTLED_SWEEPS, 1)


def _for_score(job: Job, score: float, forecast: Forecast) -> float:
    """Guess the multiplier for a score, by regressions on the training pictures."""
    error = math.exp(log_error(score))
    if job.tuning != "visual":
        squared = 16 * error**targets.PLAIN_SCORE_POWER
        return forecast.multiplier_for_error(squared * forecast.importance)
    guess = forecast.multiplier_for_error(600 * error)
    return float(_AIMING_LOW * 24.5 * guess**0.595 * error**0.817 * forecast.importance**-0.513)


def _limits(job: Job, quality: float, forecast: Forecast) -> tuple[float, float]:
    """Return the least and the greatest multiplier that suit a quality."""
    ceiling = _between(quality, _QUALITIES, _CEILINGS) * forecast.frequency_weight
    usual = forecast.importance * job.stretch**2
    faintness = (min(max(forecast.span / job.stretch, _FAINTEST), _FAINT) / _FAINT) ** 2
    most = ceiling * min(faintness * usual, _USUAL_IMPORTANCE)
    return min(ceiling * usual / _CEILING_OVER_FLOOR, most), most


def _between(quality: float, qualities: tuple[int, ...], values: tuple[float, ...]) -> float:
    return math.exp(np.interp(quality, qualities, np.log(values)))
