"""What a caller can ask of the codec, and what it hears back while that works."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from inpaintcodec.errors import OptionError
from inpaintcodec.model import ENCODER_MODELS, MODEL_NAMES, PARAMETER_RANGES, Model

if TYPE_CHECKING:
    import numpy as np

DEFAULT_QUALITY = 50.0
DEFAULT_EFFORT = 5
DEFAULT_EPSILON = 0.05
DEFAULT_THRESHOLD = 0.01
DEFAULT_MAX_PIXELS = 256_000_000
DEFAULT_INPAINT_MODEL = "tension"
DEFAULT_INPAINT_TENSION = 1.0
LEAST_TILE_SIDE = 32

OPTIMIZERS = ("ipiano", "sppd")
TUNINGS = ("visual", "psnr")
TARGETS = ("quality", "size", "bpp", "psnr", "ssimulacra2", "density", "lambda_")
_BOUNDS = ("lossless", "max_error")
_RESEARCH = ("lambda_", "plain", "optimizer", "iterations", "mask", "research")

Progress = Callable[[str, float], None]
"""Called on the caller's thread with a stage's name and the share of all work done, 0 to 1."""


def no_progress(stage: str, share: float) -> None:
    """Stand in for a ``Progress`` that nobody gave."""


class Box(NamedTuple):
    """The most pixels across and down."""

    width: int
    height: int


class Region(NamedTuple):
    """A rectangle of pixels, from its top left corner."""

    x: int
    y: int
    width: int
    height: int


class _Range(NamedTuple):
    least: float
    greatest: float = math.inf
    whole: bool = False
    above_least: bool = False
    or_zero: bool = False

    def holds(self, value: Any) -> bool:
        kind = numbers.Integral if self.whole else numbers.Real
        if not issubclass(type(value), kind) or value is True or value is False:
            return False
        if self.least == -math.inf or (self.or_zero and value == 0):
            return True
        inside = self.least <= value <= self.greatest and value != math.inf
        return inside and not (self.above_least and value == self.least)

    def __str__(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        kind = f"0, or {kind}" if self.or_zero else kind
        if self.least == -math.inf:
            return kind
        if self.greatest == math.inf:
            return f"{kind} {'above' if self.above_least else 'of at least'} {self.least:g}"
        if self.above_least:
            return f"{kind} above {self.least:g} and at most {self.greatest:g}"
        return f"{kind} from {self.least:g} to {self.greatest:g}"


_RANGES = {
    "quality": _Range(0, 100),
    "size": _Range(1, whole=True),
    "bpp": _Range(0, above_least=True),
    "psnr": _Range(0, above_least=True),
    "ssimulacra2": _Range(0, 100),
    "density": _Range(0, 100, above_least=True),
    "lambda_": _Range(0, above_least=True),
    "max_error": _Range(0),
    "no_data": _Range(-math.inf),  # Also NaN and the infinities.
    "effort": _Range(1, 9, whole=True),
    "tile": _Range(LEAST_TILE_SIDE, whole=True, or_zero=True),
    "tension": _Range(*PARAMETER_RANGES["tension"]),
    "epsilon": _Range(*PARAMETER_RANGES["tv"]),
    "threshold": _Range(0, 1, above_least=True),
    "iterations": _Range(1, whole=True),
    "jobs": _Range(1, whole=True),
    "threads": _Range(1, whole=True),
    "max_pixels": _Range(1, whole=True),
    "random": _Range(0, 100, above_least=True),
    "seed": _Range(0, whole=True),
    "frame": _Range(0, whole=True),
}
_NEVER_NONE = ("effort", "epsilon", "threshold", "max_pixels", "seed")
_COUNT = re.compile(r"(\d+\.?\d*|\.\d+) ?(?:([kmg])(i?))?b?", re.IGNORECASE | re.ASCII)
_BOX = re.compile(r"([0-9]{1,18})? ?[xX×] ?([0-9]{1,18})?")
_REGION = re.compile(",".join([r" *([0-9]{1,18}) *"] * 4))
_UNBOUNDED_SIDE = 1 << 31
_GREATEST_LEVEL = 65535


@dataclass(frozen=True)
class EncodeOptions:
    """The encoder's options, named as the flags are. With no target, quality is 50.

    ``research`` stands for the research flags that only the command line has. ``tile`` is the
    side of a tile in pixels, 0 for no tiles, or None for the encoder's choice. With
    ``keep_hidden``, an exact file keeps the colours of fully transparent pixels.
    """

    quality: float | None = None
    size: int | None = None
    bpp: float | None = None
    psnr: float | None = None
    ssimulacra2: float | None = None
    density: float | None = None
    lambda_: float | None = None
    lossless: bool = False
    max_error: float | None = None
    no_data: float | None = None
    effort: int = DEFAULT_EFFORT
    tune: str | None = None
    focus: np.ndarray | None = None
    model: str = "auto"
    tension: float | None = None
    epsilon: float = DEFAULT_EPSILON
    threshold: float = DEFAULT_THRESHOLD
    optimizer: str | None = None
    iterations: int | None = None
    plain: bool = False
    prior: bool = True
    reduce: bool = True
    tile: int | None = None
    mask: np.ndarray | None = None
    research: bool = False
    lossy_alpha: bool = False
    keep_hidden: bool = False
    threads: int | None = None
    max_pixels: int = DEFAULT_MAX_PIXELS

    def __post_init__(self) -> None:
        check_ranges(**{name: value for name, value in vars(self).items() if name in _RANGES})
        for name, value in vars(self).items():
            if name in _RANGES and hasattr(value, "item"):  # Sums in a NumPy type could overflow.
                object.__setattr__(self, name, value.item())
        for switch in ("lossless", "plain"):
            object.__setattr__(self, switch, bool(getattr(self, switch)))
        _check_choice("model", self.model, ENCODER_MODELS)
        if self.tune is not None:
            _check_choice("tune", self.tune, TUNINGS)
        if self.optimizer is not None:
            _check_choice("optimizer", self.optimizer, OPTIMIZERS)
        if self.tension is not None and self.model == "auto":
            object.__setattr__(self, "model", "tension")
        _check_parameters(self.model, self.tension, self.epsilon)
        if len(targets := self._given(TARGETS + _BOUNDS)) > 1:
            raise OptionError(f"give one target at most, not {' and '.join(targets)}")
        searching = self._given(("density", "lambda_", "optimizer", "iterations"))
        if self.mask is not None and searching:
            raise OptionError(f"{searching[0]} steers the search for a mask, but a mask was given")
        if self.mask is not None and self.tile:
            raise OptionError("a given mask is of the whole picture, so it cannot have tiles")
        if self.error_bound is not None:
            named = [f"the model {self.model}"] * (self.model != "auto")
            if others := [*named, *self._for_points, *self._given(("focus",))]:
                raise OptionError(f"{targets[0]} stores every sample, so {others[0]} cannot apply")
            if self.lossy_alpha:
                raise OptionError(f"{targets[0]} keeps alpha exact, so it cannot be lossy")
        if self.model == "edges" and (others := [*self._for_points, *self._given(("focus",))]):
            raise OptionError(f"{others[0]} is for the models that store points, not for edges")

    def tuning(self, deep_grey: bool) -> str:
        """Return ``tune`` or its default. Deep grey is mostly measurements, and not for the eye."""
        research = self.psnr is not None or self._for_points or self.model in MODEL_NAMES
        measured = deep_grey or self.error_bound is not None
        return self.tune or ("psnr" if research or measured or not self.prior else "visual")

    @property
    def asked_quality(self) -> float | None:
        """The quality, if that is the target."""
        given = self._given(TARGETS + _BOUNDS) or self.mask is not None
        return self.quality if given else DEFAULT_QUALITY

    @property
    def is_aimless(self) -> bool:
        """Whether nothing asks for loss: no target, and no option that only a search can follow."""
        return self.chooses_freely and not self._given((*TARGETS, *_BOUNDS, "focus"))

    def most_bytes(self, pixels: int) -> int | None:
        """Return the size that is asked for a picture of so many pixels, if one is."""
        return self.size if self.bpp is None else math.floor(min(self.bpp, 1e3) * pixels / 8 + 1e-9)

    def made_lossless(self) -> EncodeOptions:
        unset: dict[str, Any] = dict.fromkeys((*TARGETS, "max_error", "focus"))
        return replace(self, lossless=True, lossy_alpha=False, **unset)

    @property
    def error_bound(self) -> int | None:
        """The most whole levels that a sample may be off by, if that is the target."""
        if self.max_error is None:
            return 0 if self.lossless else None
        return min(math.floor(self.max_error), _GREATEST_LEVEL)

    @property
    def chooses_freely(self) -> bool:
        """Whether the encoder may pick any route, an exact file and a no-data value by itself."""
        return self.model == "auto" and not self._for_points

    @property
    def is_quick(self) -> bool:
        """Whether the effort is of the lowest row, which has the exact coder's quick profile."""
        return self.effort <= 2

    @property
    def may_reduce(self) -> bool:
        """Whether the planes may be smaller than the picture."""
        return bool(self.reduce) and self.chooses_freely and self.error_bound is None

    @property
    def _for_points(self) -> list[str]:
        """The options given that only a search for points can follow."""
        given = self._given(("density", *_RESEARCH))
        given += ["threshold"] * (self.threshold != DEFAULT_THRESHOLD)
        return [name.replace("research", "a research flag") for name in given]

    @property
    def follows_paper(self) -> bool:
        """Whether the masks come from the paper's optimisers run in full, or are given."""
        given = self.mask is not None or self.lambda_ is not None
        return given or self.plain or self.model == "tv" or self.optimizer == "sppd"

    def _given(self, names: Collection[str]) -> list[str]:
        values = {name.rstrip("_"): getattr(self, name) for name in names}
        return [name for name, value in values.items() if value is not None and value is not False]


@dataclass(frozen=True)
class ReadOptions:
    """How a picture is read. Only ``measurements`` may have signed, wide or float samples.

    ``keep_metadata`` keeps tags beside the colour information. ``strip`` keeps neither.
    """

    frame: int | None = None
    keep_metadata: bool = False
    strip: bool = False
    max_pixels: int = DEFAULT_MAX_PIXELS
    measurements: bool = False

    def __post_init__(self) -> None:
        check_ranges(frame=self.frame, max_pixels=self.max_pixels)
        if self.keep_metadata and self.strip:
            raise OptionError("keep the metadata or strip it, not both")


@dataclass(frozen=True)
class DecodeOptions:
    """What to decode of a file. With ``partial``, a tiled one may be damaged or cut short."""

    max_pixels: int = DEFAULT_MAX_PIXELS
    region: Region | None = None
    preview: bool = False
    partial: bool = False

    def __post_init__(self) -> None:
        check_ranges(max_pixels=self.max_pixels)
        if self.region and self.preview:
            raise OptionError("give either a region or the preview")


def check_ranges(**values: object) -> None:
    for name, value in values.items():
        if (value is not None or name in _NEVER_NONE) and not _RANGES[name].holds(value):
            raise OptionError(f"{name.rstrip('_')} must be {_RANGES[name]}, not {value!r}")


def inpainting_model(name: str, tension: float | None, epsilon: float) -> Model:
    """Check the options of ``inpaint`` that make a model, and return that model."""
    _check_choice("model", name, MODEL_NAMES)
    check_ranges(tension=tension, epsilon=epsilon)
    _check_parameters(name, tension, epsilon)
    parameters = {"tension": tension or DEFAULT_INPAINT_TENSION, "tv": epsilon}
    return Model(name, float(parameters.get(name, 0)))


def parse_count(text: str) -> int:
    """Read a count such as ``1700``, ``20k`` (20,000), ``1.5M`` or ``4KiB`` (4,096)."""
    match = _COUNT.fullmatch(text.strip())
    # Without a prefix, the point in 1.700 may well be meant to mark the thousands.
    if not match or ("." in text and not match[2]):
        raise OptionError(f"{text!r} is not a count such as 1700, 20k or 1.5M")
    digits, prefix, binary = match.groups()
    power = "kmg".index(prefix.lower()) + 1 if prefix else 0
    return int(Decimal(digits) * (1024 if binary else 1000) ** power)


def parse_box(given: object) -> Box:
    """Read ``"1600x1200"``, ``"320x"`` or ``"x240"``, or such a pair with None for no bound."""
    sides = _numbers_in(given, _BOX)
    bounds = [side for side in sides if side is not None]
    if len(sides) != 2 or not bounds or not all(map(_Range(1, whole=True).holds, bounds)):
        raise OptionError(f"{given!r} is not a width and a height such as 1600x1200, 320x or x240")
    return Box(*(min(int(side or _UNBOUNDED_SIDE), _UNBOUNDED_SIDE) for side in sides))


def parse_region(given: object) -> Region:
    """Read ``"X,Y,W,H"``, or four whole numbers."""
    values = _numbers_in(given, _REGION)
    ranges = [_Range(least, whole=True) for least in (0, 0, 1, 1)]
    if len(values) != len(ranges) or not all(map(_Range.holds, ranges, values)):
        raise OptionError(f"{given!r} is not a region X,Y,W,H such as 0,100,640,480")
    return Region(*map(int, values))


def _numbers_in(given: object, pattern: re.Pattern[str]) -> list[Any]:
    if isinstance(given, str) and (match := pattern.fullmatch(given.strip())):
        return [digits and int(digits) for digits in match.groups()]
    return list(given) if isinstance(given, tuple | list) else []


def _check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise OptionError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def _check_parameters(model: str, tension: float | None, epsilon: float) -> None:
    if tension is not None and model != "tension":
        raise OptionError(f"tension belongs to the tension model, not to {model}")
    if epsilon != DEFAULT_EPSILON and model != "tv":
        raise OptionError(f"epsilon belongs to the tv model, not to {model}")
