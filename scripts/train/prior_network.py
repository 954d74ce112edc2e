"""The prior's network in PyTorch, and the optimiser for its matrices."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import torch
from torch import nn

from inpaintcodec.format.prior import network
from inpaintcodec.format.prior.features import CHANNELS

OUTPUTS = 12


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

    def load(self, path: Path) -> None:
        """Undo ``export``."""
        with np.load(path) as stored:
            weights = {name: stored[name].astype(np.float32) for name in stored}
        folded = weights["down.weight"].reshape(2 * CHANNELS, 2, 2, CHANNELS)
        weights["down.weight"] = folded.transpose(0, 3, 1, 2)
        folded = weights["up.weight"].reshape(2, 2, CHANNELS, 2 * CHANNELS)
        weights["up.weight"] = folded.transpose(3, 2, 0, 1)
        weights["up.bias"] = weights["up.bias"][:CHANNELS]
        for name in ("leave.weight", "leave.bias"):
            weights[name] = weights[name][:OUTPUTS]
        self.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})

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
            updates = updates / (updates.norm(dim=(1, 2), keepdim=True) + 1e-12)
            for _ in range(4):
                gram = updates @ updates.mT
                polynomial = torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
                updates = torch.baddbmm(updates, polynomial, updates, beta=3.4445)
            for (weight, _), update in zip(pairs, updates, strict=True):
                weight.mul_(1 - 0.02 * group["lr"]).sub_(
                    update.view(weight.shape), alpha=group["lr"]
                )
