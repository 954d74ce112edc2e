"""Quantiser steps, which the decoder derives from the mask and one number in the header."""

import math

import numpy as np

STEP_CODES = 1024
CODES_PER_OCTAVE = 32
LARGEST_VALUE = 4096.0
"""No stored value is further from zero than this, on the 0-255 scale."""

_LOWEST_OCTAVE = -16


def base_step(code: int) -> float:
    """Return the step of a point that stands for one pixel."""
    octave, part = divmod(code, CODES_PER_OCTAVE)
    return math.ldexp(1 + part / CODES_PER_OCTAVE, octave + _LOWEST_OCTAVE)


def code_of(step: float) -> int:
    """Return the code whose base step is nearest to ``step``."""
    fraction, exponent = math.frexp(max(step, base_step(0)))
    code = round((exponent - 1 - _LOWEST_OCTAVE + 2 * fraction - 1) * CODES_PER_OCTAVE)
    return min(code, STEP_CODES - 1)


def step_shares(areas: np.ndarray) -> np.ndarray:
    """Return each point's step as a share of the base step: its area to the power −3/8.

    A point's error spreads over the pixels nearest to it. The squared norm of its influence
    grows as about area^(3/4), so with these steps every point adds the same error.
    """
    root = np.sqrt(np.sqrt(areas.astype(np.float64)))
    return 1 / (root * np.sqrt(root))
