"""Aiming the search at the final picture, the one after the learned prior.

The prior's gradient says how the inpainted planes should move. The planes, moved that way, become
the goal of GVO and of the exchange. That is a Gauss-Newton step in which the prior's own
curvature is taken as the identity.
"""

import numpy as np

from inpaintcodec.encoder.routes.exchange.estimates import Estimates
from inpaintcodec.encoder.routes.exchange.masks import Masks
from inpaintcodec.format.prior.features import Setting
from inpaintcodec.format.steps import base_step
from inpaintcodec.geometry.neighbours import mask_of
from inpaintcodec.optimize.prior_gradient import descent
from inpaintcodec.runtime.parallel import map_planes

# A prior that leaves more than this share of the error may end up off, so it is not aimed at.
_WORTH_AIMING_AT = 0.98
# Of GVO on the new goal, as a share of that between sweeps.
_TOLERANCE = 1 / 8
# The goal is drawn this far back to the picture, as values that chase every detail cost more bits.
_PULL = 0.3


def aim_through_prior(masks: Masks, estimates: Estimates, multiplier: float, exact: bool) -> bool:
    """Take one step. Returns False, with nothing changed, if the prior does not help."""
    job, distortion = masks.job, masks.job.distortion
    fits = masks.fits[: job.layout.colour_planes]
    planes = [np.subtract(fit.plane, fit.residual(), dtype=np.float32) for fit in fits]
    drawn = [mask_of(fit.points, job.shape) for fit in fits]
    step = base_step(distortion.step_code_for(multiplier))
    setting = Setting(masks.model, step, len(fits), distortion.weights)
    directions, error = descent(planes, drawn, setting, distortion.descent, exact)
    if not estimates.anchored and error >= _WORTH_AIMING_AT * sum(fit.error for fit in fits):
        return False
    estimates.anchor(error, multiplier)

    waiting = dict(enumerate(directions))  # Each is freed once it is used.
    del directions, drawn

    def aim(index: int) -> None:
        planes[index] += distortion.unweighted(waiting.pop(index))
        planes[index] += _PULL * (job.planes[index] - planes[index])
        planes[index] += distortion.inertia * (fits[index].plane - planes[index])
        fits[index].aim_at(planes[index])
        fits[index].solve(_TOLERANCE * job.effort.tolerance)

    map_planes(aim, range(len(fits)), job.shape)
    return True
