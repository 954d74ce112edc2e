import math

import numpy as np
import pytest

from inpaintcodec.errors import OptionError
from inpaintcodec.options import EncodeOptions, parse_box, parse_count, parse_region


@pytest.mark.parametrize(
    "given",
    [
        {"quality": -1},
        {"quality": "50"},
        {"quality": True},
        {"size": 10.5},
        {"bpp": 0},
        {"psnr": math.inf},
        {"density": math.nan},
        {"density": 100.1},
        {"effort": None},
        {"effort": 10},
        {"max_error": -0.5},
        {"max_error": math.inf},
        {"no_data": "0"},
        {"tile": 31},
        {"tile": False},
        {"tile": 64.0},
        {"tension": 0.001},
        {"model": "best"},
        {"optimizer": "adam"},
        {"quality": 0, "lambda_": 0.1},
        {"model": "laplacian", "tension": 1},
        {"epsilon": 0.1},
        {"mask": np.ones((2, 2), bool), "density": 5},
    ],
)
def test_refused(given):
    with pytest.raises(OptionError, match=list(given)[-1].rstrip("_")):
        EncodeOptions(**given)


def test_the_ends_of_a_range_and_numpy_numbers_are_accepted():
    options = EncodeOptions(quality=np.float32(0), effort=np.int64(9), tension=100)
    assert (options.quality, options.effort, options.model) == (0, 9, "tension")
    assert [EncodeOptions(tile=side).tile for side in (None, 0, 32)] == [None, 0, 32]


@pytest.mark.parametrize(
    ("text", "count"),
    [("1700", 1700), ("20k", 20_000), ("4.35 KB", 4350), ("1.5M", 1_500_000), ("4KiB", 4096)],
)
def test_counts(text, count):
    assert parse_count(text) == count


@pytest.mark.parametrize("text", ["", "k", "-5", "1,700", "1.700", "20x", "1e3"])
def test_what_is_not_clearly_a_count_is_refused(text):
    with pytest.raises(OptionError):
        parse_count(text)


@pytest.mark.parametrize(("bound", "levels"), [(0.9, 0), (2.5, 2), (3, 3), (1e30, 65535)])
def test_a_bound_allows_whole_levels_within_it(bound, levels):
    assert EncodeOptions(max_error=bound, no_data=math.nan).error_bound == levels


def test_a_box_may_leave_one_side_open():
    assert parse_box("320x") == parse_box((320, None)) == (320, 1 << 31)
    assert parse_box("x240") == parse_box([None, 240]) == (1 << 31, 240)


@pytest.mark.parametrize("given", ["x", "0x", "x0", "320", "-1x", (None, None), (1.5, None), 3])
def test_what_is_not_a_box_is_refused(given):
    with pytest.raises(OptionError):
        parse_box(given)


def test_regions():
    assert parse_region("0, 10,30,4") == parse_region((np.int64(0), 10, 30, 4)) == (0, 10, 30, 4)
    for given in ("1,2,3", "1,2,3,4,5", "-1,0,3,4", "0,0,0,4", (0, 0, 1.0, 4), (0, 0, None, 4), 7):
        with pytest.raises(OptionError):
            parse_region(given)


@pytest.mark.parametrize(
    ("given", "tuning"),
    [
        ({}, "visual"),
        ({"quality": 80, "effort": 1, "lossy_alpha": True}, "visual"),
        ({"size": 900}, "visual"),
        ({"bpp": 0.5}, "visual"),
        ({"ssimulacra2": 70}, "visual"),
        ({"psnr": 30}, "psnr"),
        ({"density": 5}, "psnr"),
        ({"prior": False}, "psnr"),
        *(({"model": name}, "psnr") for name in ("laplacian", "biharmonic", "tension", "tv")),
        ({"tension": 1}, "psnr"),
        ({"lambda_": 0.01}, "psnr"),
        ({"optimizer": "ipiano"}, "psnr"),
        ({"iterations": 9}, "psnr"),
        ({"threshold": 0.02}, "psnr"),
        ({"plain": True}, "psnr"),
        ({"mask": np.ones((2, 2), bool)}, "psnr"),
    ],
)
def test_each_option_has_its_default_tuning_which_tune_overrides(given, tuning):
    assert EncodeOptions(**given).tuning(deep_grey=False) == tuning
    assert EncodeOptions(**given).tuning(deep_grey=True) == "psnr"
    for tune in ("visual", "psnr"):
        assert EncodeOptions(**given, tune=tune).tuning(deep_grey=True) == tune
