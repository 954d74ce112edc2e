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
    tunings: int
    """Steps that tune the grey values through the prior."""
    careful_rounding: bool = True
    """Whether rounding counts bits and how the points interact."""


EFFORTS = {
    1: Effort(4, 1.4, 6, 0, 0, careful_rounding=False),
    2: Effort(6, 1.6, 9, 1, 0),
    3: Effort(10, 1.8, 13, 1, 1),
    4: Effort(14, 2.0, 18, 2, 2),
    5: Effort(20, 2.0, 24, 2, 3),
    6: Effort(30, 2.2, 40, 3, 5),
    7: Effort(40, 2.4, 64, 3, 8),
    8: Effort(60, 2.6, 100, 4, 12),
    9: Effort(80, 2.8, 160, 4, 20),
}
