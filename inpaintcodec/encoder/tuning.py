"""Aiming the search at the final picture, the one after the learned prior.

The prior's gradient says how the inpainted planes should move. The planes, moved that way, become
the goal of GVO and of the exchange. That is a Gauss-Newton step in which the prior's own
curvature is taken as the identity.
"""

import numpy as np

from inpaintcodec.encoder.draft import step_code_for
from inpaintcodec.encoder.search import MaskSearch
from inpaintcodec.format.neighbours import mask_of
from inpaintcodec.format.prior.features import Setting
from inpaintcodec.format.prior.filter import descent
from inpaintcodec.format.steps import base_step
from inpaintcodec.runtime.parallel import map_planes

# A prior that leaves more than this share of the error may end up off, so it is not aimed at.
_WORTH_AIMING_AT = 0.98
# Of GVO on the new goal, as a share of the error.
_TOLERANCE = 1e-3
# The goal is drawn this far back to the picture, as values that chase every detail cost more bits.
_PULL = 0.3


def aim_through_prior(search: MaskSearch) -> bool:
    """Take one step. Returns False, with nothing changed, if the prior does not help."""
    job = search.job
    fits = search.fits[: job.layout.colour_planes]
    planes = [(fit.plane - fit.residual()).astype(np.float32) for fit in fits]
    masks = [mask_of(fit.points, job.shape) for fit in fits]
    setting = Setting(search.model, base_step(step_code_for(search.rate)), len(fits))
    directions, error = descent(planes, masks, setting, job.planes, job.visible)
    if not search.aimed and error >= _WORTH_AIMING_AT * sum(fit.error for fit in fits):
        return False
    search.anchor(error)

    waiting = dict(enumerate(directions))  # Each is freed once it is used.
    del directions

    def aim(index: int) -> None:
        planes[index] += waiting.pop(index)
        planes[index] += _PULL * (job.planes[index] - planes[index])
        fits[index].aim_at(planes[index])
        fits[index].solve(_TOLERANCE)

    map_planes(aim, range(len(fits)), job.shape)
    return True
