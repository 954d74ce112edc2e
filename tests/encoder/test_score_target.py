import numpy as np
import pytest

from inpaintcodec.errors import TargetError
from tests.encoder.round_trips import AWKWARD, round_trip
from tests.images.samples import ramps

TUNINGS = pytest.mark.parametrize("tune", ["visual", "psnr"])
PICTURES = {name: (AWKWARD[name], {}) for name in ("one pixel", "one row", "flat", "noise")} | {
    "alpha": (ramps(4), {}),
    "lossy alpha": (ramps(4), {"lossy_alpha": True}),
    "deep colour": (ramps(3, 65535), {}),
}


@TUNINGS
@pytest.mark.parametrize("score", [40, 80])
def test_a_photograph_overshoots_by_at_most_one(cat, tune, score):
    assert score <= round_trip(cat[32:160, 32:192], ssimulacra2=score, tune=tune).score <= score + 1


@TUNINGS
@pytest.mark.parametrize(("score", "tension"), [(0, None), (85, 1), (100, 1)])
@pytest.mark.parametrize("name", PICTURES)
def test_an_awkward_picture_reaches_any_score(name, score, tension, tune):
    """With a tension the file holds points, where ``auto`` could fall back on exact samples."""
    pixels, options = PICTURES[name]
    encoded = round_trip(pixels, 1, ssimulacra2=score, tune=tune, tension=tension, **options)
    assert encoded.score >= score


@TUNINGS
@pytest.mark.parametrize(
    "options",
    [
        {"mask": np.indices((24, 32)).sum(axis=0) % 2 == 0},
        {"plain": True, "iterations": 10},
        {"model": "tv", "iterations": 2},
    ],
    ids=["mask", "plain", "tv"],
)
def test_the_research_routes_reach_a_score(small_photograph, options, tune):
    pixels = small_photograph[6:30, 8:40]
    assert round_trip(pixels, 1, ssimulacra2=60, tune=tune, **options).score >= 60


def test_a_mask_that_cannot_reach_the_score_says_so(small_photograph):
    with pytest.raises(TargetError, match="this mask reaches a score of"):
        round_trip(small_photograph, 1, ssimulacra2=95, mask=np.eye(36, 48, dtype=bool))
