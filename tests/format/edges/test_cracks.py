import numpy as np
import pytest

from inpaintcodec.errors import FormatError
from inpaintcodec.format.edges.cracks import decode_cracks, encode_cracks


def outline(inside):
    cracks = np.zeros((2, *inside.shape), bool)
    cracks[0, :, :-1], cracks[1, :-1] = np.diff(inside, axis=1), np.diff(inside, axis=0)
    return cracks


def disc():
    return outline(np.hypot(*np.mgrid[-100:100, -100:100]) < 90)


@pytest.mark.parametrize("shape", [(1, 1), (1, 12), (9, 1), (2, 2), (31, 40)])
@pytest.mark.parametrize("share", [0, 0.05, 0.5, 1])
def test_any_cracks_come_back(shape, share):
    cracks = np.random.default_rng(3).random((2, *shape)) < share
    cracks[0, :, -1] = cracks[1, -1] = False
    np.testing.assert_array_equal(decode_cracks(encode_cracks(cracks), shape), cracks)


def test_a_smooth_outline_costs_less_than_a_plain_chain_code():
    assert 8 * len(encode_cracks(disc())) < 1.3 * disc().sum()


@pytest.mark.parametrize("change", [lambda data: b"", lambda data: data + b"\0"])
def test_a_stream_of_the_wrong_length_is_refused(change):
    with pytest.raises(FormatError, match="wrong length"):
        decode_cracks(change(encode_cracks(disc())), (200, 200))
