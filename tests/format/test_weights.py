import hashlib

import numpy as np
import pytest

from inpaintcodec.format.header import WEIGHT_SETS
from inpaintcodec.format.weights import weights_file

NETWORKS = ("entropy", "prior")
# Files name these, so they can never change.
SHA_256 = {
    ("entropy", 0): "4c15b8ae58e264ad17cfa9e70236fd5095b4d98c8a99072b93b453ca29027b85",
    ("prior", 0): "d4e273ba9b360c6e28fcf301d0c40878abbe191c141badfe443c3445cab9300e",
}


@pytest.mark.parametrize(("network", "number"), SHA_256)
def test_a_set_stays_as_it_is(network, number):
    stored = weights_file(network, number).read_bytes()
    assert hashlib.sha256(stored).hexdigest() == SHA_256[network, number]


@pytest.mark.parametrize("number", range(WEIGHT_SETS))
def test_a_set_fits_in_a_megabyte(number):
    assert sum(weights_file(network, number).stat().st_size for network in NETWORKS) <= 1_000_000


@pytest.mark.parametrize("network", NETWORKS)
def test_all_sets_have_the_same_arrays(network):
    def arrays(number):
        with np.load(weights_file(network, number)) as stored:
            assert all(np.isfinite(array).all() for array in stored.values())
            return {name: (array.shape, array.dtype) for name, array in stored.items()}

    assert [arrays(number) for number in range(WEIGHT_SETS)] == [arrays(0)] * WEIGHT_SETS
