"""The public functions.

Each imports its pipeline when it is first called, so that importing the package, ``--help`` and
``info`` load neither NumPy nor Numba.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from inpaintcodec import options
from inpaintcodec.api.description import Info, describe
from inpaintcodec.encoder.result import Sparsified
from inpaintcodec.errors import FormatError, OptionError
from inpaintcodec.options import DecodeOptions, Progress, ReadOptions, check_ranges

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
    effort: int = options.DEFAULT_EFFORT,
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
    epsilon: float = options.DEFAULT_EPSILON,
    threshold: float = options.DEFAULT_THRESHOLD,
    optimizer: str | None = None,
    iterations: int | None = None,
    plain: bool = False,
    mask: ImageLike | None = None,
    threads: int | None = None,
    max_pixels: int = options.DEFAULT_MAX_PIXELS,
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
        1 to 9. More is slower, and gives a smaller file. For photographs, 2 equals 1, 4 equals 3,
        6 equals 7 and 8 equals 9.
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
    from inpaintcodec.api.arguments import encode_options, fit_picture, take_picture, warn

    asked = encode_options(locals())
    reading = ReadOptions(frame, keep_metadata, strip, max_pixels, measurements=True)
    box = None if fit is None else options.parse_box(fit)
    picture, asked = fit_picture(take_picture(image, reading, asked.no_data), asked, box)
    warn(image, picture.warnings)

    from inpaintcodec.encoder.pipeline import encode_without_figures

    data, notes = encode_without_figures(picture, asked, progress)
    warn(image, notes)
    return data


def decode(
    data: bytes,
    *,
    region: tuple[int, int, int, int] | str | None = None,
    preview: bool = False,
    partial: bool = False,
    threads: int | None = None,
    max_pixels: int = options.DEFAULT_MAX_PIXELS,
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

    check_ranges(threads=threads)
    rectangle = None if region is None else options.parse_region(region)
    asked = DecodeOptions(max_pixels, rectangle, preview, partial)
    picture, _ = decode_picture(_as_bytes(data), asked, threads)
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


def inpaint(
    image: ImageLike,
    mask: ImageLike | None = None,
    *,
    random: float | None = None,
    seed: int = 0,
    model: str = options.DEFAULT_INPAINT_MODEL,
    tension: float | None = None,
    epsilon: float = options.DEFAULT_EPSILON,
    gvo: bool = False,
    frame: int | None = None,
    threads: int | None = None,
    max_pixels: int = options.DEFAULT_MAX_PIXELS,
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

    chosen = options.inpainting_model(model, tension, epsilon)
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


def sparsify(
    image: ImageLike,
    *,
    model: str = options.DEFAULT_INPAINT_MODEL,
    density: float | None = None,
    lambda_: float | None = None,
    optimizer: str | None = None,
    iterations: int | None = None,
    threshold: float = options.DEFAULT_THRESHOLD,
    tension: float | None = None,
    epsilon: float = options.DEFAULT_EPSILON,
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
    from inpaintcodec.api.arguments import check_mask_fits, encode_options
    from inpaintcodec.api.inpainting import as_picture_or_floats, check_floats

    options.inpainting_model(model, tension, epsilon)  # This refuses "auto" and "edges".
    asked = encode_options(locals())
    picture = as_picture_or_floats(image)
    check_floats(picture.pixels)
    check_mask_fits(asked.mask, picture)

    from inpaintcodec.encoder.sparsify import sparsify_pixels

    return sparsify_pixels(picture.pixels, asked, progress)


def _as_bytes(data: bytes) -> bytes:
    try:
        return bytes(memoryview(data))
    except TypeError:
        raise FormatError(f"expected the bytes of a file, not {type(data).__name__}") from None
