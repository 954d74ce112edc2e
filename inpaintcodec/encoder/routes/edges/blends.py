"""Choosing blends for the least error + multiplier · bits, as their coder will learn them."""

import numpy as np

from inpaintcodec.format.edges import blends as coding
from inpaintcodec.format.edges.blends import REACH, SLOTS, WINDOW
from inpaintcodec.format.edges.learner import Learner, code_learnt, log_odds, new_learner
from inpaintcodec.format.edges.pyramid import Pyramid
from inpaintcodec.format.range_coder import Coder
from inpaintcodec.runtime.jit import kernel

_BITS_PER_NAT = 1.44
# The bits that rounding expects to pay for stopping at the next shade. Higher favours small blends.
_STOP = 0.3


def round_blends(
    ideal: np.ndarray, stiffness: np.ndarray, shades: int, pyramid: Pyramid
) -> np.ndarray:
    """Round ``ideal`` towards what is cheap to code. A miss of d costs stiffness · d² bits."""
    grids, wishes = coding.blank_grids(pyramid), (np.float32(ideal), np.float32(stiffness))
    _round(Coder.encoder(0), new_learner(SLOTS), grids, wishes, shades)
    return grids[0][REACH:-REACH, REACH:-REACH]


@kernel
def _round(unread: Coder, learner: Learner, grids: tuple, wishes: tuple, shades: int) -> None:
    (blends, regions, sides), (ideal, stiffness) = grids, wishes
    window = np.zeros((WINDOW, WINDOW), np.int64)
    for y, x in np.argwhere(sides):
        ring, others = coding.look_around(window, (blends, regions), y, x, shades)
        for blend in range(shades):
            coding.set_contexts(learner[1], window, (ring, others, int(sides[y, x])), blend, shades)
            gain = stiffness[y, x] * (2 * (ideal[y, x] - blend) - 1)
            if not code_learnt(unread, learner, gain + _BITS_PER_NAT * log_odds(learner) > _STOP):
                break
            blends[y + REACH, x + REACH] = blend + 1
