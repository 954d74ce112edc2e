"""One picture to encode: its planes, and the parts of the file that no search changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from inpaintcodec.encoder.distortion import SquaredError, focus_weights
from inpaintcodec.encoder.effort import EFFORTS, Effort
from inpaintcodec.encoder.planes import by_luminance, past_the_clip, split
from inpaintcodec.format.container import Contents, Header, pack
from inpaintcodec.format.metadata import pack_metadata
from inpaintcodec.format.pixels import join
from inpaintcodec.model import Model
from inpaintcodec.options import EncodeOptions, Progress
from inpaintcodec.picture import Alpha, Layout, Picture
from inpaintcodec.runtime.limits import ENCODE_BYTES_PER_PIXEL, check_size
from inpaintcodec.solvers.krylov import inner


@dataclass(frozen=True)
class Job:
    """``planes`` are the colour planes and then lossy alpha. ``visible`` is None if all is."""

    options: EncodeOptions
    pixels: np.ndarray
    layout: Layout
    planes: list[np.ndarray]
    visible: np.ndarray | None
    distortion: SquaredError
    alpha_section: bytes
    metadata_section: bytes
    progress: Progress

    @classmethod
    def of(cls, picture: Picture, options: EncodeOptions, progress: Progress | None) -> "Job":
        """Take ``picture`` apart, and code its metadata and exact alpha."""
        height, width = picture.pixels.shape[:2]
        check_size(width, height, options.max_pixels, ENCODE_BYTES_PER_PIXEL)
        parts = split(picture.pixels, options.lossy_alpha)
        planes, alpha = parts.coded, b""
        if parts.layout.alpha is Alpha.EXACT and parts.alpha is not None:
            from inpaintcodec.format.alpha import encode_alpha  # Few pictures need its kernels.

            alpha = encode_alpha(parts.alpha)
        sections = (alpha, pack_metadata(picture.metadata))
        report = progress or (lambda stage, share: None)
        layout, focus = parts.layout, focus_weights(options.focus, (height, width))
        distortion: SquaredError
        if options.tuning(layout.depth == 16 and layout.colour_planes == 1) == "visual":
            from inpaintcodec.encoder.visual import VisualError  # The score's kernels come with it.

            layout, planes = by_luminance(layout, planes)
            past_the_clip(layout, picture.pixels, planes)
            distortion = VisualError(planes, parts.visible, focus, layout)
        else:
            distortion = SquaredError(planes, parts.visible, focus)
        seen = parts.visible, distortion
        return cls(options, picture.pixels, layout, planes, *seen, *sections, report)

    def untuned(self) -> "Job":
        """Return this job with orthonormal planes and plain squared error, as format 1 has."""
        if self.distortion.importance is None:
            return self
        parts = split(self.pixels, self.options.lossy_alpha)
        distortion = SquaredError(parts.coded, self.visible)
        return replace(self, layout=parts.layout, planes=parts.coded, distortion=distortion)

    @property
    def shape(self) -> tuple[int, int]:
        """Height and width."""
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def area(self) -> int:
        """The number of pixels."""
        return self.shape[0] * self.shape[1]

    @property
    def visible_area(self) -> int:
        """The number of pixels that are not fully transparent."""
        return self.area if self.visible is None else int(np.count_nonzero(self.visible))

    @property
    def effort(self) -> Effort:
        """How much work each stage may do."""
        return EFFORTS[self.options.effort]

    @property
    def uses_prior(self) -> bool:
        """Whether the file may switch the prior on."""
        return self.options.prior and not self.options.plain

    @property
    def exact_step(self) -> float:
        """A step at which a stored pixel decodes to its exact samples."""
        return 0.5 / self.layout.sample_scale

    def header(self, model: Model, step_code: int, points: int) -> Header:
        """Return a header with the prior off."""
        coding = model, step_code, (0, 0), points, self.distortion.weights
        return Header(self.shape[1], self.shape[0], self.layout, *coding)

    def pack(self, header: Header, masks: bytes, values: bytes, steps: bytes = b"") -> bytes:
        """Return the whole file."""
        return pack(
            Contents(header, masks, values, self.alpha_section, self.metadata_section, steps)
        )

    def colour_samples(self, planes: Sequence[np.ndarray]) -> np.ndarray:
        """Return the pixels that the decoder makes of ``planes``, with alpha only if lossy."""
        if self.layout.alpha is Alpha.LOSSY:
            return join(self.layout, planes[:-1], planes[-1])
        layout = replace(self.layout, alpha=Alpha.NONE)
        return join(layout, planes[: layout.colour_planes], None)

    def first_plane_mse(self, residual: np.ndarray) -> float:
        """Average a residual of the first plane over the visible pixels, on a 0-255 scale."""
        seen = residual if self.visible is None else residual[self.visible]
        # Luma runs to 255 √3, as the colour transform is orthonormal.
        return inner(seen, seen) / max(seen.size, 1) / self.layout.colour_planes

    def error_at(self, psnr: float) -> float:
        """Return the squared error, summed over the colour planes, that gives ``psnr``."""
        peak = self.layout.peak / self.layout.sample_scale
        return (
            max(self.visible_area, 1)
            * self.layout.colour_planes
            * peak**2
            * 10 ** (-min(psnr, 300) / 10)
        )
