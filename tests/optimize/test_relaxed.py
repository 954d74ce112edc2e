import numpy as np
import pytest

from inpaintcodec.api.inpainting import inpaint_pixels
from inpaintcodec.model import Model
from inpaintcodec.optimize import relaxed
from inpaintcodec.optimize.relaxed import Method, mask_for_count, mask_for_weight
from inpaintcodec.optimize.start import relaxed_start
from tests.pixel_oracles import blobs

LAPLACIAN, BIHARMONIC, TV = Model("laplacian"), Model("biharmonic"), Model("tv", 0.05)
PLANE = blobs((32, 32))


def final_energy(method, weight):
    rows = []
    mask_for_weight(method, PLANE, weight, lambda *row: rows.append(row))
    assert [row[0] for row in rows] == list(range(1, len(rows) + 1))
    assert len(rows) < method.limit
    return rows[-1][1]


@pytest.mark.parametrize("model", [LAPLACIAN, BIHARMONIC, TV])
def test_both_optimisers_converge_to_like_energies(model):
    energies = [final_energy(Method(model, name), 0.005) for name in ("ipiano", "sppd")]
    assert energies[0] == pytest.approx(energies[1], rel=0.2)
    assert max(energies) < 0.25 * 0.005 * PLANE.size  # A quarter of the energy at the start.


@pytest.mark.parametrize("model", [LAPLACIAN, BIHARMONIC, TV])
def test_ends_just_under_a_count_and_beats_a_dither(model):
    plane = blobs((48, 48))
    found = mask_for_count(Method(model), plane, 120)
    assert 0.97 * 120 <= found.mask.sum() <= 120
    dither = relaxed_start(plane, 120 / plane.size, 0, 0.01) > 0.01
    ours, theirs = (
        inpaint_pixels(plane.astype(np.uint8), mask, model, gvo=True).mse
        for mask in (found.mask, dither)
    )
    assert ours < 0.7 * theirs


@pytest.mark.parametrize("optimizer", ["ipiano", "sppd"])
def test_a_run_cut_short_still_keeps_to_the_count(optimizer):
    rows = []
    found = mask_for_count(
        Method(TV, optimizer, iterations=3), PLANE, 50, lambda *r: rows.append(r)
    )
    assert len(rows) == 3
    assert found.mask.sum() == 50


def test_a_run_stuck_at_poles_finishes_under_the_cap(monkeypatch):
    assert mask_for_weight(Method(LAPLACIAN), PLANE, 0.005).c.max() > 1
    monkeypatch.setattr(relaxed, "STUCK", 0.0)
    found = mask_for_weight(Method(LAPLACIAN), PLANE, 0.005)
    assert found.c.max() <= 1
    assert 0 < found.mask.mean() < 0.5
