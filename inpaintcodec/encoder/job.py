"""One picture to encode: its planes, and the parts of the file that no search changes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from inpaintcodec.encoder.distortion import TYPICAL_EIGENVALUE, SquaredError, focus_weights
from inpaintcodec.encoder.effort import Effort, effort_at
from inpaintcodec.encoder.forecast import Forecast
from inpaintcodec.encoder.no_data import missing_pixels, no_data_value
from inpaintcodec.encoder.planes import by_luminance, is_grey, layout_of, past_the_clip, split
from inpaintcodec.encoder.side_sections import SideSections
from inpaintcodec.format.container import Contents
from inpaintcodec.format.grid import Box
from inpaintcodec.format.header import Header, exact_header
from inpaintcodec.format.pixels import join, mark_no_data
from inpaintcodec.images.channels import colour_and_alpha
from inpaintcodec.images.profiles import displayed_curve
from inpaintcodec.model import Model
from inpaintcodec.options import TUNINGS, EncodeOptions, Progress, no_progress
from inpaintcodec.picture import Alpha, Layout, Picture
from inpaintcodec.runtime.cached import cached_property
from inpaintcodec.runtime.limits import ENCODE_BYTES_PER_PIXEL, TILED_BYTES_PER_PIXEL, check_size
from inpaintcodec.solvers.krylov import inner


class Prepared(NamedTuple):
    layout: Layout
    distortion: SquaredError


@dataclass(frozen=True)
class Job:
    """The planes and the distortion are made on first use: an exact file needs neither.

    ``missing`` marks the pixels of ``no_data``, if there are any. ``tuning`` is the option's, or
    for plain squared error without the focus ``"luminance"`` or None, by the planes.
    """

    options: EncodeOptions
    pixels: np.ndarray
    no_data: int | None
    missing: np.ndarray | None
    sections: SideSections
    tuning: str | None
    focus: np.ndarray | None
    progress: Progress
    curve: np.ndarray | None = field(default=None, kw_only=True)
    """How samples that are not sRGB are displayed, under the visual tuning."""

    @classmethod
    def of(
        cls,
        picture: Picture,
        options: EncodeOptions,
        progress: Progress | None,
        keep_no_data: bool = True,
    ) -> "Job":
        """Check that ``picture`` can be encoded so."""
        pixels = picture.pixels
        check_size(pixels.shape[1], pixels.shape[0], options.max_pixels, TILED_BYTES_PER_PIXEL)
        no_data = no_data_value(pixels, options) if keep_no_data else None
        missing, (colour, alpha) = missing_pixels(pixels, no_data), colour_and_alpha(pixels)
        sections = SideSections(picture.metadata, pixels, missing, options)
        deep = pixels.itemsize == 2
        tuning = options.tuning(deep and is_grey(colour if alpha is None else colour[alpha > 0]))
        report = progress or no_progress
        # An even focus says nothing.
        focus = options.focus if options.focus is not None and np.ptp(options.focus) else None
        curve = displayed_curve(picture.metadata) if tuning == "visual" else None
        return cls(options, pixels, no_data, missing, sections, tuning, focus, report, curve=curve)

    def part(self, box: Box = np.s_[:, :]) -> "Job":
        """Return the job of a box of the picture, with no metadata and no progress."""
        pixels = np.ascontiguousarray(self.pixels[box])
        missing = missing_pixels(pixels, self.no_data)
        sections = SideSections(None, pixels, missing, self.options)
        focus = None if self.focus is None else self.focus[box]
        fields = pixels, self.no_data, missing, sections, self.tuning, focus, no_progress
        return Job(self.options, *fields, curve=self.curve)

    @cached_property
    def _prepared(self) -> Prepared:
        check_size(*self.shape[::-1], self.area, ENCODE_BYTES_PER_PIXEL)
        layout, planes, visible = split(self.pixels, self.options.lossy_alpha, self.missing)
        layout = replace(layout, no_data=self.no_data)
        focus = focus_weights(self.focus) if self.tuning in TUNINGS else None
        if self.tuning in ("visual", "luminance"):
            layout, planes = by_luminance(layout, planes)
        if self.tuning != "visual":
            return Prepared(layout, SquaredError(planes, visible, focus))
        from inpaintcodec.encoder.visual import VisualError  # The score's kernels come with it.

        past_the_clip(layout, self.pixels, planes, visible)
        return Prepared(layout, VisualError(planes, visible, focus, layout, curve=self.curve))

    def untuned(self) -> "Job":
        """Return this job with orthonormal planes and plain squared error, as format 1 has."""
        plain = self.tuning is None or (self.tuning == "psnr" and self.focus is None)
        return self if plain else replace(self, tuning=None)

    def unweighted(self) -> "Job":
        """Return this job with plain squared error, on the colour planes of its tuning."""
        return replace(self, tuning="luminance") if self.tuning == "visual" else self

    @property
    def layout(self) -> Layout:
        return self._prepared.layout

    @property
    def distortion(self) -> SquaredError:
        return self._prepared.distortion

    @cached_property
    def forecast(self) -> Forecast:
        """A first guess at the points that any error takes."""
        colours = self.layout.colour_planes
        return Forecast.of(self.distortion, colours, self.counted_area, self.unit, self.stretch)

    @cached_property
    def stretch(self) -> float:
        """The share of the samples' whole range that the planes' 0 to 255 stand for."""
        if self.pixels.itemsize == 1:
            return 1.0
        layout = layout_of(self.pixels, self.options.lossy_alpha, self.missing)
        return layout.sample_scale * 255 / layout.peak

    @property
    def unit(self) -> float:
        """What a unit of the planes' distortion is in the unit that all jobs share.

        That is weighted squared error, summed over red, green and blue on a scale of 0 to 255.
        """
        distortion, colours = self.distortion, self.layout.colour_planes
        area = self.pixels_per_site**distortion.area_power
        return float(distortion.scale * self.stretch**2 * 3 / colours * area)

    def plain_multiplier(self, multiplier: float) -> float:
        """Return the unweighted squared error of the full planes that a bit is then worth."""
        weight = self.distortion.scale * self.distortion.frequency_weight(TYPICAL_EIGENVALUE)
        return multiplier / (weight * self.stretch**2 * 3 / self.layout.colour_planes)

    @property
    def planes(self) -> list[np.ndarray]:
        """The colour planes, and then lossy alpha."""
        return list(self.distortion.planes)

    @property
    def visible(self) -> np.ndarray | None:
        """The pixels that are neither fully transparent nor missing. None if all are."""
        return self.distortion.visible

    @property
    def most_bytes(self) -> int | None:
        return self.options.most_bytes(self.picture_area)

    @property
    def shape(self) -> tuple[int, int]:
        """The planes' height and width."""
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def area(self) -> int:
        """The number of sites in a plane."""
        return self.shape[0] * self.shape[1]

    @property
    def picture_area(self) -> int:
        return self.pixels.shape[0] * self.pixels.shape[1]

    @property
    def pixels_per_site(self) -> float:
        """Above 1 if the planes are reduced. An error in them counts so many times."""
        return self.picture_area / self.area

    @property
    def visible_area(self) -> int:
        return self.area if self.visible is None else int(np.count_nonzero(self.visible))

    @property
    def counted_area(self) -> int:
        """The pixels that count in a PSNR. Missing ones do, with no error."""
        missing = 0 if self.missing is None else int(np.count_nonzero(self.missing))
        return max(self.visible_area + missing, 1)

    @property
    def effort(self) -> Effort:
        return effort_at(self.options.effort, self.tuning == "visual")

    @property
    def uses_prior(self) -> bool:
        return self.options.prior and not self.options.plain

    @property
    def exact_step(self) -> float:
        """A step at which a stored pixel decodes to its exact samples."""
        return 0.5 / self.layout.sample_scale

    def header(self, model: Model, step_code: int, points: int) -> Header:
        """Return a header with the prior off."""
        coding = model, step_code, (0, 0), points, self.distortion.weights
        return Header(self.shape[1], self.shape[0], self.layout, *coding)

    def exact_header(self, bound: int | None) -> Header:
        height, width, channels = np.atleast_3d(self.pixels).shape
        header = exact_header(width, height, channels, 8 * self.pixels.itemsize, self.no_data)
        return replace(header, bound=bound)

    def contents(self, header: Header, masks: bytes, values: bytes, steps: bytes = b"") -> Contents:
        return self.sections.added_to(Contents(header, masks, values, steps=steps))

    def colour_samples(self, planes: Sequence[np.ndarray]) -> np.ndarray:
        """Return the pixels that the decoder makes of ``planes``, with alpha only if lossy."""
        lossy = self.layout.alpha is Alpha.LOSSY
        layout = self.layout if lossy else replace(self.layout, alpha=Alpha.NONE)
        pixels = join(layout, planes[: layout.colour_planes], planes[-1] if lossy else None)
        return mark_no_data(layout, pixels, self.missing)

    def first_plane_mse(self, residual: np.ndarray) -> float:
        """Average a residual of the first plane over the visible pixels, on a 0-255 scale."""
        seen = residual if self.visible is None else residual[self.visible]
        # Luma runs to 255 √3, as the colour transform is orthonormal.
        return inner(seen, seen) / max(seen.size, 1) / self.layout.colour_planes

    def error_at(self, psnr: float) -> float:
        """Return the squared error, summed over the colour planes, that gives ``psnr``."""
        peak = self.layout.peak / self.layout.sample_scale
        samples = self.counted_area * self.layout.colour_planes
        return samples * peak**2 * 10 ** (-min(psnr, 300) / 10)
