"""Which operator to use: the one asked for, or for ``auto`` and ``tension`` the best that is found."""

from inpaintcodec.bitstream.container import stored_model
from inpaintcodec.encoder.search import MaskSearch
from inpaintcodec.models.model import Model
from inpaintcodec.optimize.gvo import GreyValues, Kernels
from inpaintcodec.options import EncodeOptions

_TENSIONS = tuple(Model("tension", 2.0**exponent) for exponent in range(-6, 7, 2))
_LADDERS = {"tension": _TENSIONS, "auto": (Model("biharmonic"), *_TENSIONS, Model("laplacian"))}
_FIRST = Model("tension", 1.0)
_TOLERANCE = 1e-3


def first_model(options: EncodeOptions) -> Model:
    """Return the model to start with."""
    if options.model == "tv":
        return stored_model(Model("tv", options.epsilon))
    if options.tension is not None:
        return stored_model(Model("tension", options.tension))
    return _FIRST if options.model in _LADDERS else Model(options.model)


def try_other_operators(search: MaskSearch) -> None:
    """Walk the ladder from stiff to slack operators while the first plane's error falls."""
    options = search.job.options
    if options.model not in _LADDERS or options.tension is not None:
        return
    ladder, best = _LADDERS[options.model], search.fits[0]
    best.solve(_TOLERANCE)
    for direction in (-1, 1):
        rung = ladder.index(search.model) + direction
        while 0 <= rung < len(ladder):
            rival = GreyValues(Kernels(ladder[rung], search.job.shape), best.plane, best.points)
            rival.solve(_TOLERANCE)
            if not rival.error < best.error * (1 - 2 * _TOLERANCE):
                break
            best, rung = rival, rung + direction
        if best is not search.fits[0]:
            search.switch_to(best)
            return
