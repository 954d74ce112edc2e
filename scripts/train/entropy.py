"""Train the newest set's mask and value networks on, and fit its prices. This changes the format.

python -m scripts.train.entropy SAMPLES... --epochs 6
"""

import argparse
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np
import torch
from torch import nn

from inpaintcodec.format.header import WEIGHT_SETS
from inpaintcodec.format.points import masks, network, value_context, values
from inpaintcodec.format.range_coder import Coder
from inpaintcodec.format.step_map import decode_step_map, encode_step_map
from inpaintcodec.format.weights import weights_file
from inpaintcodec.geometry.neighbours import nearest
from inpaintcodec.optimize import prices
from inpaintcodec.runtime.jit import fast_kernel
from scripts.train.arguments import parse_and_seed
from scripts.train.corpus import Sample, read_samples

BATCH = 1024
RATE = 1.5e-3
NEWEST = WEIGHT_SETS - 1
# No one sample may give more rows than this, or the densest would crowd out the rest.
MOST_ROWS = 9000

Rows = tuple[np.ndarray, np.ndarray]
Loss = Callable[[torch.Tensor, torch.Tensor], torch.Tensor]


@numba.njit
def _mask_rows(level, cells):
    features = np.zeros((len(cells), masks.FEATURES), np.float32)
    targets = np.zeros((len(cells), 2), np.float32)
    for cell in range(len(cells)):
        y, x = np.int64(cells[cell, 0]), np.int64(cells[cell, 1])
        masks.describe(level, y, x, features[cell])
        targets[cell] = masks.children_present(level, y, x), masks.children_inside(level, y, x)
    return features, targets


@numba.njit
def _value_rows(context, stored):
    features = np.zeros((len(stored), value_context.FEATURES), np.float32)
    targets = np.zeros((len(stored), 2), np.float32)
    for point in range(len(stored)):
        centre, spread = value_context.describe(context, point, features[point])
        context.values[point], context.remainders[point] = stored[point], stored[point] - centre
        step = context.step * context.geometry.steps[point]
        targets[point] = (stored[point] - centre) / spread, step / spread
    return features, targets


def coder_of(sample: Sample) -> values.ValueCoder:
    shape = sample.original.shape[1:]
    return values.ValueCoder(sample.masks, shape, NEWEST, decode_step_map(sample.step_map, shape))


def mask_rows(sample: Sample) -> Iterator[Rows]:
    for _, _, level, cells in masks.levels_of(sample.masks, sample.original.shape[1:]):
        yield _mask_rows(level, cells)


def value_rows(sample: Sample) -> Iterator[Rows]:
    coder, contexts = coder_of(sample), []
    for stored in sample.values:
        contexts.append(coder.context(contexts, sample.header.step_code))
        yield _value_rows(contexts[-1], stored[contexts[-1].geometry.order])


def mask_loss(scores: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    present, inside = targets.long().T
    symbols = torch.arange(network.OUTPUTS)
    impossible = ((symbols & ~inside[:, None]) > 0) | (symbols == 0)
    return nn.functional.cross_entropy(scores.masked_fill(impossible, -1e4), present) / math.log(2)


def value_loss(outputs: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    weights, means, sharpness = outputs[:, : 3 * values.COMPONENTS].split(values.COMPONENTS, dim=1)
    sharpness = (sharpness + values.SHARPNESS_OFFSET).clamp(-10, 10).exp()
    distance, half = (targets[:, :1] - means).abs(), targets[:, 1:] / 2
    masses = ((half - distance) * sharpness).sigmoid() - ((-half - distance) * sharpness).sigmoid()
    return -((weights.softmax(dim=1) * masses).sum(dim=1) + 1e-9).log2().mean()


def transposed(sample: Sample) -> Sample:
    """Swap the axes, which keeps the lattices."""
    orders = [np.lexsort(points.T) for points in sample.masks]
    swapped = [
        points[order][:, ::-1].copy() for points, order in zip(sample.masks, orders, strict=True)
    ]
    stored = [plane[order] for plane, order in zip(sample.values, orders, strict=True)]
    if step_map := decode_step_map(sample.step_map, sample.original.shape[1:]):
        sample = replace(
            sample, step_map=encode_step_map(replace(step_map, levels=step_map.levels.T))
        )
    return replace(sample, masks=swapped, values=stored, original=sample.original.swapaxes(1, 2))


def gather(
    samples: list[Sample], rows_of: Callable[[Sample], Iterator[Rows]]
) -> tuple[torch.Tensor, torch.Tensor]:
    features, targets = [], []
    for sample in samples:
        inputs, outputs = (np.concatenate(part) for part in zip(*rows_of(sample), strict=True))
        kept = torch.randperm(len(inputs))[:MOST_ROWS]
        features.append(torch.from_numpy(inputs)[kept].half())
        targets.append(torch.from_numpy(outputs)[kept])
    return torch.cat(features), torch.cat(targets)


def train(
    samples: list[Sample],
    rows_of: Callable[[Sample], Iterator[Rows]],
    loss_of: Loss,
    epochs: int,
    start: list[np.ndarray],
) -> list[np.ndarray]:
    """Return the three matrices, each with its bias as a last row."""
    fitted = [sample for sample in samples if not sample.held_out]
    features, targets = gather(fitted + [transposed(sample) for sample in fitted], rows_of)
    held = gather([sample for sample in samples if sample.held_out], rows_of)
    widths = (features.shape[1], network.HIDDEN, network.HIDDEN, network.OUTPUTS)
    layers = [nn.Linear(*widths[index : index + 2]) for index in range(3)]
    for layer, matrix in zip(layers, start, strict=True):
        layer.weight.data = torch.tensor(matrix[:-1].T).float().contiguous()
        layer.bias.data = torch.tensor(matrix[-1]).float()
    hidden = nn.Sequential(layers[0], nn.ReLU(), layers[1], nn.ReLU())
    parameters = nn.ModuleList(layers).parameters()
    optimiser = torch.optim.AdamW(parameters, weight_decay=0.03, fused=True)
    steps = epochs * math.ceil(len(features) / BATCH)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, RATE, steps, pct_start=0.05)
    for epoch in range(epochs):
        for batch in torch.randperm(len(features)).split(BATCH):
            optimiser.zero_grad()
            loss_of(layers[2](hidden(features[batch].float())), targets[batch]).backward()
            optimiser.step()
            schedule.step()
        with torch.no_grad():
            bits = float(loss_of(layers[2](hidden(held[0].float())), held[1]))
        print(f"{rows_of.__name__} {len(features)}, epoch {epoch + 1}: {bits:.4f} bits held out")
    return [torch.vstack([layer.weight.T, layer.bias]).detach().half().numpy() for layer in layers]


def fit_prices(samples: list[Sample]) -> np.ndarray:
    """Average what the real coders spend on a point, by spacing and lattice level."""
    classes, bits = [], []
    for sample in samples:
        shape = sample.original.shape[1:]
        coder = coder_of(sample)
        steps = coder.steps(sample.header.step_code)
        symbols = [
            np.rint(v / s).astype(np.int64) for v, s in zip(sample.values, steps, strict=True)
        ]
        for_values = coder.encode(symbols, sample.header.step_code).bits
        for plane, for_mask in enumerate(mask_bits(sample.masks, shape)):
            classes.append(price_classes(sample.masks[plane]))
            bits.append(for_mask + for_values[plane][:, 1])
    # Where points are too rare to measure: a finer lattice has twice the places to choose from.
    spacing, level = np.mgrid[: prices.SPACINGS, : prices.LEVELS]
    guess = 4.0 + spacing - np.minimum(level, np.maximum(spacing - 2, 0))
    return fit_table(guess, np.concatenate(classes), np.concatenate(bits))


def mask_bits(planes: list[np.ndarray], shape: tuple[int, int]) -> list[np.ndarray]:
    """Share each quadtree cell's bits among the points in it."""
    coder = Coder.encoder(256 * sum(map(len, planes)))
    trained, bits = network.fresh_network("mask", NEWEST), [np.zeros(len(one)) for one in planes]
    for plane, height, level, cells in masks.levels_of(planes, shape):
        masks.code_cells(coder, trained, level, cells, costs := np.empty(len(cells)))
        keys = (np.ravel_multi_index(one.T, shape) for one in (cells, planes[plane] >> height + 1))
        owners = np.searchsorted(*keys)
        bits[plane] += (costs / np.bincount(owners))[owners]
    return bits


def price_classes(points: np.ndarray) -> np.ndarray:
    """Return each point's flat index into a table of prices."""
    others = nearest(points, points, prices.SPACING_NEIGHBOUR + 1)[:, -1]
    return _classify(points.astype(np.int64), others)


@fast_kernel
def _classify(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    classes = np.empty(len(points), np.int64)
    for index, (y, x) in enumerate(points):
        spacing = prices.spacing_class(points[others[index], 0] - y, points[others[index], 1] - x)
        classes[index] = spacing * prices.LEVELS + prices.lattice_level(y, x)
    return classes


def fit_table(table: np.ndarray, classes: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """Correct ``table`` as a whole, then by spacing, then entry by entry, as the counts allow."""
    # An entry follows the data halfway when so many points fall into it.
    doubt = 40.0
    for groups, shape in (
        (classes * 0, (1, 1)),
        (classes // prices.LEVELS, (prices.SPACINGS, 1)),
        (classes, table.shape),
    ):
        size = shape[0] * shape[1]
        misses = np.bincount(groups, bits - table.flat[classes], size)
        table = table + (misses / (np.bincount(groups, minlength=size) + doubt)).reshape(shape)
    # A point's own bits can be near zero in a full mask, but it still makes others dearer.
    return np.maximum(table, 2.0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", type=Path, nargs="+")
    parser.add_argument("--epochs", type=int, default=6)
    arguments = parse_and_seed(parser)
    samples = list(read_samples(arguments.samples))
    with np.load(weights_file("entropy", NEWEST)) as present:
        weights = dict(present)
    for name, rows_of, loss_of in (
        ("mask", mask_rows, mask_loss),
        ("value", value_rows, value_loss),
    ):
        start = [weights[f"{name}{index}"] for index in range(3)]
        for index, matrix in enumerate(train(samples, rows_of, loss_of, arguments.epochs, start)):
            weights[f"{name}{index}"] = matrix
    # The prices come from the coders, which read the new networks from the file.
    np.savez(weights_file("entropy", NEWEST), **weights)
    np.save(prices.prices_file(NEWEST), fit_prices(samples).astype(np.float16))


if __name__ == "__main__":
    main()
