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
    tunings: int
    """Times that the search is aimed through the prior."""
    careful_rounding: bool = True
    """Whether rounding counts bits and how the points interact."""


EFFORTS = {
    1: Effort(4, 1.3, 7, 0, 0, 0, careful_rounding=False),
    2: Effort(6, 1.6, 9, 0, 1, 0),
    3: Effort(10, 1.8, 13, 1, 1, 1),
    4: Effort(12, 1.8, 17, 1, 1, 2),
    5: Effort(14, 2.0, 22, 1, 1, 3),
    6: Effort(24, 2.2, 36, 2, 2, 6),
    7: Effort(40, 2.4, 60, 2, 2, 10),
    8: Effort(50, 2.5, 90, 3, 3, 16),
    9: Effort(60, 2.6, 140, 3, 4, 28),
}
