"""Rate control: bring any route to any target.

The multiplier decides a draft, and is corrected between drafts. The quantiser's step takes up a
small miss, which is far quicker. A route that works in sweeps can also use ``steering``.
"""

import math
from collections.abc import Callable

from inpaintcodec.encoder.candidate import Candidate, Draft
from inpaintcodec.encoder.routes import Search
from inpaintcodec.encoder.targets.base import Target
from inpaintcodec.format.steps import CODES_PER_OCTAVE, STEP_CODES

BITS_ELASTICITY = 0.5
"""The usual −d log(bits) / d log(multiplier), which serves until two drafts have measured it."""
_ELASTICITIES = (0.1, 1.5)
# From one draft to the next the multiplier moves by at most this factor.
_WIDEST_MOVE = 32.0
# A file within this many of the target's tolerances is not worth another draft.
_CLOSE = 3
# No other step is tried if the target seems to lie this many reaches away.
_HOPELESS = 2
# Enough to bisect all the codes after a few poor guesses. Each trial makes a file.
_MOST_TRIALS = 14


def meet_target(
    search: Search, give_up: Callable[[Candidate], bool] = lambda file: False
) -> Candidate | None:
    """Return the best file found that meets the search's target, if there is one.

    The search ends early at a draft that falls short, and whose file ``give_up`` accepts.
    """
    multiplier, misses = search.multiplier, list[tuple[float, float]]()
    best, nearest = None, None
    for _ in range(search.rounds):
        if (draft := search.draft(multiplier)) is None:
            break
        target, file = search.target, _fit_step(search.target, draft, search.reach)
        if file and (target.slack(file) <= _CLOSE * target.tolerance or file.psnr == math.inf):
            # An earlier file with much to spare may be better value, but was not asked for.
            return _better(target, file, best if best and best.size <= file.size else None)
        search.target = target = target.after_miss()
        best = _better(target, file, best)
        if not file and give_up(draft.natural):
            return best
        wanted = _CLOSE * target.tolerance / 2
        excess = (target.slack(draft.natural) - wanted) / target.slack_per_bits
        if all(abs(excess) <= abs(earlier) for _, earlier in misses):
            nearest = draft
        misses.append((math.log(multiplier), excess))
        multiplier = math.exp(_next_guess(misses, search.elasticity or BITS_ELASTICITY))
    if nearest:
        best = _better(search.target, _fit_step(search.target, nearest, STEP_CODES), best)
    return best or search.last_resort()


def _better(target: Target, one: Candidate | None, other: Candidate | None) -> Candidate | None:
    return min(one, other, key=target.cost) if one and other else one or other


def _next_guess(misses: list[tuple[float, float]], elasticity: float) -> float:
    """Take a secant step on pairs of log(multiplier) and the log of the excess in bits."""
    over = max((miss for miss in misses if miss[1] > 0), default=None)
    under = min((miss for miss in misses if miss[1] <= 0), default=None)
    if over and under:
        share = min(max(over[1] / (over[1] - under[1]), 0.2), 0.8)
        return over[0] + share * (under[0] - over[0])
    here, excess = misses[-1]
    if len(misses) > 1 and here != misses[-2][0]:
        elasticity = (misses[-2][1] - excess) / (here - misses[-2][0])
        elasticity = min(max(elasticity, _ELASTICITIES[0]), _ELASTICITIES[1])
    return here + min(max(excess / elasticity, -math.log(_WIDEST_MOVE)), math.log(_WIDEST_MOVE))


def _fit_step(target: Target, draft: Draft, reach: int) -> Candidate | None:
    """Return the draft's file that meets ``target`` with the least to spare."""
    best, least = None, math.inf

    def slack_at(code: int) -> float:
        nonlocal best, least
        file = draft.natural if code == draft.step_code else draft.quantise(code)
        if 0 <= (slack := target.slack(file)) <= least:
            best, least = file, slack
        return slack

    slope = target.slack_per_step(draft.natural) * math.log(2) / CODES_PER_OCTAVE
    search_codes(slack_at, draft.step_code, slope, reach if slope else 0, target.tolerance)
    return best


def search_codes(
    slack_at: Callable[[int], float], first: int, slope: float, reach: int, tolerance: float
) -> None:
    """Try codes within ``reach`` of ``first`` until one's slack is from 0 to ``tolerance``.

    ``slope`` guesses the slack that one more code adds. The slack is noisy, so a code counts only
    if it was tried.
    """
    low, high = max(first - reach, 0), min(first + reach, STEP_CODES - 1)
    code, passed, failed = first, False, False
    for trial in range(_MOST_TRIALS):
        slack = slack_at(code)
        passed, failed = passed or slack >= 0, failed or slack < 0
        low, high = (low, code - 1) if (slack >= 0) == (slope > 0) else (code + 1, high)
        if 0 <= slack <= tolerance or low > high:
            return
        if trial == 0 and reach < STEP_CODES and abs(slack / slope) > _HOPELESS * reach:
            return
        if passed and failed and trial >= 2:
            code = (low + high) // 2
        else:
            # Until the target is bracketed, each miss lengthens the stride.
            stride = (tolerance / 2 - slack) / slope * (1 if passed and failed else 1.5**trial)
            code = round(min(max(code + stride, low), high))
