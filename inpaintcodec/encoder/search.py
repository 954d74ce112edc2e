"""The search for every plane's mask: a relaxed start, then exchange under one price of a bit."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from inpaintcodec.encoder.draft import Draft, rate_for, step_code_for
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.targets import Target, Totals
from inpaintcodec.model import Model
from inpaintcodec.optimize.exchange import Effect, Proposals, propose
from inpaintcodec.optimize.gvo import GreyValues, Kernels
from inpaintcodec.optimize.prices import equal_prices, refit_prices, total_price, trained_prices
from inpaintcodec.runtime.parallel import map_planes, thread_map

# GVO between sweeps stops within this share of its least error, and at the end within this.
_ROUGH, _FINE = 8e-3, 1e-4
# In one sweep the rate moves by at most this factor, and is found in this many trials.
_WIDEST_TURN, _STEERING_TRIALS = 8.0, 9
# A sweep that comes this near to the fullness that it wants is not steered further.
_NEAR = 0.002
# In a settled mask, this share of the points save less than this many times the rate for each bit.
_WEAK_SHARE, _WEAK_OVER_RATE = 0.25, 2.25
# The rate stays within this factor of the ones that steer.
_LEEWAY = 2.5
# The least and the greatest fall in log(error) for a rise in log(bits).
_SLOPES = (0.3, 2.0)


@dataclass(frozen=True)
class Sweep:
    """What one sweep should do. By default it goes straight to the target."""

    remaining: int = 1
    """It closes one part in this many of the gap to the target."""
    heat: float = 0.0
    least_rate: float = 0.0


class MaskSearch:
    """The masks of all planes. One rate for all of them shares the bytes out between them."""

    def __init__(
        self, job: Job, target: Target, model: Model, masks: Sequence[np.ndarray], rate: float
    ) -> None:
        self.job, self.target = job, target
        self._least_rate = rate_for(job.exact_step) if target.counts_bits else 1e-9
        self._rates = [max(rate, self._least_rate)]
        self._sweeps = 0
        self._weak_worth = 0.0
        self.stalled = False
        self.growth = 0.0
        """The largest share of error that the latest sweep saved by adding to a plane."""
        self._anchor: tuple[Totals, float] | None = None
        prices = trained_prices() if target.counts_bits else equal_prices()
        self._prices = [prices] * len(masks)
        kernels = Kernels(model, job.shape)
        self.fits = map_planes(
            lambda plane: _solved(GreyValues(kernels, job.planes[plane], masks[plane])),
            range(len(masks)),
            job.shape,
        )

    @property
    def model(self) -> Model:
        """The operator in use."""
        return self.fits[0].kernels.model

    @property
    def rate(self) -> float:
        """The squared error that a bit is worth.

        The rates that steer the sweeps swing widely, as adding pays only at a far lower one than
        removing. What the weaker points are worth is steadier, unless the mask cannot grow.
        """
        steered = statistics.median(self._rates[-3:])
        steady = min(max(self._weak_worth or steered, steered / _LEEWAY), steered * _LEEWAY)
        return self.target.fixed_rate or max(steady, self._least_rate)

    @property
    def aimed(self) -> bool:
        """Whether the planes' goals have been moved to allow for the prior."""
        return self._anchor is not None

    def anchor(self, error: float) -> None:
        """Note the final picture's true ``error``, as the planes' goals are about to leave it.

        Errors against such goals promise too much. From here on the error is taken to follow the
        bits, at the slope that the rate gives.
        """
        totals = replace(self.totals(), error=error)
        slope = self.rate * totals.bits / max(error, 1e-30)
        self._anchor = totals, min(max(slope, _SLOPES[0]), _SLOPES[1])

    def totals(self) -> Totals:
        """Return the present error, estimated bits and points."""
        bits = sum(map(total_price, self._prices, (fit.points for fit in self.fits)))
        return self._totals([0.0] * len(self.fits), bits, len(self.fits[0].points))

    def sweep(self, plan: Sweep) -> None:
        """Exchange once."""
        masks = self._next_masks(plan)
        before = [(len(fit.points), fit.error) for fit in self.fits]
        map_planes(
            lambda plane: self._change(plane, masks[plane]),
            range(len(self.fits)),
            self.job.shape,
            in_pairs=True,
        )
        self.growth = max(
            (error - fit.error) / (error + self._rates[-1]) * (len(fit.points) > count)
            for fit, (count, error) in zip(self.fits, before, strict=True)
        )

    def switch_to(self, first: GreyValues) -> None:
        """Take the model of ``first``, a solved first plane, for all planes."""
        self.fits[0] = first
        for plane in range(1, len(self.fits)):
            fit = self.fits[plane]
            self.fits[plane] = _solved(GreyValues(first.kernels, fit.plane, fit.points))

    def settle(self) -> None:
        """Finish GVO to full precision."""
        map_planes(lambda fit: fit.solve(_FINE, last=True), self.fits, self.job.shape)

    def first_plane_mse(self) -> float:
        """Return the first plane's error under its best values, without the prior."""
        fit = self.fits[0]
        if self.aimed:
            fit = GreyValues(fit.kernels, self.job.planes[0], fit.points)
            fit.solve(_FINE)
        return self.job.first_plane_mse(fit.residual())

    def draft(self, careful: bool = False) -> Draft:
        """Return the present masks and values."""
        masks = [fit.points for fit in self.fits]
        return Draft(self.job, self.model, masks, [fit.values() for fit in self.fits], careful)

    def calibrate(self, reprice: bool) -> None:
        """Compare the estimates with the real entropy coders, and correct them."""
        if not reprice and self.target.fixed_rate:
            return
        draft = self.draft()
        if reprice:
            error = self.totals().error
            values = draft.quantise(step_code_for(self.rate)).coded.bits
            self._prices = [
                refit_prices(points, for_mask + for_values[:, 1])
                for points, for_mask, for_values in zip(
                    draft.masks, draft.coded_masks.bits, values, strict=True
                )
            ]
            if self.aimed:
                self.anchor(error)
        self.target.calibrate(self.totals(), draft, self.rate)

    def correct(self, draft: Draft, sweeps: int) -> None:
        """Sweep again after ``draft`` missed the target, and note if that changes little."""
        self.target.calibrate(self.totals(), draft, self.rate)
        before = abs(math.log(self.target.fullness(self.totals())))
        for _ in range(sweeps):
            self.sweep(Sweep())
        after = abs(math.log(self.target.fullness(self.totals())))
        self.stalled = after > before - _NEAR and self.growth <= 0

    def _next_masks(self, plan: Sweep) -> list[np.ndarray]:
        """Steer a sweep's changes. The proposals are large, and end before the solves start."""
        proposals = map_planes(
            lambda plane: propose(
                self.fits[plane], self._prices[plane], self._rates[-1], self._sweeps, plan.heat
            ),
            range(len(self.fits)),
            self.job.shape,
            in_pairs=True,
        )
        self._sweeps += 1
        worths = np.concatenate([plane.worths() for plane in proposals])
        self._weak_worth = float(np.quantile(worths, _WEAK_SHARE)) / _WEAK_OVER_RATE
        rate, choices = self._steer(proposals, plan)
        self._rates.append(rate)
        return thread_map(lambda pair: pair[0].apply(pair[1]), zip(proposals, choices, strict=True))

    def _steer(self, proposals: list[Proposals], plan: Sweep) -> tuple[float, list[np.ndarray]]:
        """Find the rate whose changes give the fullness that this sweep should reach."""
        remaining, least_rate = plan.remaining, max(plan.least_rate, self._least_rate)
        if self.target.fixed_rate:
            # Rising to the rate by degrees lets points move before their neighbours are judged.
            rate = self._rates[-1] * (self.target.fixed_rate / self._rates[-1]) ** (1 / remaining)
            return rate, self._choose(proposals, rate)[0]
        now = self._predict(proposals, [Effect(0, 0, 0)] * len(proposals))
        wanted = math.log(self.target.fullness(now)) * (1 - 1 / remaining)
        rate = max(self._rates[-1], least_rate)
        low, high = max(rate / _WIDEST_TURN, least_rate), rate * _WIDEST_TURN
        near = _NEAR if remaining > 1 else _NEAR / 4
        for trial in range(_STEERING_TRIALS + 1):
            choices, effects = self._choose(proposals, rate)
            excess = math.log(self.target.fullness(self._predict(proposals, effects))) - wanted
            if abs(excess + near) <= near or trial == _STEERING_TRIALS:
                break
            low, high = (rate, high) if excess > 0 else (low, rate)
            rate = high if trial == _STEERING_TRIALS - 1 else math.sqrt(low * high)
        return (least_rate if high < 1.05 * least_rate else rate), choices

    def _choose(
        self, proposals: list[Proposals], rate: float
    ) -> tuple[list[np.ndarray], list[Effect]]:
        choices, effects = [], []
        for plane in proposals:
            # With a density, a flat first plane would otherwise leave the others unbounded.
            bounded = plane is not proposals[0] and not self.target.counts_bits
            room = len(proposals[0].points) - len(plane.points) if bounded else self.job.area
            choice, effect = plane.choose(rate, room)
            choices.append(choice)
            effects.append(effect)
        return choices, effects

    def _predict(self, proposals: list[Proposals], effects: list[Effect]) -> Totals:
        return self._totals(
            [effect.error for effect in effects],
            sum(plane.present_bits for plane in proposals) + sum(one.bits for one in effects),
            len(proposals[0].points) + effects[0].points,
        )

    def _totals(self, added_errors: list[float], bits: float, points: float) -> Totals:
        if self._anchor:
            then, slope = self._anchor
            return Totals(then.error * (then.bits / bits) ** slope, bits, points)
        colours = range(self.job.layout.colour_planes)
        error = sum(self.fits[plane].error + added_errors[plane] for plane in colours)
        return Totals(error, bits, points)

    def _change(self, plane: int, points: np.ndarray) -> None:
        fit, visible = self.fits[plane], self.job.visible
        if visible is not None and plane < self.job.layout.colour_planes:
            # Hidden pixels follow the inpainting, so that no point is spent on them.
            fit.aim_at(np.where(visible, fit.plane, fit.plane - fit.residual()).astype(np.float32))
        elif points is fit.points:
            return
        fit.move_to(points)
        _solved(fit)


def _solved(fit: GreyValues) -> GreyValues:
    fit.solve(_ROUGH)
    return fit
