"""Train the learned prior of the newest set of weights. This changes the format.

python -m scripts.train.prior SAMPLES... --steps 5000

The loss of a crop is log(SSIMULACRA2's error) + a share of log(masked squared error).
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import nn

from inpaintcodec.format.header import WEIGHT_SETS
from inpaintcodec.format.pixels import samples_matrix
from inpaintcodec.format.prior.features import CHANNELS, Setting, feature_writer
from inpaintcodec.format.steps import base_step
from inpaintcodec.format.weights import weights_file
from inpaintcodec.geometry.neighbours import mask_of
from inpaintcodec.metrics.ssimulacra2 import error_of
from scripts.train.arguments import parse_and_seed
from scripts.train.corpus import Sample, read_samples
from scripts.train.prior_network import Orthogonalised, Prior
from scripts.train.score_gradient import Judge

# A smaller crop would lack the score's coarsest scales.
BATCH, CROP = 3, 128
MATRIX_RATE, OTHER_RATE = 0.008, 0.0008
# The share of the steps over which the learning rate falls to nothing.
COOLING = 0.7
# Without squared error, the network would learn the score's blind spots.
SQUARED_SHARE = 0.7
# These keep a nearly exact crop from outweighing all others.
SQUARED_FLOOR, SCORE_FLOOR = 0.15, 0.3
REPORT_EVERY = 1000


@dataclass(frozen=True)
class View:
    """A sample or a part of one. Arrays are by plane, row and column."""

    setting: Setting
    to_rgb: np.ndarray
    original: np.ndarray
    inpainted: np.ndarray
    masks: np.ndarray
    importance: np.ndarray

    @classmethod
    def of(cls, sample: Sample) -> "View":
        header, count = sample.header, len(sample.masks)
        setting = Setting(header.model, base_step(header.step_code), count)
        to_rgb = np.broadcast_to(samples_matrix(header.layout), (3, count))
        drawn = np.array([mask_of(points, sample.original.shape[1:]) for points in sample.masks])
        return cls(setting, to_rgb, sample.original, sample.inpainted, drawn, sample.importance)

    def through(self, view: Callable[[np.ndarray], np.ndarray]) -> "View":
        arrays = self.original, self.inpainted, self.masks, self.importance
        return View(self.setting, self.to_rgb, *map(view, arrays))

    def features(self) -> np.ndarray:
        rows, columns = (size // 2 for size in self.original.shape[1:])
        features = np.zeros((rows, columns, CHANNELS), np.float32)
        feature_writer(self.inpainted, self.masks, self.setting, features)(0, rows)
        return features

    def loss(self, correction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the loss's two logarithms, and its gradient by the network's ``correction``."""
        unit, gradient = self.setting.unit, np.zeros_like(correction)
        final = self.inpainted + unit * correction[: len(self.original)]
        pictures = [np.einsum("cp,pyx->cyx", self.to_rgb, one) for one in (self.original, final)]
        score, by_rgb = Judge(pictures[0]).gradient(pictures[1])
        error = error_of(score)
        by_score = np.einsum("cp,cyx->pyx", self.to_rgb, by_rgb) * (error / (error + SCORE_FLOOR))
        miss = (final - self.original) / unit
        weighted = miss * (self.importance / miss[0].size)
        squared = float((miss * weighted).sum()) + SQUARED_FLOOR
        gradient[: len(miss)] = unit * by_score + SQUARED_SHARE * 2 * weighted / squared
        return np.log([error + SCORE_FLOOR, squared]), gradient


def random_crop(random: np.random.Generator, whole: View) -> View:
    """Crop, mirror and transpose so that the lattices that the masks favour stay in place."""

    def span(size: int) -> slice:
        start = 4 * int(random.integers((size - CROP) // 4))
        return (
            slice(start, start + CROP) if random.random() < 0.5 else slice(start + CROP, start, -1)
        )

    # Of two crops the one with more points is taken: empty sky teaches little.
    boxes = [(..., *map(span, whole.original.shape[1:])) for _ in range(2)]
    box = max(boxes, key=lambda box: np.count_nonzero(whole.masks[box]))
    axis = -1 if random.random() < 0.5 else -2
    return whole.through(lambda array: np.ascontiguousarray(array[box].swapaxes(axis, -1)))


def corrections_of(prior: Prior, views: list[View]) -> torch.Tensor:
    features = torch.from_numpy(np.stack([view.features() for view in views]))
    return nn.functional.pixel_shuffle(prior(features.permute(0, 3, 1, 2)), 2)


@torch.no_grad()
def mean_gains(prior: Prior, views: list[View]) -> str:
    gains = []
    for view in views:
        correction = corrections_of(prior, [view])[0].numpy()
        gains.append(view.loss(0 * correction)[0] - view.loss(correction)[0])
    score, squared = np.mean(gains, axis=0)
    return f"log of the score's error {-score:+.4f}, of the squared error {-squared:+.4f}"


def train(
    prior: Prior, fitted: list[View], held: list[View], arguments: argparse.Namespace
) -> None:
    random, steps, started = np.random.default_rng(arguments.seed), arguments.steps, time.time()
    named = list(prior.named_parameters())
    matrices = [value for name, value in named if value.ndim > 1 and "leave" not in name]
    others = [value for name, value in named if value.ndim == 1 or "leave" in name]
    optimisers = [
        Orthogonalised(matrices, MATRIX_RATE * arguments.rate),
        torch.optim.Adam(others, OTHER_RATE * arguments.rate, fused=True),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(
            optimiser, lambda step: min((step + 1) / 100, 1, (1 - step / steps) / COOLING)
        )
        for optimiser in optimisers
    ]
    print(f"at first: {mean_gains(prior, held)}", flush=True)
    for step in range(1, steps + 1):
        batch = [random_crop(random, fitted[at]) for at in random.integers(len(fitted), size=BATCH)]
        prior.zero_grad()
        corrections = corrections_of(prior, batch)
        pairs = zip(batch, corrections.detach().numpy(), strict=True)
        gradients = np.stack([view.loss(correction)[1] for view, correction in pairs])
        corrections.backward(torch.from_numpy(gradients) / BATCH)
        nn.utils.clip_grad_norm_(prior.parameters(), 0.3)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        if step % REPORT_EVERY == 0 or step == steps:
            seconds = time.time() - started
            print(f"step {step}, {seconds:.0f} s: {mean_gains(prior, held)}", flush=True)
            np.savez(arguments.output, **prior.export())


def main() -> None:
    newest = weights_file("prior", WEIGHT_SETS - 1)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", type=Path, nargs="+")
    parser.add_argument("--steps", type=int, default=5000)
    parser.add_argument("--rate", type=float, default=0.1, help="a factor on the learning rates")
    parser.add_argument("--start", type=Path, default=newest, help="the weights to start from")
    parser.add_argument("--output", type=Path, default=newest, help="rewritten at each report")
    arguments = parse_and_seed(parser)
    views: dict[bool, list[View]] = {False: [], True: []}
    for sample in read_samples(arguments.samples):
        sides = sample.original.shape[1:]
        if min(sides) >= CROP + 4 and not any(side % 2 for side in sides):  # Some are reduced.
            views[sample.held_out].append(View.of(sample))
    prior = Prior().to(memory_format=torch.channels_last)
    prior.load(arguments.start)
    train(prior, views[False], views[True], arguments)


if __name__ == "__main__":
    main()
