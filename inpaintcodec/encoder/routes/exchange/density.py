"""The exchange for a given number of points, where the multiplier is the constraint's dual."""

import math

from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.points.draft import PointDraft, fine_step_code
from inpaintcodec.encoder.routes.exchange.masks import Masks
from inpaintcodec.encoder.routes.exchange.search import COOLING
from inpaintcodec.encoder.routes.exchange.start import FirstMasks
from inpaintcodec.optimize.prices import equal_prices

# The share of the sweeps that thin the mask out. The rest settle it.
_THINNING = 0.6
# A point counts as one bit, so at first a move is let off this share of a point's worth.
_HEAT = 0.12
# The multiplier moves by the first plane's excess of points to this power, and by at most a factor.
_GAIN, _WIDEST_MOVE = 3.0, 4.0


def draft_of_density(job: Job, count: int, first_masks: FirstMasks) -> PointDraft:
    """Return a draft with ``count`` points in the first plane, and no more in any other."""
    saving, counts = job.forecast.counts_with(count)
    masks = Masks(job, counts, first_masks, equal_prices())
    sweeps, first_count = job.effort.sweeps, len(masks.points[0])
    thinning, multiplier = math.ceil(_THINNING * sweeps), saving / job.unit / 4
    first, parts = thinning // 3, 2 * job.effort.model_trials
    trials = {first + (thinning - first) * odd // parts for odd in range(1, parts, 2)}

    def sweep_all(heat: float, first_counts: tuple[int, int] | None) -> int:
        counts = [first_counts, *[(0, count)] * (len(masks.fits) - 1)]
        masks.each(lambda plane: masks.sweep(plane, multiplier, heat, counts[plane]))
        return len(masks.points[0])

    def wanted(turn: int) -> float:
        return count * max(first_count / count, 1) ** (max(1 - turn / thinning, 0) ** 2)

    def finish(plane: int) -> None:
        final = min(len(masks.fits[plane].points), count) if plane else count
        masks.bring_to(plane, final, multiplier)
        masks.sweep(plane, multiplier, counts=(final, final))

    for turn in range(1, sweeps):
        job.progress("exchange", 0.1 + 0.8 * turn / sweeps)
        if turn in trials:
            masks.try_operators(cautious=False)
        # A mask that loses too many points at once does not get the best ones back.
        heat = _HEAT * max(1 - turn / (COOLING * sweeps), 0)
        found = sweep_all(heat, (round(0.97 * wanted(turn)), round(1.03 * wanted(turn))))
        move = (found / wanted(turn + 1)) ** _GAIN
        multiplier *= min(max(move, 1 / _WIDEST_MOVE), _WIDEST_MOVE)
    masks.each(finish)
    masks.finish_gvo()
    error = sum(fit.error for fit in masks.fits[: job.layout.colour_planes])
    return masks.draft(fine_step_code(job, masks.points, error))
