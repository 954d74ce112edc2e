"""Which operator to use: the one asked for, or the one that suits the picture."""

import math

from inpaintcodec.format.header import stored_model
from inpaintcodec.model import Model
from inpaintcodec.optimize.gvo import GreyValues, Kernels
from inpaintcodec.options import EncodeOptions

# Tension's t is a power of two. Past these octaves ``auto`` takes the operator that t tends to.
_STIFFEST, _SLACKEST = -6, 6
# Nearer probes drown in noise, and further ones overstep the best t.
_PROBE_OCTAVES = 2
# Of GVO on a probe, as a share of the error. It must be finer than the differences that count.
_TOLERANCE = 2e-3
# Octaves to move for each decibel between the probes, and for each octave to their parabola's
# vertex. Both are fitted to full searches on training pictures.
_BY_DECIBELS, _BY_VERTEX = 2.0, 1.5
# A probe must change the error by this many decibels to count.
_NOISE = 0.02


def first_model(options: EncodeOptions, tension: float = 1.0) -> Model:
    if options.model == "tv":
        return stored_model(Model("tv", options.epsilon))
    if options.model in ("auto", "tension"):
        return stored_model(Model("tension", options.tension or tension))
    return Model(options.model)


def best_operator(options: EncodeOptions, first: GreyValues, cautious: bool = False) -> GreyValues:
    """Return the first plane solved with a better t, if the options leave it free, or ``first``.

    If ``cautious``, move only to a probe that is better even on the present mask.
    """
    free = options.model in ("auto", "tension") and options.tension is None
    # The probes are of plain squared error, and a weighted one gains nothing from another t.
    if not free or first.kernels.importance is not None or first.kernels.model.name != "tension":
        return first
    fit, octave = first, round(math.log2(first.kernels.model.parameter))
    for _ in range(_SLACKEST // _PROBE_OCTAVES):
        shift, outright = _better_by(fit)
        # After a move the mask no longer suits the middle operator, so the probes' biases differ.
        if not outright and (cautious or fit is not first):
            break
        octave = min(max(octave + shift, _STIFFEST), _SLACKEST)
        if shift:
            fit = _refit(fit, _model_at(octave, options))
        if not outright or octave in (_STIFFEST, _SLACKEST):
            break
    return fit


def _better_by(fit: GreyValues) -> tuple[int, bool]:
    """Return the octaves to move, and whether a probe is better even on this mask.

    The mask suits the operator that it was made for, so both probes usually look worse than they
    are. That bias is about equal on both sides, and their difference still points the way.
    """
    floor, factor = 1e-6 * fit.plane.size, 2.0**_PROBE_OCTAVES
    tension = fit.kernels.model.parameter
    stiffer, slacker = (
        10 * math.log10((_refit(fit, Model("tension", t)).error + floor) / (fit.error + floor))
        for t in (tension / factor, tension * factor)
    )
    if min(stiffer, slacker) < -_NOISE:
        return (_PROBE_OCTAVES if slacker < stiffer else -_PROBE_OCTAVES), True
    gap = stiffer - slacker
    vertex = _PROBE_OCTAVES * gap / (2 * max(stiffer + slacker, 0) + 4 * _NOISE)
    shift = round(_BY_DECIBELS * gap + _BY_VERTEX * vertex)
    return min(max(shift, -_PROBE_OCTAVES), _PROBE_OCTAVES), False


def _model_at(octave: int, options: EncodeOptions) -> Model:
    if options.model == "auto" and octave in (_STIFFEST, _SLACKEST):
        return Model("biharmonic" if octave == _STIFFEST else "laplacian")
    return Model("tension", 2.0**octave)


def _refit(fit: GreyValues, model: Model) -> GreyValues:
    return GreyValues(Kernels(model, fit.kernels.shape), fit.plane, fit.points).solve(_TOLERANCE)
