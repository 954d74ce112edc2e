"""From first masks to a file: exchange, GVO, and landing on the target."""

from collections.abc import Sequence

import numpy as np

from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.operators import first_model
from inpaintcodec.encoder.result import Outcome
from inpaintcodec.encoder.schedule import run_sweeps
from inpaintcodec.encoder.search import MaskSearch
from inpaintcodec.encoder.targets import Target
from inpaintcodec.format.steps import STEP_CODES

# Shares of the whole time that have passed when the exchange starts and ends.
_EXCHANGE_STARTS, _EXCHANGE_ENDS = 0.1, 0.8
# The step may move this many codes from its best. A larger miss is the mask's to correct.
_REACH = 16
# More corrections land a stubborn picture nearer, and lengthen the worst case.
_CORRECTIONS, _SWEEPS_A_CORRECTION = 12, 3


def refine(job: Job, target: Target, masks: Sequence[np.ndarray], rate: float) -> Outcome:
    """Improve ``masks`` until they meet ``target``. ``rate`` is a guess, as the forecast gives."""
    search = MaskSearch(job, target, first_model(job.options), masks, rate / 2)
    span = _EXCHANGE_ENDS - _EXCHANGE_STARTS
    run_sweeps(search, lambda share: job.progress("exchange", _EXCHANGE_STARTS + span * share))
    job.progress("grey values", _EXCHANGE_ENDS)
    best = None
    for correction in range(_CORRECTIONS + 1):
        search.settle()
        totals, mse = search.totals(), search.first_plane_mse() if job.reports_mse else np.nan
        draft = search.draft(job.effort.careful_rounding)
        job.progress("quantise", 1 - (1 - _EXCHANGE_ENDS) / (2 + correction))
        last = correction == _CORRECTIONS or search.stalled
        landing = target.land(draft, totals, search.rate, STEP_CODES if last else _REACH)
        if landing.step_code is not None:
            best = Outcome(draft, landing.step_code, mse)
        if last or (landing.step_code is not None and landing.near):
            break
        search.target = target = target.after_miss()
        search.correct(draft, _SWEEPS_A_CORRECTION)
    return best or target.last_resort(first_model(job.options))
