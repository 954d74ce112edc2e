import numpy as np
import pytest

from inpaintcodec.runtime.aligned import aligned_copy, aligned_scratch, aligned_zeros


@pytest.mark.parametrize("count", [1, 7, 1000, 3_000_000])
def test_arrays_start_on_a_cache_line(count):
    for zeros in (aligned_zeros((count,)), aligned_scratch(count), aligned_copy(np.zeros(count))):
        assert zeros.ctypes.data % 64 == 0
        assert zeros.shape == (count,)
        assert not zeros.any()
