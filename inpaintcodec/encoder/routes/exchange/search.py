"""The exchange at a fixed multiplier: thin the masks out, aim through the prior, and settle."""

import math

import numpy as np

from inpaintcodec.encoder.controller import Search
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.points.draft import PointDraft
from inpaintcodec.encoder.routes.exchange.masks import Masks
from inpaintcodec.encoder.routes.exchange.rough import RoughFile
from inpaintcodec.encoder.routes.exchange.start import FirstMasks
from inpaintcodec.format.steps import code_of
from inpaintcodec.optimize.prices import trained_prices
from inpaintcodec.runtime.cached import cached_property

COOLING = 0.75
"""The share of the sweeps after which no heat is left."""
# At first a move may be this many bits the worse.
_HEAT = 0.8
# The share of the sweeps that thin the masks out, and the multiplier's share when they begin.
# A mask that is thinned gently keeps its best points.
_THINNING, _FIRST_SHARE = 0.45, 0.42
# The multiplier may move by so much, down and up, before a new start is better.
_REACH = (1 / 1.9, 2.8)
# Settled masks grow poorly, so from theirs it may fall only to this share.
_SETTLED_REACH = 0.6
# A first mask denser than this gets fewer sweeps, as they are dear and gain little.
_SPARSE, _FEWEST_SWEEPS = 0.2, 4
# For the eye, chroma holds few of the bytes, and sits out one sweep in so many.
_CHROMA_REST = 2
# A later draft: −d log(points) / d log(multiplier).
_ELASTICITY = 0.52
# The share of a draft's sweeps in which the multiplier rises to its new value, and further sweeps
# for each unit of that move's logarithm.
_RISING, _SWEEPS_PER_MOVE = 0.3, 2.0
# A new point gains little until its neighbours make way. So after a move down, the multiplier
# first dips so many times as far again, if there are sweeps to thin the surplus out.
_DIP, _SWEEPS_TO_THIN = 2.0, 7
# A mask follows a move less than a new start does, as if it lagged by so many sweeps.
_LAG = 4.5
# A sweep that adds more than this share of a plane's points is followed by another.
_FAST_GROWTH, _MOST_EXTRA_SWEEPS = 0.04, 30
# A prior that leaves more than this share of the error may end up off, so it is not aimed at.
# The eye's also restores contrast, which the error does not show.
_WORTH_AIMING_AT = {False: 0.98, True: 1.02}
# The share of the prior's changes that the goal allows for. Chasing them all costs more bits.
_ALLOWANCE = 0.8
# The prior rounds off the peaks that more tension leaves at the points, which gains PSNR.
_PRIOR_TENSION = 1.5
# Shares of the whole time that have passed when the exchange starts and ends.
_STARTS, _ENDS = 0.1, 0.8


class ExchangeSearch(Search):
    """Sweeps under one multiplier for all planes, which shares the bytes out between them."""

    def __init__(self, job: Job, multiplier: float, first_masks: FirstMasks) -> None:
        self.job, self._first_multiplier = job, multiplier
        counts, prices = job.forecast.counts_at(multiplier), trained_prices(job.distortion.weights)
        is_tense = job.uses_prior and not job.distortion.for_the_eye
        self._masks = Masks(job, counts, first_masks, prices, _PRIOR_TENSION if is_tense else 1.0)
        density = sum(map(len, self._masks.points)) / job.area
        sweeps = job.effort.sweeps * min(_SPARSE / density, 1) ** 0.5
        self._sweeps, self._done = max(round(sweeps), _FEWEST_SWEEPS), 0
        self._aims, self._is_aimed = job.effort.aims * job.uses_prior, False
        self._drafted: set[float] = set()

        thinning, own = max(round(_THINNING * self._sweeps), 2), self._own(multiplier)
        ramp = own * np.geomspace(_FIRST_SHARE, 1, thinning)
        # The prior mends most of what a better operator would.
        trials = max(job.effort.model_trials - job.uses_prior, 0)
        for index, part in enumerate(np.array_split(ramp, trials + 1)):
            if index:
                self._masks.try_operators(cautious=self._aims > 0)
            self._run(part)
        self._latest = own

    def reaches(self, multiplier: float) -> bool:
        if self._drafted and self._own(multiplier) < _SETTLED_REACH * self._latest:
            return False
        return _REACH[0] <= multiplier / self._first_multiplier <= _REACH[1]

    def rough(self) -> RoughFile:
        return self._rough

    def draft(self, multiplier: float) -> PointDraft | None:
        if (own := self._own(multiplier)) in self._drafted:
            return None
        (self._correct if self._drafted else self._settle)(own)
        self._drafted.add(own)
        self.job.progress("grey values", 1 - (1 - _ENDS) / len(self._drafted))
        self._masks.finish_gvo()
        return self._masks.draft(self.job.distortion.step_code_for(own), self._is_aimed)

    def _settle(self, multiplier: float) -> None:
        """Run the rest of the sweeps, and move to ``multiplier`` in the first of them."""
        sweeps = self._sweeps - self._done
        move = math.log(multiplier / self._latest) * (1 + _LAG / (sweeps + _LAG))
        extra = round(_SWEEPS_PER_MOVE * abs(move))
        dip = _DIP * min(sweeps / _SWEEPS_TO_THIN, 1) ** 2
        rising = math.ceil(_RISING * sweeps) + extra
        shares = np.minimum((np.arange(sweeps + extra) + (move > 0)) / rising, 1)
        ramp = self._latest * np.exp(move + (1 - shares) * min(-move, dip * move))
        for part in np.array_split(ramp, max(min(self._aims, sweeps), 1)):
            if self._aims:
                self._aim()
            self._run(part)
            self._latest = multiplier

    def _correct(self, multiplier: float) -> None:
        """Give settled masks as many points as a new start at ``multiplier`` would."""
        masks, factor = self._masks, (multiplier / self._latest) ** -_ELASTICITY
        self._latest = multiplier

        counts = [min(max(round(len(one) * factor), 1), self.job.area) for one in masks.points]
        sweeps = math.ceil(self._sweeps * min(abs(math.log(factor)), _THINNING) + 1e-9)

        def settle(plane: int) -> None:
            for turn in range(sweeps):
                heat = _HEAT * max(1 - (turn + 1) / (COOLING * sweeps), 0)
                masks.sweep(plane, multiplier, heat, (counts[plane], counts[plane]))

        masks.each(lambda plane: masks.bring_to(plane, counts[plane], multiplier))
        if self._is_aimed and sweeps > 1:  # The goals allow for the old masks' errors.
            self.__dict__.pop("_rough", None)
            self._aim()
        masks.each(settle)

    @cached_property
    def _rough(self) -> RoughFile:
        return RoughFile(self._masks, self.job.distortion.step_code_for(self._latest))

    def _own(self, multiplier: float) -> float:
        """Convert to the planes' own unit. Below that of an exact step, points gain nothing."""
        finest = self.job.distortion.multiplier_for(code_of(self.job.exact_step))
        return max(multiplier / self.job.unit, finest)

    def _run(self, multipliers: np.ndarray) -> None:
        """Sweep once at each multiplier. The planes do not wait for one another."""
        masks, first, rests = self._masks, self._done, self.job.distortion.for_the_eye

        def run(plane: int) -> None:
            for turn, multiplier in enumerate(multipliers, first):
                if not plane:
                    share = min(turn / self._sweeps, 1)
                    self.job.progress("exchange", _STARTS + (_ENDS - _STARTS) * share)
                elif rests and turn % _CHROMA_REST == 1 and turn + 1 < first + len(multipliers):
                    continue
                heat = _HEAT * max(1 - turn / (COOLING * self._sweeps), 0)
                for _ in range(_MOST_EXTRA_SWEEPS):
                    before = len(masks.fits[plane].points)
                    masks.sweep(plane, multiplier, heat)
                    if len(masks.fits[plane].points) <= before * (1 + _FAST_GROWTH):
                        break

        masks.each(run)
        self._done += len(multipliers)
        self.__dict__.pop("_rough", None)

    def _aim(self) -> None:
        """Move the planes' goals against what the prior will add, so that the sum is right."""
        job, rough = self.job, self._rough
        useless_share = _WORTH_AIMING_AT[job.distortion.for_the_eye]
        if not self._is_aimed and rough.error_share() >= useless_share:
            self._aims = 0
            return
        self._is_aimed = True

        def aim(plane: int) -> None:
            if plane < len(rough.changes):
                # Their mean is allowed for in full, or each generation would shift the colours.
                mean = (change := rough.changes[plane]).mean()
                goal = job.planes[plane] - mean - np.float32(_ALLOWANCE) * (change - mean)
                self._masks.fits[plane].aim_at(goal)
                self._masks.fits[plane].solve(job.effort.tolerance)

        self._masks.each(aim)
