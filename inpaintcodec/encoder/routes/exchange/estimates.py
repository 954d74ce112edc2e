"""The search's model of bits and distortion, which real files correct now and then."""

from collections.abc import Sequence

from inpaintcodec.encoder.points.draft import PointDraft
from inpaintcodec.encoder.routes.exchange.masks import Masks
from inpaintcodec.encoder.targets.base import Totals
from inpaintcodec.optimize.exchange import Effect, Proposals
from inpaintcodec.optimize.prices import equal_prices, refit_prices, total_price, trained_prices

# The least and the greatest fall in log(distortion) for a rise in log(bits).
_SLOPES = (0.3, 2.0)


class Estimates:
    """``prices`` holds a table for each plane."""

    def __init__(self, masks: Masks, counts_bits: bool) -> None:
        self._masks, self._weights = masks, masks.job.distortion.weights
        self.prices = [trained_prices(self._weights) if counts_bits else equal_prices()] * len(
            masks.fits
        )
        self._anchor: tuple[Totals, float] | None = None

    @property
    def anchored(self) -> bool:
        """Whether the planes' goals have been moved to allow for the prior."""
        return self._anchor is not None

    def anchor(self, error: float, multiplier: float) -> None:
        """Note the final picture's true ``error``, as the planes' goals are about to leave it.

        Errors against such goals promise too much. From here on the error is taken to follow the
        bits, at the slope that the multiplier gives.
        """
        totals = self.totals()._replace(error=error)
        slope = multiplier * totals.bits / max(error, 1e-30)
        self._anchor = totals, min(max(slope, _SLOPES[0]), _SLOPES[1])

    def reprice(self, draft: PointDraft, multiplier: float) -> None:
        """Fit the prices to what the real coders spend on ``draft``."""
        error, values = self.totals().error, draft.natural.coded.bits
        self.prices = [
            refit_prices(points, for_mask + for_values[:, 1], self._weights)
            for points, for_mask, for_values in zip(
                draft.masks, draft.coded_masks.bits, values, strict=True
            )
        ]
        if self.anchored:
            self.anchor(error, multiplier)

    def totals(self) -> Totals:
        """Return the totals as they stand."""
        points = self._masks.points
        return self._totals(0.0, sum(map(total_price, self.prices, points)), len(points[0]))

    def predict(self, proposals: Sequence[Proposals], effects: Sequence[Effect]) -> Totals:
        """Return the totals after some of the ``proposals`` have had their ``effects``."""
        return self._totals(
            sum(effect.error for effect in effects[: self._masks.job.layout.colour_planes]),
            sum(plane.present_bits for plane in proposals) + sum(one.bits for one in effects),
            len(proposals[0].points) + sum(effect.points for effect in effects[:1]),
        )

    def _totals(self, added_error: float, bits: float, points: float) -> Totals:
        if self._anchor:
            then, slope = self._anchor
            return Totals(then.error * (then.bits / bits) ** slope, bits, points)
        colours = self._masks.fits[: self._masks.job.layout.colour_planes]
        return Totals(sum(fit.error for fit in colours) + added_error, bits, points)
