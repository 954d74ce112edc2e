"""The order of work in the exchange: thin out, calibrate, settle, correct."""

import math
from collections.abc import Callable

import numpy as np

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.points.draft import PointDraft, fine_step_code
from inpaintcodec.encoder.points.extremes import extreme_file
from inpaintcodec.encoder.points.operators import best_operator, first_model
from inpaintcodec.encoder.rate_control import BITS_ELASTICITY
from inpaintcodec.encoder.routes import Search
from inpaintcodec.encoder.routes.exchange.aiming import aim_through_prior
from inpaintcodec.encoder.routes.exchange.estimates import Estimates
from inpaintcodec.encoder.routes.exchange.masks import Masks
from inpaintcodec.encoder.routes.exchange.start import Start
from inpaintcodec.encoder.steering import NEAR, Steering, Sweep
from inpaintcodec.encoder.targets.base import STEP_PER_BITS, Target, Totals
from inpaintcodec.format.steps import CODES_PER_OCTAVE, code_of
from inpaintcodec.optimize.exchange import propose
from inpaintcodec.runtime.limits import check_size, encoding_bytes
from inpaintcodec.runtime.parallel import thread_map

# The share of the sweeps that thin the mask out. The rest settle it at the target.
_THINNING = 0.6
# At first a change may be this many bits the worse, which helps to leave poor local optima.
_HEAT = 0.3
# Without prices a point counts as one bit, so the same heat would be far more.
_UNPRICED_HEAT = 1 / 6
# The prior is aimed at after this share of the sweeps, once the mask is like those it knows.
_AIMING_FROM = 0.35
# A first mask denser than this gets fewer sweeps, as they are dear and gain little.
_SPARSE, _FEWEST_SWEEPS = 0.12, 4
# The last look at a real file, and each miss, is followed by this many sweeps.
_CORRECTING_SWEEPS = 3
# After a larger miss the goals are aimed again. They allow for the old mask's errors, and more
# points would follow them away from the picture.
_STALE = 0.1
# A sweep that cuts a growing plane's error by this share is followed by another.
_FAST_GROWTH, _MOST_EXTRA_SWEEPS = 0.03, 60
# A mask grows slowly, so one that needs this many times the points that were guessed begins anew.
_RESTART_FACTOR, _MOST_RESTARTS = 2.0, 5
# So does one that was aimed for the eye and falls this far short, with so many times its points.
_FAR_SHORT, _REGROWTH = 0.25, 1.5
# The share of the bits that an aim saves for the eye, as does the final rounding. Few more count.
_PROMISE, _MOST_PROMISES = 0.022, 5
# The most excess that one sweep should take off.
_GENTLE = 0.08
# A multiplier further below the steady one than this adds points that do not pay.
_DEEPEST_DIP = 3.0
# Shares of the whole time that have passed when the exchange starts and ends.
_STARTS, _ENDS = 0.1, 0.8


class ExchangeSearch(Search):
    """Sweeps under one multiplier for all planes, which shares the bytes out between them.

    Each sweep is steered to the target, so a multiplier from outside is only where that starts.
    """

    # More rounds bring a stubborn picture nearer, and lengthen the worst case.
    rounds, reach = 13, 16

    def __init__(self, job: Job, target: Target, start: Callable[[list[float]], Start]) -> None:
        self.job, self.target, self._start = job, target, start
        self._forecast, self._restarts = job.forecast, 0
        self._sweeps, self._drafts, self._growth, self._stalled = 0, 0, 0.0, False
        self._latest: PointDraft | None = None
        self._latest_bits = self._shown = 0.0
        self._begin()

    def draft(self, multiplier: float) -> PointDraft | None:
        if self._stalled:
            return None
        if not (self._correct(self._latest.natural) if self._latest else self._run_schedule()):
            while not self._begin_anew():
                pass
        self._drafts += 1
        self.job.progress("grey values", 1 - (1 - _ENDS) / self._drafts)
        self._masks.settle()
        self._latest = self._snapshot(final=True)
        self._latest_bits = self.estimates.totals().bits
        self.job.progress("quantise", 1 - (1 - _ENDS) / (self._drafts + 1))
        return self._latest

    def last_resort(self) -> Candidate | None:
        return extreme_file(self.job, first_model(self.job.options), self.target)

    def _begin_anew(self) -> bool:
        """Run the schedule again from a larger mask. Returns False if that is too small too."""
        fewest = _REGROWTH * sum(map(len, self._masks.points)) if self._latest else 0
        self._restarts, self._latest = self._restarts + 1, None
        del self._masks, self.estimates
        self._begin(fewest)
        return self._run_schedule()

    def _begin(self, fewest: float = 0) -> None:
        job, priced = self.job, self.target.counts_bits
        counts, multiplier = self.target.first_guess(self._forecast)
        more = max(fewest / max(sum(counts), 1), 1)
        self._counts = [min(more * count, job.area) for count in counts]
        self.multiplier = multiplier / more ** (1 / BITS_ELASTICITY)
        check_size(*job.shape[::-1], job.area, encoding_bytes(sum(self._counts) / job.area))
        masks, self.relaxed, self.trace = self._start(self._counts)
        self._masks = Masks(job, first_model(job.options), masks)
        self.estimates = Estimates(self._masks, priced)
        finest = job.distortion.multiplier_for(code_of(job.exact_step))
        self._steering = Steering(self.multiplier / 2, finest if priced else 1e-9)

    def _run_schedule(self) -> bool:
        """Return False as soon as a real file shows that the masks began with far too few."""
        job, masks, effort, priced = self.job, self._masks, self.job.effort, self.target.counts_bits
        density = sum(map(len, masks.points)) / job.area
        sweeps = max(round(effort.sweeps * min(_SPARSE / density, 1) ** 0.5), _FEWEST_SWEEPS)
        thinning = min(round(_THINNING * sweeps), sweeps - 1)
        aiming = priced and job.uses_prior
        # The prior mends most of what a better t would, so under it only one sure move is made.
        trials = min(effort.model_trials, 1) if aiming else effort.model_trials
        trials_at = _spread(trials, 0, 2 * thinning // 3)
        aims_at = _spread(effort.aims, int(_AIMING_FROM * sweeps), sweeps)
        repricings_at = _spread(effort.repricings, thinning // 2, thinning)
        # A raw mask has a large error for its points, which must not be read as a need for more.
        least = self._steady / 2
        for sweep in range(sweeps):
            self._shown = max(self._shown, _STARTS + (_ENDS - _STARTS) * sweep / sweeps)
            job.progress("exchange", self._shown)
            if sweep in trials_at and not self.estimates.anchored:
                masks.switch_to(best_operator(job.options, masks.fits[0], cautious=aiming))
            if sweep in aims_at and aiming:
                exact = sum(at >= sweep for at in aims_at) <= effort.exact_aims
                aiming = aim_through_prior(masks, self.estimates, self._steady, exact)
            if priced and (sweep in repricings_at or sweep == sweeps - _CORRECTING_SWEEPS):
                aims_left = sum(at > sweep for at in aims_at) if aiming else 0
                self._calibrate(sweep in repricings_at, aims_left)
                needed = sum(self.target.first_guess(self._forecast)[0])
                if needed > _RESTART_FACTOR * sum(self._counts) and self._restarts < _MOST_RESTARTS:
                    return False
                self._thin_gently(max(thinning - sweep, _CORRECTING_SWEEPS))
            heat = _HEAT * max(1 - sweep / thinning, 0) * (1 if priced else _UNPRICED_HEAT)
            if 3 * sweep >= thinning:
                least = self._steady / _DEEPEST_DIP * job.distortion.for_the_eye
            self._sweep(Sweep(max(thinning - sweep, 1), heat, least))
        # A plane that still gains points fast has started with far too few.
        for _ in range(_MOST_EXTRA_SWEEPS if self.target.fixed_multiplier else 0):
            if self._growth < _FAST_GROWTH:
                break
            self._sweep(Sweep())
        return True

    @property
    def _steady(self) -> float:
        return self._steering.steady(self.target)

    @property
    def _aimed_for_the_eye(self) -> bool:
        return self.estimates.anchored and self.job.distortion.for_the_eye

    def _snapshot(self, final: bool = False) -> PointDraft:
        job, fits, masks = self.job, self._masks.fits, self._masks.points
        if self.target.counts_bits:
            step_code = self._step_code()
        else:
            step_code = fine_step_code(job, masks, self.estimates.totals().error)
        measured = final and not self.estimates.anchored and job.distortion.importance is None
        mse = job.first_plane_mse(fits[0].residual()) if measured else None
        planes = masks, [fit.values() for fit in fits]
        optimised = final and job.effort.optimised_rounding
        model = self._masks.model
        return PointDraft(job, model, planes, step_code, optimised, mse, self._aimed_for_the_eye)

    def _step_code(self) -> int:
        """After a miss the step follows the mask's bits.

        The multipliers of the correcting sweeps swing between adding and removing. A step that
        swung with them would undo each correction.
        """
        code = self.job.distortion.step_code_for(self._steady)
        if not self._latest:
            return code
        octaves = abs(math.log2(self.estimates.totals().bits / self._latest_bits))
        before, most = self._latest.step_code, round(STEP_PER_BITS * CODES_PER_OCTAVE * octaves)
        return min(max(code, before - most), before + most)

    def _calibrate(self, reprice: bool, aims_left: int) -> None:
        """Compare the estimates with a real file, and correct them."""
        if reprice or not self.target.fixed_multiplier:
            draft = self._snapshot()
            if reprice:
                self.estimates.reprice(draft, self._steady)
            promise = (
                _PROMISE * min(aims_left + 1, _MOST_PROMISES) * self.job.distortion.for_the_eye
            )
            self.target.calibrate(self.estimates.totals()._replace(promise=promise), draft.natural)

    def _correct(self, missed: Candidate) -> bool:
        """Sweep again after a miss, and note if that changes little.

        Returns False, without a sweep, if the masks had better begin anew.
        """
        self.target.calibrate(totals := self.estimates.totals(), missed)
        excess = self.target.excess(totals)
        if self._aimed_for_the_eye and excess < -_FAR_SHORT and self._restarts < _MOST_RESTARTS:
            return False
        self._thin_gently(_CORRECTING_SWEEPS)
        before = abs(excess)
        for sweep in range(_CORRECTING_SWEEPS):
            if sweep and self.estimates.anchored and before > _STALE:
                multiplier = self.job.distortion.multiplier_for(self._step_code())
                exact = self.job.effort.exact_aims > 0
                aim_through_prior(self._masks, self.estimates, multiplier, exact)
            self._sweep(Sweep())
        after = abs(self.target.excess(self.estimates.totals()))
        self._stalled = after > before - NEAR and self._growth <= 0
        return True

    def _thin_gently(self, sweeps_left: int) -> None:
        """Add sweeps where those that are left would have to take good points with the poor."""
        for _ in range(_MOST_EXTRA_SWEEPS):
            needed = math.ceil(self.target.excess(self.estimates.totals()) / _GENTLE)
            if needed <= sweeps_left or self._steering.latest >= self.target.most_multiplier:
                return
            self._sweep(Sweep(needed))

    def _sweep(self, plan: Sweep) -> None:
        """Exchange once, and note the largest share of error that adding to a plane saved."""
        fits = self._masks.fits
        before = [(len(fit.points), fit.error) for fit in fits]
        self._masks.move_to(self._next_masks(plan))
        self._growth = max(
            (error - fit.error) / (error + self._steering.latest) * (len(fit.points) > count)
            for fit, (count, error) in zip(fits, before, strict=True)
        )

    def _next_masks(self, plan: Sweep) -> list[np.ndarray]:
        """Steer a sweep's changes. The proposals are large, and end before the solves start."""
        fits, prices, latest = self._masks.fits, self.estimates.prices, self._steering.latest
        proposals = self._masks.each(
            lambda plane: propose(fits[plane], prices[plane], latest, self._sweeps, plan.heat)
        )
        self._sweeps += 1
        # With a density, a flat first plane would otherwise leave the others unbounded.
        most = self.job.area if self.target.counts_bits else len(fits[0].points)
        rooms = [self.job.area, *(most - len(fit.points) for fit in fits[1:])]
        chosen: list[np.ndarray] = []

        def predict(multiplier: float | None) -> Totals:
            if multiplier is None:
                return self.estimates.predict(proposals, [])
            pairs = zip(proposals, rooms, strict=True)
            chosen[:], effects = zip(
                *(one.choose(multiplier, room) for one, room in pairs), strict=True
            )
            return self.estimates.predict(proposals, effects)

        worths = np.concatenate([plane.worths() for plane in proposals])
        self._steering.steer(self.target, plan, worths, predict)
        return thread_map(lambda pair: pair[0].apply(pair[1]), zip(proposals, chosen, strict=True))


def _spread(count: int, start: int, stop: int) -> set[int]:
    """Pick ``count`` sweeps, evenly between ``start`` and ``stop``."""
    return {start + (stop - start) * (2 * index + 1) // (2 * count) for index in range(count)}
