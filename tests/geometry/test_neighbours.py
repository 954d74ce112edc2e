import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from inpaintcodec.geometry import neighbours
from tests.point_oracles import random_points


@st.composite
def masks(draw):
    shape = draw(st.integers(1, 45)), draw(st.integers(1, 45))
    return shape, random_points(shape, draw(st.integers(1, 500)), draw(st.integers(0, 99)))


def by_sorting(points, site, count):
    squared = np.square(points.astype(np.int64) - site).sum(axis=1)
    order = np.argsort(squared, kind="stable")[:count].tolist()
    return order + [-1] * (count - len(order))


@given(masks(), st.integers(1, 24))
def test_neighbours_equal_those_found_by_sorting(mask, count):
    shape, points = mask
    sites = random_points((shape[0] + 9, shape[1] + 9), 30)
    found = neighbours.nearest(points, sites, count)
    assert found.tolist() == [by_sorting(points, site, count) for site in sites]
    found = neighbours.nearest_earlier(points, count)
    assert found.tolist() == [by_sorting(points[:i], site, count) for i, site in enumerate(points)]


def test_a_lone_point_far_from_a_dense_cluster():
    mask = np.zeros((600, 900), bool)
    mask[:40, :40] = mask[-1, -1] = True
    points = neighbours.points_of(mask)
    assert neighbours.nearest(points, points[-1:], 20)[0].tolist() == by_sorting(
        points, points[-1], 20
    )


def test_distances_beyond_the_limit_count_as_equal():
    points = np.array([[0, 300_000], [0, 200_000], [0, 0], [0, 5]], np.int32)
    assert neighbours.nearest(points, points, 5)[2].tolist() == [2, 3, 0, 1, -1]


@given(masks())
def test_areas_equal_a_count_over_all_pixels(mask):
    shape, points = mask
    gaps = np.abs(np.argwhere(np.ones(shape))[:, None] - points)
    owners = (5 * gaps.max(axis=2) + 2 * gaps.min(axis=2)).argmin(axis=1)
    np.testing.assert_array_equal(neighbours.cell_areas(points, shape), np.bincount(owners))


def test_coarse_to_fine_covers_each_scale_before_the_next():
    points = neighbours.points_of(np.ones((16, 16), bool))
    ordered = points[neighbours.coarse_to_fine(points)]
    for count, spacing in ((4, 8), (16, 4), (64, 2)):
        assert not (ordered[:count] % spacing).any()
