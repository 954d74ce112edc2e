"""The search for the step code that meets a target with the least to spare."""

import math
from collections.abc import Callable
from typing import NamedTuple

from inpaintcodec.format.steps import STEP_CODES

# Enough to bisect all the codes after a few poor guesses. Each trial makes a file.
_MOST_TRIALS = 14


class Trial(NamedTuple):
    """How much a code has to spare, negative if it fails, and how little is near enough."""

    slack: float
    near: float


def closest_passing(
    attempt: Callable[[int], Trial], first: int, slope: float, reach: int
) -> tuple[int | None, float]:
    """Return a passing code within ``reach`` of ``first``, or None, and its slack.

    ``slope`` guesses the slack that one more code adds. The slack is noisy, so a code counts only
    if it was tried.
    """
    safer = 1 if slope > 0 else -1
    low, high = max(first - reach, 0), min(first + reach, STEP_CODES - 1)
    best, least, code = None, math.inf, first
    passed = failed = False
    for trial in range(_MOST_TRIALS):
        slack, near = attempt(code)
        if 0 <= slack <= least:
            best, least = code, slack
        passed, failed = passed or slack >= 0, failed or slack < 0
        if (slack >= 0) == (safer > 0):
            high = code - 1
        else:
            low = code + 1
        if least <= near or low > high:
            break
        if passed and failed and trial >= 2:
            code = (low + high) // 2
        else:
            # Until the target is bracketed, each miss lengthens the stride.
            stride = (near / 2 - slack) / slope * (1 if passed and failed else 1.5**trial)
            code = round(min(max(code + stride, low), high))
    return best, least
