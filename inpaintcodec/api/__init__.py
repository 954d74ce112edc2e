"""The public functions ``encode``, ``decode`` and ``info``.

Each imports its pipeline when it is first called, so that importing the package, ``--help`` and
``info`` load neither NumPy nor Numba.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from inpaintcodec.api.description import Info, describe
from inpaintcodec.errors import FormatError
from inpaintcodec.options import (
    DEFAULT_EFFORT,
    DEFAULT_EPSILON,
    DEFAULT_MAX_PIXELS,
    DEFAULT_THRESHOLD,
    EncodeOptions,
    Progress,
    check_ranges,
    parse_box,
    parse_count,
    parse_region,
)

if TYPE_CHECKING:
    import os

    import numpy as np
    from PIL import Image

    ImageLike = np.ndarray | Image.Image | str | os.PathLike[str] | bytes


def encode(
    image: ImageLike,
    *,
    quality: float | None = None,
    size: int | str | None = None,
    bpp: float | None = None,
    psnr: float | None = None,
    ssimulacra2: float | None = None,
    density: float | None = None,
    lossless: bool = False,
    max_error: float | None = None,
    no_data: float | None = None,
    effort: int = DEFAULT_EFFORT,
    tune: str | None = None,
    focus: ImageLike | None = None,
    model: str = "auto",
    tension: float | None = None,
    prior: bool = True,
    fit: tuple[int | None, int | None] | str | None = None,
    reduce: bool = True,
    tile: int | None = None,
    lossy_alpha: bool = False,
    frame: int | None = None,
    keep_metadata: bool = False,
    strip: bool = False,
    lambda_: float | None = None,
    epsilon: float = DEFAULT_EPSILON,
    threshold: float = DEFAULT_THRESHOLD,
    optimizer: str | None = None,
    iterations: int | None = None,
    plain: bool = False,
    mask: ImageLike | None = None,
    threads: int | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    progress: Progress | None = None,
) -> bytes:
    """Compress a picture, and return the bytes of an .ipc file.

    Parameters
    ----------
    image
        A uint8 or uint16 array, (H, W) for grey or (H, W, C) for grey with alpha, RGB and RGBA.
        Or (H, W) measurements: int8, int16, int32, uint32, float32 or float64, which are lossless
        unless a target is given. A masked array's mask counts as no-data.
        Or a Pillow image, or the path or bytes of a picture file.
    quality, size, bpp, psnr, ssimulacra2, density, lambda_
        The target, one at most: 0 to 100 (the default, 50); bytes, as a number or as ``"20k"``;
        bits a pixel; decibels; a score up to 100; the percentage of pixels stored; the paper's λ.
    lossless, max_error
        Targets too: every sample comes back; no colour sample is off by more than this.
    no_data
        A sample that stands for no measurement. Its pixels keep it, and no other takes it. The
        default is a GeoTIFF's own.
    effort
        1 to 9. More is slower, and gives a smaller file.
    tune
        ``"visual"`` lowers the error that the eye sees, and ``"psnr"`` squared error. The default
        is the first, but for ``psnr``, ``density``, research options and 16-bit grey.
    focus
        A grey picture or an (H, W) array, of floats from 0 to 1 or of samples. An error where it
        is white counts ten times one where it is black.
    model, tension, epsilon
        ``"auto"``, ``"laplacian"``, ``"biharmonic"``, ``"tension"``, ``"tv"`` or ``"edges"``; a
        fixed t for the tension model; ε for the TV model. ``"auto"`` may give an exact file.
    prior
        False turns the learned prior off.
    fit
        First scale the picture down to fit (width, height), or ``"1600x1200"``. It never grows.
        ``(320, None)`` or ``"320x"`` bounds one side.
    reduce
        False keeps the planes at full size, where a tight budget would code smaller ones.
    tile
        The side of a tile, from 32 up, or 0 for none. By default large pictures are tiled.
    lossy_alpha
        Inpaint the alpha channel too, where the default stores it exactly.
    frame, keep_metadata, strip
        Which frame or band of a file, from 0; keep EXIF, XMP, resolution and text; convert to
        sRGB and store no metadata, not even a GeoTIFF's.
    threshold, optimizer, iterations, plain
        eps_T; ``"ipiano"`` or ``"sppd"``; a bound on its iterations; the paper's pipeline alone.
    mask
        The pixels to store: the non-zero ones of an array or .npy, or a picture's white ones.
    threads
        How many to use; by default one a core. The bytes do not depend on it.
    max_pixels
        Larger pictures raise ``LimitError``.
    progress
        Called on this thread with the stage's name and the share of the work done, 0 to 1. An
        exception that it raises stops the encoder and comes out of this call.

    Examples
    --------
    >>> import numpy as np, inpaintcodec
    >>> ramp = np.add.outer(np.arange(48), np.arange(64)).astype(np.uint8)
    >>> len(inpaintcodec.encode(ramp, size=100, effort=1)) <= 100
    True
    """
    from inpaintcodec.api.arguments import as_focus, as_mask, fit_picture, take_picture, warn

    options = EncodeOptions(
        quality=quality,
        size=parse_count(size) if isinstance(size, str) else size,
        bpp=bpp,
        psnr=psnr,
        ssimulacra2=ssimulacra2,
        density=density,
        lambda_=lambda_,
        lossless=lossless,
        max_error=max_error,
        no_data=no_data,
        effort=effort,
        tune=tune,
        focus=None if focus is None else as_focus(focus, max_pixels),
        model=model,
        tension=tension,
        epsilon=epsilon,
        threshold=threshold,
        optimizer=optimizer,
        iterations=iterations,
        plain=plain,
        prior=prior,
        reduce=reduce,
        tile=tile,
        mask=None if mask is None else as_mask(mask, max_pixels),
        lossy_alpha=lossy_alpha,
        threads=threads,
        max_pixels=max_pixels,
    )
    box = None if fit is None else parse_box(fit)
    picture = take_picture(image, frame, keep_metadata, strip, max_pixels, options)
    picture, options = fit_picture(picture, options, box)
    warn(image, picture.warnings)

    from inpaintcodec.encoder.pipeline import encode_without_figures

    data, notes = encode_without_figures(picture, options, progress)
    warn(image, notes)
    return data


def decode(
    data: bytes,
    *,
    region: tuple[int, int, int, int] | str | None = None,
    preview: bool = False,
    partial: bool = False,
    threads: int | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> np.ndarray:
    """Return the pixels of an .ipc file, in the shape and type that were encoded.

    Parameters
    ----------
    data
        The whole file. Anything else raises ``FormatError``.
    region
        Return only the rectangle (x, y, width, height). Tiles outside it are not decoded.
    preview
        Return a picture that fits 256 × 256: the file's own preview, if it has one.
    partial
        Return what is left of a tiled file that is damaged or cut short, and log a warning.
    threads, max_pixels
        As for ``encode``.

    Examples
    --------
    >>> import numpy as np, inpaintcodec
    >>> pixels = inpaintcodec.decode(inpaintcodec.encode(np.zeros((20, 30, 3), np.uint8)))
    >>> pixels.shape, pixels.dtype.name
    ((20, 30, 3), 'uint8')
    """
    from inpaintcodec.decoder.pipeline import decode_picture

    check_ranges(threads=threads, max_pixels=max_pixels)
    rectangle = None if region is None else parse_region(region)
    picture, _ = decode_picture(
        _as_bytes(data), max_pixels, threads, region=rectangle, preview=preview, partial=partial
    )
    if picture.flaws:
        from inpaintcodec.api.arguments import warn

        warn(data, picture.flaws)
    return picture.pixels


def info(data: bytes) -> Info:
    """Check the checksum of an .ipc file and describe it, without decoding it.

    Examples
    --------
    >>> import numpy as np, inpaintcodec
    >>> about = inpaintcodec.info(inpaintcodec.encode(np.zeros((20, 30), np.uint16)))
    >>> about.width, about.height, about.depth
    (30, 20, 16)
    """
    return describe(_as_bytes(data))


def _as_bytes(data: bytes) -> bytes:
    try:
        return bytes(memoryview(data))
    except TypeError:
        raise FormatError(f"expected the bytes of a file, not {type(data).__name__}") from None
