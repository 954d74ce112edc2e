"""What each ``--effort`` spends its time on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    """More of anything takes longer and gives a smaller file."""

    start_iterations: int
    """iPiano iterations for the relaxed mask."""
    surplus: float
    """The first mask has this many times the points that are expected to stay."""
    sweeps: int
    """Rounds of exchange."""
    model_trials: int
    """Times that ``auto`` tries the operators next to the present one."""
    repricings: int
    """Times that the prices are fitted to what the real entropy coders spend on this picture."""
    aims: int
    """Times that the search is aimed through the prior."""
    exact_aims: int = 99
    """The last so many take the prior's gradient. The others let it pass errors unchanged."""
    tolerance: float = 8e-3
    """GVO between sweeps stops within this share of its least error."""
    optimised_rounding: bool = True
    """Whether rounding is rate-distortion optimised."""
    step_scale: float = 1.0
    """Scales the visual step. A longer search leaves fewer weak points, which set that step."""


EFFORTS = {
    1: Effort(4, 2.3, 8, 0, 0, 0, optimised_rounding=False),
    2: Effort(6, 2.3, 9, 0, 0, 0),
    3: Effort(10, 2.5, 12, 1, 0, 2),
    4: Effort(12, 2.6, 16, 1, 1, 3),
    5: Effort(14, 2.8, 21, 1, 1, 5),
    6: Effort(24, 3.0, 36, 2, 1, 7),
    7: Effort(40, 3.0, 56, 2, 2, 15),
    8: Effort(50, 3.0, 110, 3, 3, 18),
    9: Effort(60, 3.0, 200, 3, 4, 26),
}

# The eye's distortion is itself a rough guide, so it gains less from a close search of each goal.
# More iPiano iterations gave it no better a start than one.
VISUAL_EFFORTS = {
    1: Effort(1, 2.3, 6, 0, 0, 2, 0, 5e-2),
    2: Effort(1, 2.3, 9, 0, 0, 3, 1, 4e-2),
    3: Effort(1, 2.5, 12, 0, 0, 3, 2, 3e-2),
    4: Effort(1, 2.6, 16, 0, 1, 4, 2, 2.5e-2),
    5: Effort(1, 2.8, 21, 0, 1, 5, 3, 2.5e-2),
    6: Effort(1, 3.0, 30, 0, 1, 7, 5, 1.5e-2, step_scale=0.92),
    7: Effort(1, 3.0, 56, 0, 2, 15, step_scale=0.82),
    8: Effort(1, 3.0, 110, 0, 3, 18, step_scale=0.78),
    9: Effort(1, 3.0, 200, 0, 4, 26, step_scale=0.75),
}
