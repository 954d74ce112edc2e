"""A few squares that stand for a large picture in a trial."""

from dataclasses import replace

import numpy as np

from inpaintcodec.encoder.job import Job
from inpaintcodec.format.grid import Box

_QUANTILES = (3 / 6, 1 / 6, 5 / 6)
_COUNT = len(_QUANTILES)
# The squares cover about this share of the picture, within these sides.
_SHARE, _SIDES = 0.03, (80, 192)
_SMALL_AREA = 1 << 16


def is_small(job: Job) -> bool:
    """Tell whether a trial would take nearly as long as the picture itself."""
    return job.area <= _SMALL_AREA or min(job.shape) < _SIDES[0]


def covering(shape: tuple[int, int], height: int, width: int) -> list[Box]:
    """Return the fewest boxes of this size that cover a picture, evenly spread."""
    tops = np.linspace(0, shape[0] - height, -(-shape[0] // height)).astype(int).tolist()
    lefts = np.linspace(0, shape[1] - width, -(-shape[1] // width)).astype(int).tolist()
    return [np.s_[y : y + height, x : x + width] for y in tops for x in lefts]


def crops(job: Job, effort: int) -> list[tuple[Job, float]]:
    """Return jobs of squares, and how many such squares each stands for.

    A square's chance goes with its activity, so they are drawn where the bytes will be.
    """
    side = min(int(np.clip((_SHARE * job.area / _COUNT) ** 0.5, *_SIDES)), *job.shape)
    boxes = covering(job.shape, side, side)
    activity = np.array([_activity(job, box) for box in boxes])
    order = np.argsort(activity, kind="stable")
    running = np.cumsum(activity[order])
    drawn = order[np.searchsorted(running, running[-1] * np.array(_QUANTILES))]
    total = running[-1] * job.area / (len(boxes) * side**2)
    chosen = []
    for index in drawn:
        crop = replace(job.part(boxes[index]), options=replace(job.options, effort=effort))
        chosen.append((crop, total / activity[index] / _COUNT))
    return chosen


def _activity(job: Job, box: Box) -> float:
    square = job.planes[0][box]
    changes = np.abs(np.diff(square[::2])), np.abs(np.diff(square[:, ::2], axis=0))
    return 1 + sum(float(np.log1p(change / 4).sum()) for change in changes)
