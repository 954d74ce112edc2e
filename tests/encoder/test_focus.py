import numpy as np
import pytest
from PIL import Image

from inpaintcodec import ImageError, decode, encode
from inpaintcodec.metrics.fidelity import psnr

TUNINGS = pytest.mark.parametrize("tune", ["visual", "psnr"])


@TUNINGS
def test_a_tenth_of_the_picture_gains_three_decibels_at_an_equal_size(cat, tune):
    focus, box = np.zeros(cat.shape[:2], bool), np.s_[50:111, 60:141]
    focus[box] = True
    even, focused = (
        encode(cat, size=2500, effort=2, tune=tune, focus=mask) for mask in (None, focus)
    )
    assert len(focused) <= 2500
    assert psnr(cat[box], decode(focused)[box]) >= psnr(cat[box], decode(even)[box]) + 3


def test_every_form_of_a_focus_gives_the_same_file(small_photograph):
    focus = np.zeros((36, 48), bool)
    focus[:20, :20] = True
    white = np.full((36, 48), 255, np.uint8)
    forms = [focus, focus * 1.0, focus * white, focus * np.uint16(65535), Image.fromarray(focus)]
    forms.append(np.dstack([white, focus * white]))
    assert len({encode(small_photograph, effort=1, focus=form) for form in forms}) == 1


@pytest.mark.parametrize("level", [0.0, 0.4, 1.0])
def test_an_even_focus_changes_nothing(small_photograph, small_file, level):
    assert encode(small_photograph, effort=1, focus=np.full((36, 48), level)) == small_file


@pytest.mark.parametrize(
    "focus",
    [
        np.ones((48, 36)),
        np.ones((36, 48, 3)),
        np.full((36, 48), 1.5),
        np.full((36, 48), -0.1),
        np.full((36, 48), np.nan),
        np.ones((36, 48), np.int64),
        np.zeros((0, 0)),
        0.5,
        [[1], [2, 3]],
        b"no picture",
        "no such file.png",
    ],
)
def test_a_bad_focus_is_refused(small_photograph, focus):
    with pytest.raises(ImageError):
        encode(small_photograph, focus=focus)
