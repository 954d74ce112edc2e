"""The prior. Maps are (channel, row, column)."""

from math import log2, sqrt

import numpy as np

from .exact import WEIGHTS, held


def corrections(file, planes, masks):
    with np.load(WEIGHTS / f"prior-{file.weight_set}.npz") as stored:
        weights = {name: stored[name].astype(float) for name in stored}

    def layer(name, x):
        kernel = weights[f"{name}.weight"]
        edge = kernel.shape[2] // 2
        padded = np.pad(x, [(0, 0), (edge, edge), (edge, edge)])
        windows = np.lib.stride_tricks.sliding_window_view(padded, kernel.shape[2:], (1, 2))
        summed = np.tensordot(kernel, windows, [(1, 2, 3), (0, 3, 4)])
        return summed + weights[f"{name}.bias"][:, None, None]

    def block(name, x):
        return x + layer(f"{name}.second", np.maximum(layer(f"{name}.first", x), 0))

    fine = block("early", layer("enter", features(file, planes, masks)))
    coarse = layer("down", fold(fine))
    for name in ("coarse0", "coarse1", "coarse2"):
        coarse = block(name, coarse)
    output = layer("leave", block("late", fine + unfold(layer("up", coarse))))
    whole = [unfold(output[4 * p : 4 * p + 4])[0] for p in range(file.colour_planes)]
    return [plane[: file.height, : file.width] * file.base / 4 for plane in whole]


def fold(maps):
    return np.concatenate([maps[:, y::2, x::2] for y in (0, 1) for x in (0, 1)])


def unfold(maps):
    result = np.zeros((len(maps) // 4, 2 * maps.shape[1], 2 * maps.shape[2]))
    for member, part in enumerate(np.split(maps, 4)):
        result[:, member // 2 :: 2, member % 2 :: 2] = part
    return result


def features(file, planes, masks):
    padding = [(0, -file.height % 4), (0, -file.width % 4)]
    unit, gain = file.base / 4, sqrt(3) if file.colour_planes == 1 else 1
    blocks = [fold(np.pad(plane, padding, "edge")[None]) for plane in planes[: file.colour_planes]]
    f = np.zeros((32, *blocks[0].shape[1:]))
    for p, (a, b, c, d) in enumerate(blocks):
        m = (a + b + c + d) / 4
        right, down = np.diff(m, axis=1, append=m[:, -1:]), np.diff(m, axis=0, append=m[-1:])
        v = np.array([(b - a + d - c) / 2, (c - a + d - b) / 2, (a - b + d - c) / 2, right, down])
        f[9 * p : 9 * p + 5] = np.sign(v) * ((1 + 16 * np.abs(v) / unit) ** 0.25 - 1)
        for y, x in masks[p]:
            f[9 * p + 5 + 2 * (y % 2) + x % 2, y // 2, x // 2] = 3
    f[27] = (blocks[0][0] * gain / 220 - 1).clip(-1.5, 1.5)
    f[28] = held(log2(file.base * gain) / 2 - 2.5, -2, 2)
    f[29] = {"tension": 2 / (1 + file.parameter) - 1, "biharmonic": 1}.get(file.model, -1)
    f[30], f[31] = file.colour_planes == 1, 1
    return f
