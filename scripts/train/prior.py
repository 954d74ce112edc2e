"""Train the learned prior. This changes the format.

python -m scripts.train.prior SAMPLES... --steps 30000
"""

import argparse
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import nn

from inpaintcodec.format.neighbours import mask_of
from inpaintcodec.format.prior import network
from inpaintcodec.format.prior.features import CHANNELS, Setting, feature_writer
from inpaintcodec.format.steps import base_step
from scripts.train.arguments import parse_and_seed
from scripts.train.corpus import Sample, read_samples

BATCH, CROP = 8, 72
OUTPUTS = 12
MATRIX_RATE, OTHER_RATE = 0.008, 0.0008
# The share of the steps over which the learning rate falls to nothing.
COOLING = 0.7


class Residual(nn.Module):
    def __init__(self, channels: int) -> None:
        super().__init__()
        self.first = nn.Conv2d(channels, channels, 3, padding=1)
        self.second = nn.Conv2d(channels, channels, 3, padding=1)

    def forward(self, maps: torch.Tensor) -> torch.Tensor:
        return maps + self.second(self.first(maps).relu())


class Prior(nn.Module):
    """The network of ``inpaintcodec.format.prior.network``, with its folds written as strides."""

    def __init__(self) -> None:
        super().__init__()
        self.enter = nn.Conv2d(CHANNELS, CHANNELS, 3, padding=1)
        self.down = nn.Conv2d(CHANNELS, 2 * CHANNELS, 2, stride=2)
        self.up = nn.ConvTranspose2d(2 * CHANNELS, CHANNELS, 2, stride=2)
        self.leave = nn.Conv2d(CHANNELS, OUTPUTS, 3, padding=1)
        for name in network.EARLY_BLOCKS + network.LATE_BLOCKS:
            self.add_module(name, Residual(CHANNELS))
        for name in network.COARSE_BLOCKS:
            self.add_module(name, Residual(2 * CHANNELS))
        nn.init.zeros_(self.leave.weight)
        nn.init.zeros_(self.leave.bias)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        fine = self._blocks(self.enter(features), network.EARLY_BLOCKS)
        fine = fine + self.up(self._blocks(self.down(fine), network.COARSE_BLOCKS))
        return self.leave(self._blocks(fine, network.LATE_BLOCKS))

    def _blocks(self, maps: torch.Tensor, names: tuple[str, ...]) -> torch.Tensor:
        for name in names:
            maps = self.get_submodule(name)(maps)
        return maps

    def export(self) -> dict[str, np.ndarray]:
        """Return the weights as the package stores them."""
        weights = {name: value.numpy() for name, value in self.state_dict().items()}
        weights["down.weight"] = (
            weights["down.weight"].transpose(0, 2, 3, 1).reshape(2 * CHANNELS, -1, 1, 1)
        )
        weights["up.weight"] = (
            weights["up.weight"].transpose(2, 3, 1, 0).reshape(-1, 2 * CHANNELS, 1, 1)
        )
        weights["up.bias"] = np.tile(weights["up.bias"], 4)
        for name in ("leave.weight", "leave.bias"):
            spare = np.zeros((CHANNELS - OUTPUTS, *weights[name].shape[1:]))
            weights[name] = np.concatenate([weights[name], spare])
        return {name: np.ascontiguousarray(value, np.float16) for name, value in weights.items()}


class Orthogonalised(torch.optim.Optimizer):
    """Momentum whose update has all its singular values near one (the Muon method)."""

    def __init__(self, parameters: list[nn.Parameter], rate: float) -> None:
        super().__init__(parameters, {"lr": rate})

    @torch.no_grad()
    def step(self) -> None:
        group = self.param_groups[0]
        by_shape = defaultdict(list)
        for weight in group["params"]:
            momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
            momentum.lerp_(weight.grad, 0.05)
            by_shape[weight.shape].append((weight, weight.grad.lerp(momentum, 0.95).flatten(1)))
        for pairs in by_shape.values():
            updates = torch.stack([update for _, update in pairs])
            updates = (updates / (updates.norm(dim=(1, 2), keepdim=True) + 1e-12)).bfloat16()
            for _ in range(4):
                gram = updates @ updates.mT
                polynomial = torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
                updates = torch.baddbmm(updates, polynomial, updates, beta=3.4445)
            for (weight, _), update in zip(pairs, updates, strict=True):
                weight.mul_(1 - 0.02 * group["lr"]).sub_(
                    update.view(weight.shape), alpha=group["lr"]
                )


@dataclass(frozen=True)
class Pair:
    """A sample as planes, masks and error, with the weight that makes its loss start near 1."""

    kind: str
    setting: Setting
    inpainted: np.ndarray
    masks: np.ndarray
    error: np.ndarray
    weight: float

    @classmethod
    def of(cls, sample: Sample) -> "Pair":
        setting = Setting(sample.model, base_step(sample.step_code), len(sample.masks))
        drawn = np.array([mask_of(points, sample.original.shape[1:]) for points in sample.masks])
        error = (sample.original - sample.inpainted) / setting.unit
        # The floor keeps a nearly exact picture from outweighing all others.
        weight = 1 / (float(np.square(error).sum(axis=0).mean()) + 0.15)
        return cls(sample.kind, setting, sample.inpainted, drawn, error.astype(np.float16), weight)

    def tensors(self, view) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return features, wanted outputs and the outputs' weights, for a view of the arrays."""
        planes, error = view(self.inpainted), view(self.error)
        rows, columns = planes.shape[1] // 2, planes.shape[2] // 2
        features = np.zeros((rows, columns, CHANNELS), np.float32)
        feature_writer(planes, view(self.masks), self.setting, features)(0, rows)
        wanted, weights = (
            np.zeros((rows, columns, OUTPUTS), np.float32),
            np.zeros((1, 1, OUTPUTS), np.float32),
        )
        blocks = error.reshape(-1, rows, 2, columns, 2).transpose(1, 3, 0, 2, 4)
        wanted[..., : 4 * len(error)] = blocks.reshape(rows, columns, -1)
        weights[..., : 4 * len(error)] = self.weight
        return features, wanted, weights


def random_crop(random: np.random.Generator, pair: Pair) -> tuple[np.ndarray, ...]:
    """Crop, mirror and transpose so that the lattices that the masks favour stay in place."""

    def span(size: int) -> slice:
        start = 4 * int(random.integers((size - CROP) // 4))
        return (
            slice(start, start + CROP) if random.random() < 0.5 else slice(start + CROP, start, -1)
        )

    # Of two crops the one with more error is taken: empty sky teaches little.
    boxes = [(slice(None), *map(span, pair.error.shape[1:])) for _ in range(2)]
    box = max(boxes, key=lambda box: np.count_nonzero(pair.masks[box]))
    axes = (0, 2, 1) if random.random() < 0.5 else (0, 1, 2)
    return pair.tensors(lambda array: array[box].transpose(axes))


def loss_of(prior: Prior, batch: list[tuple[np.ndarray, ...]]) -> torch.Tensor:
    features, wanted, weights = (
        torch.from_numpy(np.stack(part)).permute(0, 3, 1, 2) for part in zip(*batch, strict=True)
    )
    with torch.autocast("cpu", torch.bfloat16):
        outputs = prior(features)
    return ((outputs.float() - wanted).square() * weights).sum(dim=1).mean() / 4


@torch.no_grad()
def mean_gains(prior: Prior, pairs: list[Pair]) -> str:
    gains = defaultdict(list)
    for pair in pairs:
        before = pair.weight * float(np.square(pair.error, dtype=np.float32).sum(axis=0).mean())
        after = float(loss_of(prior, [pair.tensors(lambda array: array)]))
        gains[pair.kind].append(10 * np.log10((before + 1e-6) / (after + 1e-6)))
    return ", ".join(f"{kind} {np.mean(gains[kind]):+.3f} dB" for kind in sorted(gains))


def train(
    prior: Prior, fitted: list[Pair], held: list[Pair], arguments: argparse.Namespace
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
    for step in range(1, steps + 1):
        batch = [random_crop(random, fitted[at]) for at in random.integers(len(fitted), size=BATCH)]
        prior.zero_grad()
        loss_of(prior, batch).backward()
        nn.utils.clip_grad_norm_(prior.parameters(), 0.3)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        if step % 2000 == 0 or step == steps:
            print(
                f"step {step}, {time.time() - started:.0f} s: {mean_gains(prior, held)}", flush=True
            )
            torch.save(prior.state_dict(), arguments.checkpoint)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", type=Path, nargs="+")
    parser.add_argument("--steps", type=int, default=30000)
    parser.add_argument("--rate", type=float, default=1.0, help="a factor on the learning rates")
    parser.add_argument("--resume", type=Path, help="a checkpoint to start from")
    parser.add_argument("--checkpoint", type=Path, default=Path("prior.pt"))
    parser.add_argument("--output", type=Path, default=network.WEIGHTS_FILE)
    arguments = parse_and_seed(parser)
    pairs: dict[bool, list[Pair]] = {False: [], True: []}
    for sample in read_samples(arguments.samples):
        pairs[sample.held_out].append(Pair.of(sample))
    prior = Prior().to(memory_format=torch.channels_last)
    if arguments.resume:
        prior.load_state_dict(torch.load(arguments.resume))
    train(prior, pairs[False], pairs[True], arguments)
    np.savez(arguments.output, **prior.export())


if __name__ == "__main__":
    main()
