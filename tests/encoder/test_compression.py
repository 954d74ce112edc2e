"""Each route compresses as well as it did. When the encoder gains, pin the new figures.

The search is chaotic, so another CPU's rounding moves one file by a percent or two. A pin is
therefore a mean over crops: of the bytes that each would take at a fixed quality.
"""

import functools
import math
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pytest
from PIL import Image

import inpaintcodec
from inpaintcodec.encoder.targets import log_error
from inpaintcodec.metrics.fidelity import psnr
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2
from inpaintcodec.optimize import values
from inpaintcodec.optimize.gvo import GreyValues

TOLERANCE = 0.02
# The slopes of these pictures' curves, which bring each file to 31 dB or to a score of 68.
DECIBELS_PER_DOUBLING, BYTES_PER_ERROR = 3.5, 0.85

PSNR = {"tune": "psnr"}
PINS = {
    "colour at a quality": ("colour", PSNR, 1137),
    "colour at a size": ("colour", {**PSNR, "size": 1000}, 1100),
    "grey at a PSNR": ("grey", {"psnr": 31}, 808),
    "grey at effort 1": ("grey", {**PSNR, "effort": 1}, 889),
    "grey at effort 7": ("grey", {**PSNR, "effort": 7}, 838),
    "plain": ("small", {"plain": True, "model": "laplacian", "density": 8}, 114),
    "tv": ("small", {"model": "tv", "density": 8, "iterations": 16}, 221),
    "sppd": ("small", {"optimizer": "sppd", "model": "laplacian", "density": 8}, 91),
    "edges": ("depth", {"psnr": 44, "model": "edges"}, 191),
    "visual at a size": ("wide", {"tune": "visual", "size": 2500}, 3230),
    "visual at effort 1": ("wide", {"tune": "visual", "size": 2500, "effort": 1}, 3517),
    "visual at effort 7": ("wide", {"tune": "visual", "size": 2500, "effort": 7}, 3193),
}


def depth_map(seed):
    y, x = np.mgrid[:96, :128]
    depth = 40 + 0.5 * y + 6 * np.sin(x / 15)
    balls = np.random.default_rng(seed).integers((0, 0, 8), (96, 128, 24), (9, 3))
    for row, column, radius in balls:
        distance = np.hypot(y - row, x - column)
        depth = np.where(distance < radius, 120 + row - distance**2 / radius, depth)
    return np.rint(depth).astype(np.uint8)


@functools.cache
def pictures(kind):
    if kind == "depth":
        return [depth_map(seed) for seed in range(6)]
    with Image.open(Path(__file__).parents[2] / "examples" / "cat.png") as cat:
        pixels = np.asarray(cat.convert("L") if kind in ("grey", "small") else cat)
    height, width = {"small": (48, 48), "wide": (180, 232)}.get(kind, (128, 160))
    corners = np.linspace(
        (0, 0), (192 - height, 256 - width), 12 if kind in ("wide", "small") else 6
    )
    crops = [pixels[y : y + height, x : x + width] for y, x in corners.astype(int)]
    return [np.ascontiguousarray(crop[:, :: (-1) ** turn]) for turn, crop in enumerate(crops)]


def mean_bytes(name, **more):
    kind, options, _ = PINS[name]

    def bytes_of(pixels):
        data = inpaintcodec.encode(pixels, threads=1, **options, **more)
        decoded = inpaintcodec.decode(data, threads=1)
        if options.get("tune") == "visual":
            miss = log_error(ssimulacra2(pixels, decoded)) - log_error(68)
            return len(data) * math.exp(BYTES_PER_ERROR * miss)
        miss = options.get("psnr", 31) - psnr(pixels, decoded)
        return len(data) * 2 ** (miss / DECIBELS_PER_DOUBLING)

    return geometric_mean(map(bytes_of, pictures(kind)))


def cases(*names):
    slow = ("effort 7", "tv", "sppd")
    return [pytest.param(name, marks=[pytest.mark.slow] * name.endswith(slow)) for name in names]


@pytest.mark.parametrize("name", cases(*PINS))
def test_a_route_takes_its_pinned_bytes(name):
    assert mean_bytes(name) == pytest.approx(PINS[name][2], rel=TOLERANCE)


@pytest.mark.parametrize("name", cases("colour at a size", "plain", "tv"))
def test_the_loss_of_gvo_would_be_caught(name, monkeypatch):
    monkeypatch.setattr(GreyValues, "values", lambda fit: fit.plane[*fit.points.T].astype(float))
    monkeypatch.setattr(
        values, "optimal_tv_values", lambda _, plane, points: plane[*points.T].astype(float)
    )
    assert mean_bytes(name) > (1 + TOLERANCE) * PINS[name][2]


def test_the_loss_of_the_prior_would_be_caught():
    assert mean_bytes("grey at a PSNR", prior=False) > (1 + TOLERANCE) * PINS["grey at a PSNR"][2]
