"""The inpainting models by name, and the ranges of their parameters."""

from dataclasses import dataclass

MODEL_NAMES = ("laplacian", "biharmonic", "tension", "tv")
ENCODER_MODELS = ("auto", *MODEL_NAMES, "edges")
"""What an encoder can be asked for. ``edges`` needs its own search, so ``inpaint`` lacks it."""

PARAMETER_RANGES = {"tension": (0.01, 100.0), "tv": (0.0001, 10.0)}
"""The least and the greatest parameter that a file may give each model. The format fixes them."""


@dataclass(frozen=True)
class Model:
    """``parameter`` is t for ``tension``, ε for ``tv`` (grey values in [0, 1]), else 0."""

    name: str
    parameter: float = 0.0
