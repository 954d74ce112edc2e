"""Rate control within a search: the multiplier of each sweep, from what it is predicted to do."""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from inpaintcodec.encoder.targets.base import Target, Totals

# In one sweep the multiplier moves by at most this factor, and is found in this many trials.
_WIDEST_TURN, _TRIALS = 8.0, 9
NEAR = 0.002
"""A sweep that comes this near to the excess that it wants is not steered further."""
# In a settled mask, this share of the points save less than this many multipliers for each bit.
_WEAK_SHARE, _WEAK_WORTH = 0.25, 2.25
# The steady multiplier stays within this factor of the ones that steer.
_LEEWAY = 2.5


@dataclass(frozen=True)
class Sweep:
    """What one sweep should do. By default it goes straight to the target."""

    remaining: int = 1
    """It closes one part in this many of the gap to the target."""
    heat: float = 0.0
    least_multiplier: float = 0.0


class Steering:
    """The multipliers of a run of sweeps. None is below ``least``."""

    def __init__(self, first: float, least: float) -> None:
        self._least, self._history, self._weak_worth = least, [max(first, least)], 0.0

    @property
    def latest(self) -> float:
        """The multiplier of the latest sweep."""
        return self._history[-1]

    def steady(self, target: Target) -> float:
        """Return the distortion that a bit is worth on the present mask.

        The multipliers that steer swing widely, as adding pays only at a far lower one than
        removing. What the weaker points are worth is steadier, unless the mask cannot grow.
        """
        steered = statistics.median(self._history[-3:])
        steady = min(max(self._weak_worth or steered, steered / _LEEWAY), steered * _LEEWAY)
        return target.fixed_multiplier or max(
            min(steady, target.most_multiplier), target.least_multiplier, self._least
        )

    def steer(
        self, target: Target, plan: Sweep, worths: np.ndarray, predict: Callable[..., Totals]
    ) -> None:
        """Find a sweep's multiplier, which is the last that ``predict`` is called with.

        ``predict(None)`` gives the totals as they stand. ``worths`` are what each point saves for
        each of its bits.
        """
        self._weak_worth = float(np.quantile(worths, _WEAK_SHARE)) / _WEAK_WORTH
        if fixed := target.fixed_multiplier:
            # Rising by degrees lets points move before their neighbours are judged.
            self._history.append(self.latest * (fixed / self.latest) ** (1 / plan.remaining))
            predict(self.latest)
            return
        wanted = target.excess(predict(None)) * (1 - 1 / plan.remaining)
        least = max(plan.least_multiplier, target.least_multiplier, self._least)
        multiplier = max(self.latest, least)
        low = max(multiplier / _WIDEST_TURN, least)
        high = max(min(multiplier * _WIDEST_TURN, target.most_multiplier), multiplier)
        near = NEAR if plan.remaining > 1 else NEAR / 4
        for trial in range(_TRIALS + 1):
            miss = target.excess(predict(multiplier)) - wanted
            if abs(miss + near) <= near or trial == _TRIALS:
                break
            low, high = (multiplier, high) if miss > 0 else (low, multiplier)
            multiplier = high if trial == _TRIALS - 1 else math.sqrt(low * high)
        self._history.append(least if high < 1.05 * least else multiplier)
