"""A diagonal metric for iPiano on the stiff models, which gives each pixel a step of its own.

With one step length, the stiffest spot of the picture sets the pace for all of it. On the
biharmonic model that spot is a hundred times stiffer than the rest.
"""

import numpy as np

from inpaintcodec.optimize.bilevel import Bilevel
from inpaintcodec.optimize.ipiano import Iterate

# Steps are in proportion to c + FLOOR. Less keeps whole regions from emptying at once, but makes
# the last traces of a point slow to go.
FLOOR = 0.05
# A pixel that turns round has its step divided by BRAKE. That divisor is then raised to the
# power RELEASE in each iteration, and never exceeds MAX_BRAKE.
BRAKE, RELEASE, MAX_BRAKE = 2.0, 0.98, 1000.0


class MaskMetric:
    """Short steps where c is small, where the gradient dwarfs λ, and where c oscillates."""

    def __init__(self, problem: Bilevel, shape: tuple[int, ...]) -> None:
        self._problem = problem
        self._brakes = np.ones(shape, np.float32)
        self._heading = np.zeros(shape, np.float32)

    def at(self, here: Iterate) -> np.ndarray:
        """Return each pixel's divisor of the step."""
        steepness = np.maximum(here.gradient / -self._problem.weight, 1)
        return steepness * self._brakes * ((1 + FLOOR) / (here.x + FLOOR))

    def learn(self, move: np.ndarray) -> None:
        """Take note of a step without inertia."""
        heading = np.sign(move.astype(np.float32))
        self._brakes *= 1 + np.float32(BRAKE - 1) * (heading * self._heading < 0)
        self._brakes = np.minimum(self._brakes**RELEASE, MAX_BRAKE)
        self._heading = np.where(heading == 0, self._heading, heading)
