import dataclasses
import subprocess
import sys

import numpy as np
import pytest

from inpaintcodec import ImageError, OptionError, Sparsified, encode, inpaint, sparsify
from inpaintcodec.api.inpainting import random_mask
from inpaintcodec.decoder.pipeline import decode_picture
from tests.pixel_oracles import blobs

FLOATS = blobs((32, 36)).astype(np.float64)
GREY = FLOATS.astype(np.uint8)
MASK = random_mask(GREY.shape, 8, seed=0)
OPTIONS = [
    {},
    {"density": 6},
    {"density": 100},
    {"density": 6, "tension": 0.25, "iterations": 5, "threshold": 0.05},
    {"density": 6, "model": "biharmonic", "plain": True, "iterations": 60},
    {"density": 6, "model": "laplacian", "optimizer": "sppd", "iterations": 10},
    {"density": 6, "model": "tv", "epsilon": 0.1, "iterations": 6},
    {"lambda_": 0.004, "model": "laplacian"},
    {"lambda_": 0.004, "model": "laplacian", "plain": True},
    {"mask": MASK},
]


def mse(one, other):
    return np.mean((one - other) ** 2)


def dense_influences(mask):
    """Column k is the Laplacian inpainting of 1 at the k-th known pixel and 0 at the others."""
    steps = [np.diff(np.eye(side), axis=0) for side in mask.shape]
    down, across = (step.T @ step for step in steps)
    laplacian = np.kron(down, np.eye(len(across))) + np.kron(np.eye(len(down)), across)
    known = np.diag(mask.ravel().astype(float))
    return np.linalg.solve(known + (np.eye(mask.size) - known) @ laplacian, known)[:, mask.ravel()]


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "-".join(options))
def test_the_mask_is_the_one_that_encode_stores_and_the_fields_agree(options):
    options = {"model": "tension"} | options
    found = sparsify(GREY, **options)
    assert np.array_equal(found.mask, decode_picture(encode(GREY, **options)).mask)
    assert np.array_equal(found.mask, sparsify(GREY.astype(np.float32), **options).mask)

    model = {name: options[name] for name in ("model", "epsilon") if name in options}
    holes = np.full(GREY.shape, np.nan)
    holes[found.mask] = found.values
    after, before = (
        inpaint(known, found.mask, tension=found.tension, **model) for known in (holes, 1.0 * GREY)
    )
    assert np.abs(after - found.reconstruction).max() < 0.5
    assert found.mse == pytest.approx(mse(found.reconstruction, GREY))
    assert found.mse_mask == pytest.approx(mse(before, GREY), rel=0.01)
    assert found.mse <= found.mse_mask


@pytest.mark.parametrize("plain", [False, True])
def test_values_are_the_least_squares_solution_unrounded_and_unclipped(plain):
    image = 1.7 * FLOATS - 90.3
    found = sparsify(image, model="laplacian", mask=MASK, plain=plain)
    influences = dense_influences(MASK)
    best = np.linalg.lstsq(influences, image.ravel())[0]
    assert best.min() < 0 and best.max() > 255
    assert found.values == pytest.approx(best, abs=0.3)
    assert found.reconstruction.ravel() == pytest.approx(influences @ found.values, abs=0.01)
    assert (found.relaxed, found.lambda_, found.trace) == (None, None, ())


def test_plain_is_the_relaxed_mask_above_the_threshold():
    found = sparsify(FLOATS, model="laplacian", lambda_=0.004, plain=True, threshold=0.02)
    assert np.array_equal(found.mask, found.relaxed > 0.02)
    assert {row.lambda_ for row in found.trace} == {found.lambda_} == {0.004}


@pytest.mark.parametrize("model", ["laplacian", "tv"])
def test_the_trace_explains_a_steered_energy(model):
    found = sparsify(FLOATS, model=model, density=5, plain=True)
    last = found.trace[-1]
    assert len({row.lambda_ for row in found.trace}) > 1
    assert found.lambda_ == last.lambda_
    density = 100 * np.count_nonzero(found.relaxed > 0.01) / FLOATS.size
    last = [row for row in found.trace if row.density == density][-1]  # Later ones fell short.
    error = last.mse * FLOATS.size / 255**2 / 2
    assert last.energy == pytest.approx(error + last.lambda_ * found.relaxed.sum(), rel=1e-5)
    assert 0.7 * found.mse < last.mse < 2 * found.mse_mask


def test_sixteen_bits_keep_their_own_scale():
    deep = np.rint(1000 + 20 * FLOATS).astype(np.uint16)
    found = sparsify(deep, density=6)
    stored = decode_picture(encode(deep, model="tension", density=6)).mask
    assert np.array_equal(found.mask, stored)
    assert found.mse == pytest.approx(mse(found.reconstruction, deep))
    shallow = sparsify(FLOATS, mask=found.mask, tension=found.tension)
    assert found.values == pytest.approx(1000 + 20 * shallow.values, abs=5)
    assert found.trace[-1].mse > found.mse


@pytest.mark.parametrize("model", ["laplacian", "tension"])
@pytest.mark.parametrize("scale", [1 / 255, 257])
def test_a_linear_model_serves_floats_on_another_scale(model, scale):
    usual, scaled = (sparsify(s * FLOATS, model=model, density=6).mse for s in (1, scale))
    assert scaled == pytest.approx(usual * scale**2, rel=0.3)


def test_tv_values_are_not_clipped_to_what_a_file_can_hold():
    usual, raised = (sparsify(FLOATS + shift, model="tv", mask=MASK) for shift in (0, 2000))
    assert raised.mse == pytest.approx(usual.mse, rel=0.05)


@pytest.mark.parametrize("options", [{}, {"density": 50}, {"density": 50, "plain": True}])
@pytest.mark.parametrize("shape", [(2, 1), (1, 9), (12, 10)])
@pytest.mark.parametrize("grey", [0.0, 300.25])
def test_a_flat_picture_comes_back(grey, shape, options):
    found = sparsify(np.full(shape, grey), **options)
    assert found.reconstruction == pytest.approx(np.full(shape, grey), abs=1e-3)


def test_the_result_is_frozen_and_the_input_is_left_alone():
    image, shares = FLOATS.astype(np.float32), []
    found = sparsify(image, density=6, threads=1, progress=lambda _, share: shares.append(share))
    assert np.array_equal(image, FLOATS.astype(np.float32))
    assert np.array_equal(found.values, sparsify(image, density=6, threads=3).values)
    assert shares == sorted(shares) and shares[-1] == 1
    assert isinstance(found, Sparsified)
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.mse = 0


@pytest.mark.parametrize(
    ("image", "options", "error", "words"),
    [
        (np.dstack([GREY, GREY, ~GREY]), {}, ImageError, "grey picture"),
        (np.dstack([GREY, GREY]), {}, ImageError, "transparency"),
        (np.where(MASK, np.nan, FLOATS), {}, ImageError, "one is nan"),
        (1e30 * FLOATS, {}, ImageError, "0 to 255"),
        (FLOATS[0], {}, ImageError, "shape"),
        (FLOATS[:0], {}, ImageError, "no pixels"),
        (FLOATS, {"mask": MASK[1:]}, ImageError, "the mask is"),
        (FLOATS, {"model": "edges"}, OptionError, "model must be"),
        (FLOATS, {"density": 5, "lambda_": 0.1}, OptionError, "one target"),
        (FLOATS, {"density": 5, "mask": MASK}, OptionError, "a mask was given"),
    ],
)
def test_bad_input_is_refused(image, options, error, words):
    with pytest.raises(error, match=words):
        sparsify(image, **options)


def test_the_names_load_no_numpy():
    code = "import sys; from inpaintcodec import *; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
