"""Every plane's mask by the paper's optimisers, with the first plane's trace and relaxed mask."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from functools import partial

import numpy as np

from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.result import Origin, Tracer
from inpaintcodec.errors import SolverError
from inpaintcodec.geometry.neighbours import points_of
from inpaintcodec.model import Model
from inpaintcodec.optimize.relaxed import Method, Relaxed, mask_for_count, mask_for_weight
from inpaintcodec.runtime.limits import check_size
from inpaintcodec.runtime.parallel import map_planes

_BYTES_PER_PIXEL = 400  # The peak of one plane's optimiser.
_FLAT = 1e-3  # A plane whose values span less than this needs one point.
# A run's length is not known ahead. The bar stands at half of this share when it is typical.
_PROGRESS_SHARE = 0.9


class PaperMasks:
    """Runs the optimiser that the options ask for on the planes of one job."""

    def __init__(self, job: Job, model: Model) -> None:
        options = job.options
        check_size(job.shape[1], job.shape[0], options.max_pixels, _BYTES_PER_PIXEL)
        self._job, self._caller = job, threading.get_ident()
        self._method = Method(model, options.optimizer, options.threshold, options.iterations)
        self._abandoned, self._reported = False, 0
        self.origin = Origin()
        """The first plane's relaxed mask and trace, from the latest search."""

    def for_weight(self, weight: float) -> list[np.ndarray]:
        return self._for_planes(mask_for_weight, [weight] * len(self._job.planes))

    def for_counts(self, counts: Sequence[float]) -> list[np.ndarray]:
        """Return at most so many points for each plane, and at least one."""
        return self._for_planes(mask_for_count, [max(int(count), 1) for count in counts])

    def _for_planes(self, search: Callable[..., Relaxed], goals: list[float]) -> list[np.ndarray]:
        try:
            return map_planes(partial(self._points, search), enumerate(goals), self._job.shape)
        except BaseException:
            self._abandoned = True  # Or the other threads would work on for minutes.
            raise

    def _points(self, search: Callable[..., Relaxed], task: tuple[int, float]) -> np.ndarray:
        plane, goal = task
        tracer = Tracer(self._job.layout.colour_planes)

        def listen(iteration: int, *figures: float) -> None:
            tracer(iteration, *figures)
            self._report_progress()

        if np.ptp(self._job.planes[plane]) < _FLAT:
            c = np.zeros(self._job.shape)
            c[0, 0], mask = 1.0, c > 1
        else:
            c, mask, _ = search(self._method, self._job.planes[plane], goal, listen)
            if plane == 0 and not mask.any():
                raise SolverError(
                    f"the mask is empty: no pixel ended above the threshold of "
                    f"{self._method.threshold:g}; lower lambda or the threshold"
                )
        if plane == 0:
            self.origin = Origin(c.astype(np.float32), tuple(tracer.rows))
        # Faint chroma may be worth no point, but its mean must still be stored.
        mask.flat[c.argmax()] = True
        return points_of(mask)

    def _report_progress(self) -> None:
        if self._abandoned:
            raise CancelledError
        if threading.get_ident() == self._caller:
            self._reported += 1
            typical = self._method.limit * len(self._job.planes) / 8
            share = self._reported / (self._reported + typical)
            self._job.progress("mask", _PROGRESS_SHARE * share)
