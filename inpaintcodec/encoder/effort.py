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


_PLAIN = (
    Effort(2, 1.8, 5, 0, 0, 3e-2),
    Effort(3, 2.0, 9, 0, 1, 2e-2),
    Effort(4, 2.3, 14, 1, 2, 1e-2),
    Effort(40, 3.0, 72, 2, 8, 2e-3),
    Effort(60, 3.0, 200, 3, 16, 2e-3),
)
# The eye's distortion is itself a rough guide, so it gains less from a close search.
_VISUAL = (
    Effort(1, 1.4, 4, 0, 1, 3.5e-2),
    Effort(1, 1.8, 8, 0, 1, 2.5e-2),
    Effort(1, 2.0, 12, 0, 1, 1.5e-2),
    Effort(6, 2.8, 32, 0, 4, 5e-3),
    Effort(20, 3.0, 120, 0, 8, 3e-3),
)
# Steps between these five would gain less than the search's own noise.
_ROWS = {1: 0, 2: 0, 3: 1, 4: 1, 5: 2, 6: 3, 7: 3, 8: 4, 9: 4}


def effort_at(level: int, is_visual: bool) -> Effort:
    return (_VISUAL if is_visual else _PLAIN)[_ROWS[level]]
