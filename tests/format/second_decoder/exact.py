"""Exact arithmetic, and the networks."""

from math import floor, sqrt
from pathlib import Path

import numpy as np

PACKAGE = Path(__file__).resolve().parents[3] / "inpaintcodec"
WEIGHTS = PACKAGE / "format" / "weights"


def added(terms, start=0.0):
    """Sum in order. Python's own sum compensates for rounding, from version 3.12 on."""
    for term in terms:
        start = start + term
    return start


def held(x, least, most):
    return min(max(x, least), most)


def exp(x):
    s = held(x, -30, 30) / 256
    r = 1 + s * (1 + s * 0.5)
    for _ in range(8):
        r *= r
    return r


def chance(a, b):
    return held(floor((a + 1e-12) / (a + b + 2e-12) * 65536), 16, 65520)


def squash(x):
    return x / (1 + 0.25 * abs(x))


def softlog(x):
    return 4 * sqrt(sqrt(sqrt(x))) - 4


def logistic(x):
    return 1 / (1 + exp(-x))


def layer(matrix, inputs):
    # A running sum fixes the order, which np.sum and @ do not.
    return np.vstack([matrix[-1], matrix[:-1] * inputs[:, None]]).cumsum(axis=0)[-1]


class Network:
    def __init__(self, name, weight_set):
        with np.load(WEIGHTS / f"entropy-{weight_set}.npz") as weights:
            self.matrices = [weights[f"{name}{index}"].astype(np.float32) for index in range(3)]

    def outputs(self, features):
        self.h = np.array(features, np.float32)
        for matrix in self.matrices[:2]:
            self.h = np.maximum(layer(matrix, self.h), 0)
        return layer(self.matrices[2], self.h).tolist()

    def adapt(self, changes):
        changes = np.array(changes, np.float32)
        self.matrices[2][:-1] += changes * self.h[:, None]
        self.matrices[2][-1] += changes
