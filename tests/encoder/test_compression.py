"""Each route compresses as well as it did. When the encoder gains, pin the new figures."""

import functools
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from PIL import Image

import inpaintcodec
from inpaintcodec.encoder import visual
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2
from inpaintcodec.optimize import values
from inpaintcodec.optimize.gvo import GreyValues

# The search is chaotic, so another CPU's rounding gives another file of about the same worth.
SIZE_TOLERANCE, DECIBEL_TOLERANCE = 0.08, 0.15
# The slope of these pictures' rate-distortion curves, to compare files of unequal size.
DECIBELS_PER_DOUBLING = 3.5
# The same two for SSIMULACRA2.
SCORE_TOLERANCE, POINTS_PER_DOUBLING = 1.0, 18


class Pin(NamedTuple):
    picture: str
    options: dict
    size: int
    figure: float
    """The PSNR, or under the visual tuning the score."""


PINS = {
    "colour at a quality": Pin("colour", {}, 1320, 30.64),
    "colour at a size": Pin("colour", {"size": 1000}, 996, 29.68),
    "colour at a PSNR": Pin("colour", {"psnr": 31}, 1448, 31.0),
    "grey at a quality": Pin("grey", {}, 1179, 31.46),
    "grey at a size": Pin("grey", {"size": 1000}, 999, 30.84),
    "grey at a PSNR": Pin("grey", {"psnr": 31}, 1040, 31.01),
    "plain": Pin("eye", {"plain": True, "model": "laplacian", "density": 8}, 365, 29.89),
    "tv": Pin("eye", {"model": "tv", "density": 8}, 373, 29.2),
    "sppd": Pin("eye", {"optimizer": "sppd", "model": "laplacian", "density": 8}, 363, 31.75),
    "edges": Pin("depth", {"psnr": 44}, 188, 44.03),
}
VISUAL_PINS = {
    "colour at a quality": Pin("colour", {}, 1786, 67.8),
    "colour at a size": Pin("colour", {"size": 1500}, 1494, 65.2),
    "grey at a score": Pin("grey", {"ssimulacra2": 70}, 1525, 70.1),
}


@functools.cache
def pictures():
    with Image.open(Path(__file__).parents[2] / "examples" / "cat.png") as cat:
        colour, grey = np.asarray(cat)[32:160, 32:192], np.asarray(cat.convert("L"))
    y, x = np.mgrid[:96, :128]
    depth = 40 + 0.5 * y + 6 * np.sin(x / 15)
    for row, column, radius in np.random.default_rng(0).integers((0, 0, 8), (96, 128, 24), (9, 3)):
        distance = np.hypot(y - row, x - column)
        depth = np.where(distance < radius, 120 + row - distance**2 / radius, depth)
    return {
        "colour": colour,
        "grey": grey[32:160, 32:192],
        "eye": grey[50:114, 50:114],
        "depth": np.rint(depth).astype(np.uint8),
    }


def encode(pixels, **options):
    return inpaintcodec.encode(pixels, threads=1, **{"tune": "psnr", **options})


def measure(pin, **options):
    """Return the file, and by how many decibels it beats the pinned one at an equal size."""
    pixels = pictures()[pin.picture]
    data = encode(pixels, **pin.options, **options)
    mse = np.mean((inpaintcodec.decode(data, threads=1) - pixels.astype(float)) ** 2)
    psnr = 10 * math.log10(255**2 / mse)
    print(f"{len(data)} bytes at {psnr:.2f} dB")
    return data, psnr - pin.figure - DECIBELS_PER_DOUBLING * math.log2(len(data) / pin.size)


@pytest.mark.parametrize("name", PINS)
def test_a_route_gives_its_pinned_size_and_quality(name):
    data, gain = measure(PINS[name])
    assert (inpaintcodec.info(data).model == "edges") == (name == "edges")
    assert len(data) == pytest.approx(PINS[name].size, rel=SIZE_TOLERANCE)
    assert abs(gain) <= DECIBEL_TOLERANCE


@pytest.mark.parametrize("name", ["colour at a size", "grey at a quality", "plain", "tv"])
def test_the_loss_of_gvo_would_be_caught(name, monkeypatch):
    monkeypatch.setattr(GreyValues, "values", lambda fit: fit.plane[*fit.points.T].astype(float))
    monkeypatch.setattr(
        values, "optimal_tv_values", lambda _, plane, points: plane[*points.T].astype(float)
    )
    assert measure(PINS[name])[1] < -DECIBEL_TOLERANCE


@pytest.mark.parametrize("name", ["colour at a size", "grey at a PSNR"])
def test_the_loss_of_the_prior_would_be_caught(name):
    assert measure(PINS[name], prior=False)[1] < -DECIBEL_TOLERANCE


def measure_visual(pin):
    """Return the file, and by how many points it beats the pinned one at an equal size."""
    pixels = pictures()[pin.picture]
    data = encode(pixels, tune="visual", **pin.options)
    score = ssimulacra2(pixels, inpaintcodec.decode(data, threads=1))
    print(f"{len(data)} bytes at a score of {score:.1f}")
    return data, score - pin.figure - POINTS_PER_DOUBLING * math.log2(len(data) / pin.size)


@pytest.mark.parametrize("name", VISUAL_PINS)
def test_the_visual_tuning_gives_its_pinned_size_and_score(name):
    data, gain = measure_visual(VISUAL_PINS[name])
    assert len(data) == pytest.approx(VISUAL_PINS[name].size, rel=SIZE_TOLERANCE)
    assert abs(gain) <= SCORE_TOLERANCE


def test_the_loss_of_the_scores_gradient_would_be_caught(monkeypatch):
    monkeypatch.setattr(visual, "_SCORE_SHARE", 0)
    assert measure_visual(VISUAL_PINS["colour at a size"])[1] < -SCORE_TOLERANCE
