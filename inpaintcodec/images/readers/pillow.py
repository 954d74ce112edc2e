"""Samples from Pillow, for the readers that decode with it.

They make its classes directly: ``Image.open`` would apply the host program's limit on pixels, and
go through the plug-ins that it has registered.
"""

import numpy as np
from PIL import Image, ImageFile

from inpaintcodec.errors import ImageError, LimitError
from inpaintcodec.images.channels import with_alpha
from inpaintcodec.images.readers.raster import CUT_SHORT, FLOATING_POINT


def samples_of(image: Image.Image) -> np.ndarray:
    """Return grey, RGB or CMYK samples, with a palette or a colour key turned into alpha."""
    image.load()
    if image.mode == "F":
        raise ImageError(FLOATING_POINT)
    if image.mode.startswith("I"):
        return _deep_grey(image)
    if image.mode == "CMYK":
        return np.asarray(image)
    mode = "L" if image.mode in ("1", "L", "LA", "La") else "RGB"
    mode += "A" if image.has_transparency_data else ""
    return np.asarray(image if image.mode == mode else image.convert(mode))


def refuse_truncation(image: ImageFile.ImageFile) -> None:
    """Make loading fail at the end of the file, even if the host has set Pillow to pass over it."""

    def read(size: int) -> bytes:
        assert image.fp
        if data := image.fp.read(size):
            return data
        raise ValueError(CUT_SHORT)

    image.load_read = read  # type: ignore[attr-defined]


def check_animation_size(width: int, height: int) -> None:
    """Refuse a canvas above the limit that Pillow applies whenever it plays an animation."""
    limit = Image.MAX_IMAGE_PIXELS
    if limit is not None and width * height > limit:
        raise LimitError(
            f"the animation has {width} x {height} pixels, more than Pillow's limit of {limit:,}"
        )


def _deep_grey(image: Image.Image) -> np.ndarray:
    samples = np.asarray(image)
    if samples.size and not 0 <= samples.min() <= samples.max() <= 0xFFFF:
        raise ImageError("samples outside 0 to 65,535 cannot be encoded")
    samples = samples.astype(np.uint16)
    if (key := image.info.get("transparency")) is None:
        return samples
    return with_alpha(samples[..., None], (samples != key) * np.uint16(0xFFFF))
