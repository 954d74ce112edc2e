import pytest

from inpaintcodec.encoder.landing import Trial, closest_passing


@pytest.mark.parametrize("guess", [0.1, 1.0, 30.0])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_last_passing_code_is_found_from_a_poor_slope(sign, guess):
    code, slack = closest_passing(lambda at: Trial(sign * (at - 611), 0), 600, sign * guess, 1024)
    assert (code, slack) == (611, 0)


def test_nothing_is_returned_when_no_code_within_reach_passes():
    assert closest_passing(lambda at: Trial(at - 700, 0), 600, 1.0, 16)[0] is None
