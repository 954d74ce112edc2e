"""The public ``sparsify``. It loads NumPy and the encoder when it is first called."""

from __future__ import annotations

from typing import TYPE_CHECKING

from inpaintcodec.encoder.result import Sparsified
from inpaintcodec.options import (
    DEFAULT_EPSILON,
    DEFAULT_INPAINT_MODEL,
    DEFAULT_THRESHOLD,
    EncodeOptions,
    Progress,
    inpainting_model,
)

if TYPE_CHECKING:
    from inpaintcodec.api import ImageLike


def sparsify(
    image: ImageLike,
    *,
    model: str = DEFAULT_INPAINT_MODEL,
    density: float | None = None,
    lambda_: float | None = None,
    optimizer: str | None = None,
    iterations: int | None = None,
    threshold: float = DEFAULT_THRESHOLD,
    tension: float | None = None,
    epsilon: float = DEFAULT_EPSILON,
    plain: bool = False,
    mask: ImageLike | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Sparsified:
    """Optimise the mask and the grey values of a grey picture, and return them as arrays.

    The mask is the one that ``encode`` stores, given the same model and options.

    Parameters
    ----------
    image
        A grey picture as for ``encode``, or an (H, W) array of floats on a scale of 0 to 255.
    model, tension, epsilon
        ``"laplacian"``, ``"biharmonic"``, ``"tension"`` or ``"tv"``; a fixed t for the tension
        model; ε for the TV model.
    density, lambda_, mask
        One at most: the percentage of pixels to keep; the paper's λ; the pixels to keep, so that
        only their values are optimised. With none, the mask is that of ``encode``'s quality 50.
    optimizer, iterations, threshold
        ``"ipiano"`` or ``"sppd"``; a bound on its iterations; eps_T.
    plain
        The paper's pipeline alone: the optimiser, the threshold and GVO, with no exchange.
    threads, progress
        As for ``encode``.

    Examples
    --------
    >>> import numpy as np, inpaintcodec
    >>> waves = 128 + 100 * np.sin(np.add.outer(np.arange(40) / 5, np.arange(50) / 9))
    >>> found = inpaintcodec.sparsify(waves, density=5)
    >>> len(found.values), found.mse < found.mse_mask
    (100, True)
    """
    from inpaintcodec.api.arguments import as_mask, check_mask_fits
    from inpaintcodec.api.inpainting import as_picture_or_floats, check_floats

    inpainting_model(model, tension, epsilon)  # The encoder's "auto" and "edges" are not models.
    options = EncodeOptions(
        model=model,
        density=density,
        lambda_=lambda_,
        optimizer=optimizer,
        iterations=iterations,
        threshold=threshold,
        tension=tension,
        epsilon=epsilon,
        plain=plain,
        mask=None if mask is None else as_mask(mask),
        threads=threads,
    )
    picture = as_picture_or_floats(image)
    check_floats(picture.pixels)
    check_mask_fits(options.mask, picture)

    from inpaintcodec.encoder.sparsify import sparsify_pixels

    return sparsify_pixels(picture.pixels, options, progress)
