"""Parts of a tiled picture that stand for the whole, until the multiplier is known."""

import math
from dataclasses import replace

import numpy as np

from inpaintcodec.decoder.tiles import Canvas
from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.crops import covering
from inpaintcodec.encoder.forecast import Forecast
from inpaintcodec.encoder.job import Job
from inpaintcodec.format.grid import Box, Grid, shape_of
from inpaintcodec.images.channels import colour_and_alpha
from inpaintcodec.runtime.cached import cached_property
from inpaintcodec.runtime.parallel import thread_map

# Up to this size the tiles are their own sample, and their searches go on afterwards.
_MOST_PIXELS_KEPT = 3_200_000
# Otherwise so many squares are laid out as a mosaic.
_SIDE, _MOSAIC = 256, (4, 5)
# A square's activity is measured on one row in so many.
_ROW_STRIDE = 16


class Sample:
    """``jobs`` are of the ``boxes`` of the picture, and together make ``judged``."""

    def __init__(self, job: Job, grid: Grid) -> None:
        self.is_whole = job.area <= _MOST_PIXELS_KEPT
        self._layout, self._judged, self._activity_ratio = grid, job, 1.0
        boxes = grid.boxes if self.is_whole else self._choose_squares(job, grid)
        self.jobs = [job.part(box) for box in boxes]
        self._area_ratio = 1 if self.is_whole else job.area / self._judged.area

    @cached_property
    def forecast(self) -> Forecast:
        parts = thread_map(lambda job: job.forecast, self.jobs)
        return Forecast.of_samples([(part, self._area_ratio) for part in parts])

    def stand_in(self, files: list[Candidate]) -> Candidate:
        """Return what stands for the whole picture's file, given those of the ``jobs``."""
        return _StandIn(self._judged, self._layout, files, self._activity_ratio)

    def _choose_squares(self, job: Job, grid: Grid) -> list[Box]:
        """Take squares at even ranks of their activity."""
        height, width = (min(side, _SIDE) for side in job.shape)
        boxes = covering(job.shape, height, width)
        activity = np.array([_activity(job, box) for box in boxes])
        count = math.prod(_MOSAIC)
        ranks = (2 * np.arange(count) + 1) * len(boxes) // (2 * count)
        chosen = np.argsort(activity, kind="stable")[ranks]
        coded = sum(math.prod(shape_of(box)) for box in grid.boxes) / (height * width)
        self._activity_ratio = float(activity.mean() * coded / activity[chosen].sum())
        rows = [[job.pixels[boxes[one]] for one in row] for row in chosen.reshape(_MOSAIC)]
        self._judged = replace(job, pixels=np.vstack([*map(np.hstack, rows)]), missing=None)
        self._layout = Grid(self._judged.shape, (height, width), 0)
        return [boxes[index] for index in chosen]


def _activity(job: Job, box: Box) -> float:
    """Guess a square's bytes, up to a factor."""
    rows = colour_and_alpha(job.pixels[box][::_ROW_STRIDE])[0].mean(axis=2, dtype=np.float32)
    unit = 1 if job.pixels.itemsize == 1 else 257 * job.stretch
    changes = np.abs(rows[:, 2:] - rows[:, :-2]) / unit
    return 0.02 * rows.size + float(np.log1p(np.square(changes / 8)).sum())


class _StandIn(Candidate):
    def __init__(self, job: Job, layout: Grid, files: list[Candidate], ratio: float) -> None:
        self.job, self._layout, self._files, self._ratio = job, layout, files, ratio

    @cached_property
    def size(self) -> int:
        sizes = thread_map(lambda file: file.size, self._files)
        return round(self._ratio * sum(sizes)) + len(self.job.sections.metadata)

    @cached_property
    def samples(self) -> np.ndarray:
        colour = colour_and_alpha(self.job.pixels)[0]
        canvas = Canvas(self._layout, self._layout.whole, colour.shape[2], colour.dtype.name, None)
        for index, samples in enumerate(thread_map(lambda file: file.samples, self._files)):
            canvas.paint(index, colour_and_alpha(samples)[0], (False, False))
        return canvas.pixels
