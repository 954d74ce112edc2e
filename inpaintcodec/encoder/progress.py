"""One share of the work done, from parts that each count from 0 to 1."""

from inpaintcodec.options import Progress, no_progress


class Meter:
    """A ``Progress`` that never runs backwards, however many parts there turn out to be."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress, self._shown = progress or no_progress, 0.0
        self._start, self._span = 0.0, 1.0

    def begin(self, share: float) -> None:
        """Give the next part this share of what is left."""
        self._start, self._span = self._shown, share * (1 - self._shown)

    def __call__(self, stage: str, share: float) -> None:
        self._shown = min(max(self._shown, self._start + share * self._span), 1.0)
        self._progress(stage, self._shown)
