import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from inpaintcodec.errors import FormatError
from inpaintcodec.format.points.masks import code_cells, decode_masks, encode_masks, levels_of
from inpaintcodec.format.points.network import fresh_network
from inpaintcodec.format.points.values import ValueCoder
from inpaintcodec.format.range_coder import Coder
from inpaintcodec.format.steps import LARGEST_VALUE, STEP_CODES, base_step, code_of
from tests.point_oracles import random_points, smooth_plane


@st.composite
def planes_of_points(draw):
    shape = draw(st.integers(1, 40)), draw(st.integers(1, 40))
    counts = draw(st.lists(st.integers(1, 300), min_size=1, max_size=4))
    return shape, [random_points(shape, count, seed=count) for count in counts]


@given(planes_of_points())
def test_masks_come_back(drawn):
    shape, masks = drawn
    decoded = decode_masks(encode_masks(masks, shape), shape, len(masks), sum(map(len, masks)))
    assert [points.tolist() for points in decoded] == [points.tolist() for points in masks]


@given(planes_of_points(), st.integers(0, 860), st.sampled_from([0.0, 3.0, LARGEST_VALUE / 2]))
def test_values_come_back_at_any_step(drawn, step_code, reach):
    shape, masks = drawn
    coder, random = ValueCoder(masks, shape), np.random.default_rng(step_code)
    symbols = [
        np.rint(random.uniform(-reach, reach, len(steps)) / steps).astype(np.int64)
        for steps in coder.steps(step_code)
    ]
    decoded = coder.decode(coder.encode(symbols, step_code).data, step_code)
    for plane, expected in zip(decoded, coder.values(symbols, step_code), strict=True):
        np.testing.assert_array_equal(plane, expected)


def test_a_mask_with_other_points_than_the_header_says_is_refused():
    data = encode_masks([random_points((20, 20), 30)], (20, 20))
    for total in (29, 31):
        with pytest.raises(FormatError, match="masks"):
            decode_masks(data, (20, 20), 1, total)


def test_chroma_is_cheaper_where_luma_guides_it():
    shape = (96, 96)
    points, elsewhere = (random_points(shape, 900, seed) for seed in (0, 1))

    def chroma_bytes(luma):
        return len(encode_masks([luma, points], shape)) - len(encode_masks([luma], shape))

    assert chroma_bytes(points) < 0.9 * chroma_bytes(elsewhere)

    def chroma_bits(luma):
        coder, code = ValueCoder([points, points], shape), code_of(20.0)
        values = [luma[*points.T], (smooth_plane(shape)[*points.T] - 128) / 2]
        symbols = np.rint(np.divide(values, coder.steps(code))).astype(np.int64)
        return coder.encode(symbols, code).bits[1][:, 1].sum()

    assert chroma_bits(smooth_plane(shape)) < 0.9 * chroma_bits(smooth_plane(shape, seed=1))


def test_step_codes_rise_and_invert():
    steps = [base_step(code) for code in range(STEP_CODES)]
    assert steps == sorted(set(steps))
    assert [code_of(step) for step in steps] == list(range(STEP_CODES))


def test_the_bits_of_a_masks_cells_add_up_to_its_size():
    shape = (60, 90)
    masks, bits = [random_points(shape, count, seed=count) for count in (400, 70)], 0.0
    coder, network = Coder.encoder(4000), fresh_network("mask", 0)
    for _, _, level, cells in levels_of(masks, shape):
        code_cells(coder, network, level, cells, costs := np.empty(len(cells)))
        bits += costs.sum()
    assert len(encode_masks(masks, shape)) == pytest.approx(bits / 8, abs=1.5)
