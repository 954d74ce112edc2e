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
    aims: int
    """Times that the search is aimed through the prior."""
    tolerance: float
    """GVO between sweeps stops within this share of its least error."""
    step_scale: float = 1.0
    """Scales the visual step. A longer search leaves fewer weak points, which set that step."""


EFFORTS = {
    1: Effort(2, 1.8, 5, 0, 0, 3e-2),
    2: Effort(4, 2.0, 7, 0, 1, 2e-2),
    3: Effort(6, 2.0, 9, 0, 1, 1.5e-2),
    4: Effort(10, 2.2, 12, 0, 1, 1e-2),
    5: Effort(10, 2.3, 14, 1, 2, 1e-2),
    6: Effort(24, 2.8, 32, 2, 4, 3e-3),
    7: Effort(40, 3.0, 72, 2, 8, 2e-3),
    8: Effort(50, 3.0, 140, 3, 12, 2e-3),
    9: Effort(60, 3.0, 260, 3, 16, 2e-3),
}

# The eye's distortion is itself a rough guide, so it gains less from a close search.
VISUAL_EFFORTS = {
    1: Effort(1, 1.5, 5, 0, 1, 4e-2),
    2: Effort(1, 1.7, 7, 0, 1, 3e-2),
    3: Effort(1, 1.8, 8, 0, 1, 2e-2),
    4: Effort(1, 1.9, 10, 0, 1, 2e-2),
    5: Effort(1, 2.0, 12, 0, 1, 1.5e-2),
    6: Effort(4, 2.8, 21, 0, 2, 5e-3, step_scale=0.92),
    7: Effort(10, 3.0, 44, 0, 4, 3e-3, step_scale=0.85),
    8: Effort(20, 3.0, 90, 0, 8, 3e-3, step_scale=0.8),
    9: Effort(40, 3.0, 180, 0, 12, 3e-3, step_scale=0.78),
}
