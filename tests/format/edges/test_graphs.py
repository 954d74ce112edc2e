from collections import Counter

import numpy as np
import pytest
from scipy import ndimage

from inpaintcodec.format.edges.graphs import components, contract, pixel_links


@pytest.mark.parametrize("seed", range(3))
def test_components_match_scipy_labels(seed):
    filled = np.random.default_rng(seed).random((17, 23)) < 0.6
    chosen = np.stack([filled & np.roll(filled, -1, 1), filled & np.roll(filled, -1, 0)])
    groups = components(filled.size, pixel_links(chosen)).reshape(filled.shape)
    ranks = np.unique(groups[filled], return_inverse=True)[1]
    np.testing.assert_array_equal(ranks + 1, ndimage.label(filled)[0][filled])


def test_contraction_counts_the_links_between_groups():
    links = pixel_links(np.ones((2, 6, 7), bool))
    group = np.random.default_rng(0).integers(0, 5, 42)
    pairs = zip(group[links.first], group[links.second], strict=True)
    expected = Counter(tuple(sorted(pair)) for pair in pairs if pair[0] != pair[1])
    found = list(zip(*contract(links, group), strict=True))
    assert sorted(found) == sorted((*pair, count) for pair, count in expected.items())
