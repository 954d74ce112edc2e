"""The controller, which brings any search to any target by a secant in log(multiplier).

A rough draft, halfway through a search, corrects the first guess. Finished files correct it
further if need be, and the quantiser's step takes up the last few percent.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from inpaintcodec.encoder.candidate import Candidate, Draft
from inpaintcodec.encoder.targets import Target
from inpaintcodec.format.steps import CODES_PER_OCTAVE, STEP_CODES

_MOST_ROUGH_DRAFTS = 4
# From one draft to the next the multiplier moves by at most this factor.
_WIDEST_MOVE = 32.0
# A measured slope is kept within these multiples of the target's guess, as files are noisy.
_SLOPE_RANGE = (0.2, 3.0)
# Give up if the estimated step lies this many search radii away.
_HOPELESS = 1.5
# Enough to bisect all the codes after a few poor guesses. Each trial makes a file.
_MOST_TRIALS = 14


class Search(ABC):
    """A route's work on one picture. It knows no target."""

    rounds = 8
    """The most drafts that are worth making."""
    reach = CODES_PER_OCTAVE // 2
    """The step may move this many codes from a draft's own before a new draft is better."""
    responsiveness = 1.0
    """How strongly its files follow the multiplier, beside files of points."""

    def rough(self) -> Candidate | None:
        """Return a stand-in for the file at the search's first multiplier, if that is cheaper."""
        return None

    def reaches(self, multiplier: float) -> bool:
        """Tell whether going on to ``multiplier`` is as good as a new start there."""
        return True

    @abstractmethod
    def draft(self, multiplier: float) -> Draft | None:
        """Lower distortion + ``multiplier`` × bits. Return None if that gives nothing new."""


class _Secant:
    """The multiplier to try next, from the slacks that earlier ones gave."""

    def __init__(self, target: Target) -> None:
        self._target, self.multiplier = target, target.multiplier
        # log(multiplier), and how far above the wanted one that seemed to lie.
        self.tried: list[tuple[float, float]] = []

    def correct(self, slack: float, responsiveness: float) -> float:
        """Move on from a multiplier that gave ``slack``, and return the logarithm of the move."""
        target, here = self._target, math.log(self.multiplier)
        wanted = target.window / 2
        self.tried.append((here, (slack - wanted) / (target.slope * responsiveness)))
        multiplier = math.exp(self._next())
        self.multiplier = min(max(multiplier, target.least_multiplier), target.most_multiplier)
        return math.log(self.multiplier) - here

    def _next(self) -> float:
        low = max((pair for pair in self.tried if pair[1] < 0), default=None)
        high = min((pair for pair in self.tried if pair[1] >= 0), default=None)
        if low and high and low[0] < high[0]:
            return low[0] + min(max(low[1] / (low[1] - high[1]), 0.2), 0.8) * (high[0] - low[0])
        (here, excess), slope = self.tried[-1], 1.0
        if len(self.tried) > 1 and here != self.tried[-2][0]:
            slope = (excess - self.tried[-2][1]) / (here - self.tried[-2][0])
            slope = min(max(slope, _SLOPE_RANGE[0]), _SLOPE_RANGE[1])
        return here - min(max(excess / slope, -math.log(_WIDEST_MOVE)), math.log(_WIDEST_MOVE))


def meet_target(
    start: Callable[[float], Search], target: Target, most_bytes: float = math.inf
) -> Candidate | None:
    """Return the best file found that meets ``target``, if there is one.

    ``start`` begins a search at a multiplier. Files beyond ``most_bytes`` are of no use, so the
    work ends when one that large still falls short.
    """
    secant = _Secant(target)
    search, is_sure = start(secant.multiplier), False
    for _ in range(_MOST_ROUGH_DRAFTS if target.slope else 0):
        if (rough := search.rough()) is None:
            break
        slack = target.slack(rough) + target.settling
        if slack < 0 and most_bytes < math.inf and rough.size > 2 * most_bytes:
            return None
        move = secant.correct(slack, search.responsiveness)
        if search.reaches(secant.multiplier):
            is_sure = abs(move) < math.log(target.trusted_move)
            break
        del rough, search  # Their fields would otherwise lie beside the next search's.
        search = start(secant.multiplier)
    secant.tried.clear()

    best, nearest, least_miss = None, None, math.inf
    for _ in range(search.rounds):
        if not search.reaches(secant.multiplier):
            del search
            search = start(secant.multiplier)
        if (draft := search.draft(secant.multiplier)) is None:
            break
        if is_sure:
            return draft.natural
        file = fit_step(target, draft, search.reach)
        if file and (target.slack(file) <= target.window or file.psnr == math.inf):
            # An earlier file with much to spare may be better value, but was not asked for.
            return target.best_of(file, best if best and best.size <= file.size else None)
        best, slack = target.best_of(file, best), target.slack(draft.natural)
        if not file and target.slope < 0 and draft.natural.size > most_bytes:
            return best
        if abs(slack) <= least_miss:
            nearest, least_miss = draft, abs(slack)
        if not target.slope or abs(secant.correct(slack, search.responsiveness)) < 0.01:
            if secant.multiplier >= target.most_multiplier or not target.is_bound:
                return best if target.is_bound else draft.natural
            break
    if nearest and not target.is_bound:
        return nearest.natural
    return target.best_of(fit_step(target, nearest, STEP_CODES) if nearest else None, best)


def fit_step(target: Target, draft: Draft, reach: int) -> Candidate | None:
    """Return the draft's file that meets ``target`` with the least to spare."""
    best, least = None, math.inf

    def slack_at(code: int) -> float:
        nonlocal best, least
        file = draft.natural if code == draft.step_code else draft.quantise(code)
        if 0 <= (slack := target.slack(file)) <= least:
            best, least = file, slack
        return slack

    slope = target.slack_per_step(draft.natural) * math.log(2) / CODES_PER_OCTAVE
    search_codes(slack_at, draft.step_code, slope, reach if slope else 0, target.window)
    return best


def search_codes(
    slack_at: Callable[[int], float], first: int, slope: float, reach: int, tolerance: float
) -> None:
    """Try codes within ``reach`` of ``first`` until one's slack is from 0 to ``tolerance``.

    ``slope`` guesses the slack that one more code adds. The slack is noisy, so a code counts only
    if it was tried.
    """
    low, high = max(first - reach, 0), min(first + reach, STEP_CODES - 1)
    code, passed, failed, first_slack, factor = first, False, False, 0.0, 1.0
    for trial in range(_MOST_TRIALS):
        slack = slack_at(code)
        passed, failed = passed or slack >= 0, failed or slack < 0
        low, high = (low, code - 1) if (slack >= 0) == (slope > 0) else (code + 1, high)
        if 0 <= slack <= tolerance or low > high:
            return
        if trial:
            factor = (slack - first_slack) / (code - first) / slope
            factor = min(max(factor, _SLOPE_RANGE[0]), _SLOPE_RANGE[1])
        elif reach < STEP_CODES and abs(slack / slope) > _HOPELESS * reach:
            return
        first_slack = first_slack if trial else slack
        if passed and failed and trial >= 2:
            code = (low + high) // 2
        else:
            code = round(min(max(code + (tolerance / 2 - slack) / (slope * factor), low), high))
