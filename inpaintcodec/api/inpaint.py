"""The public ``inpaint``. It loads NumPy and the solvers when it is first called."""

from __future__ import annotations

from typing import TYPE_CHECKING

from inpaintcodec.errors import OptionError
from inpaintcodec.options import (
    DEFAULT_EPSILON,
    DEFAULT_INPAINT_MODEL,
    DEFAULT_MAX_PIXELS,
    check_ranges,
    inpainting_model,
)

if TYPE_CHECKING:
    import numpy as np

    from inpaintcodec.api import ImageLike


def inpaint(
    image: ImageLike,
    mask: ImageLike | None = None,
    *,
    random: float | None = None,
    seed: int = 0,
    model: str = DEFAULT_INPAINT_MODEL,
    tension: float | None = None,
    epsilon: float = DEFAULT_EPSILON,
    gvo: bool = False,
    frame: int | None = None,
    threads: int | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> np.ndarray:
    """Fill a picture from some of its pixels, and return it in the same shape and type.

    Parameters
    ----------
    image
        As for ``encode``, or an array of floats on a scale of 0 to 255. Those come back neither
        rounded nor clipped, and without ``gvo`` the unknown ones may be NaN.
    frame, threads, max_pixels
        As for ``encode``.
    mask
        The known pixels: the non-zero ones of an (H, W) array, or a picture's white ones.
    random, seed
        In place of ``mask``, the percentage of pixels to draw at random, and the draw's seed.
    model, tension, epsilon
        ``"laplacian"``, ``"biharmonic"``, ``"tension"`` (t is 1 unless given) or ``"tv"``.
    gvo
        First tune the known values so that the result is closest to the whole of ``image``.

    Examples
    --------
    >>> import numpy as np, inpaintcodec
    >>> row = np.array([[10, 0, 0, 0, 50]], np.uint8)
    >>> inpaintcodec.inpaint(row, mask=row > 0, model="laplacian").tolist()
    [[10, 20, 30, 40, 50]]
    >>> row = np.array([[-1.0, np.nan, 300.0]])
    >>> inpaintcodec.inpaint(row, mask=~np.isnan(row), model="laplacian").round(1).tolist()
    [[-1.0, 149.5, 300.0]]
    """
    from inpaintcodec.api.arguments import as_mask, check_mask_fits
    from inpaintcodec.api.inpainting import as_picture_or_floats, inpaint_pixels, random_mask

    chosen = inpainting_model(model, tension, epsilon)
    check_ranges(random=random, seed=seed, threads=threads)
    if (mask is None) == (random is None):
        raise OptionError("give either a mask or a random percentage")
    picture = as_picture_or_floats(image, frame, max_pixels)
    if random is None:
        known = as_mask(mask, max_pixels)
    else:
        known = random_mask(picture.pixels.shape[:2], random, seed)
    check_mask_fits(known, picture)
    return inpaint_pixels(picture.pixels, known, chosen, gvo, threads).pixels
