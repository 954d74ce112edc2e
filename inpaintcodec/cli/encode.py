"""``inpaintcodec encode``."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from inpaintcodec import options as defaults
from inpaintcodec.cli import flags
from inpaintcodec.cli.batch import Batch, Resources, report_conversion
from inpaintcodec.cli.console import Console
from inpaintcodec.cli.flags import FILES, NAME, PICTURE, RESEARCH, TARGET, take
from inpaintcodec.cli.pictures import read_focus, read_mask
from inpaintcodec.cli.plan import MAIN, TRACE, Inputs, Outputs, check_outputs
from inpaintcodec.cli.work import Product
from inpaintcodec.encoder.result import Encoded, TraceRow
from inpaintcodec.errors import InpaintCodecError, OptionError
from inpaintcodec.images.formats import SUFFIXES, YIELDING_SUFFIXES
from inpaintcodec.model import ENCODER_MODELS, MODEL_NAMES
from inpaintcodec.options import Box, EncodeOptions, Progress, ReadOptions
from inpaintcodec.runtime import limits

_RELAXED = "save-relaxed"
# The points of a busy photograph. They halve for each so many steps down from quality 90.
_POINTS_PER_PIXEL_AT_90, _QUALITY_PER_HALVING = 0.75, 14
_POINTS_PER_BYTE = 1.4
_FITTING_BYTES_PER_PIXEL = 30

_targets = flags.together(
    TARGET.flag("--quality 0..100", float, "The default, at 50."),
    TARGET.flag("--size BYTES", flags.COUNT, "At most this; 20k is 20,000."),
    TARGET.flag("--bpp BITS", float, "At most this many bits a pixel."),
    TARGET.flag("--psnr DB", float, "At least this PSNR."),
    TARGET.flag("--ssimulacra2 SCORE", float, "At least this score."),
    TARGET.flag("--density PERCENT", float, "Store at most these pixels."),
    TARGET.flag("--lossless", bool, "Every sample comes back."),
    TARGET.flag("--max-error E", flags.SAMPLE, "No sample is off by more."),
)
_picture = flags.together(
    PICTURE.flag(
        "--effort 1..9", int, f"More is slower and smaller. [default: {defaults.DEFAULT_EFFORT}]"
    ),
    PICTURE.flag(
        "--tune",
        defaults.TUNINGS,
        "Which error to lower. [default: visual; psnr for measurements and research]",
    ),
    PICTURE.flag("--focus MASK", NAME, "Spend more where it is white."),
    PICTURE.flag("--model", ENCODER_MODELS, "What fills the gaps. [default: auto]"),
    PICTURE.flag("--prior/--no-prior", bool, "Use the learned prior. [default: on]", default=True),
    PICTURE.flag("--fit WxH", flags.BOX, "Scale down to fit WxH, Wx or xH."),
    PICTURE.flag(
        "--reduce/--no-reduce",
        bool,
        "On a tight budget, code smaller planes for the decoder to enlarge. [default: on]",
        default=True,
    ),
    PICTURE.flag(
        "--tile N", int, "The side of a tile, from 32 up; 0 for none. [default: by the picture]"
    ),
    PICTURE.flag("--lossy-alpha", bool, "Inpaint transparency, which is otherwise exact."),
    PICTURE.flag(
        "--no-data V",
        flags.SAMPLE,
        "Keep this value exactly where it is. [default: a GeoTIFF's; 0 in depth frames]",
    ),
    flags.frame,
    PICTURE.flag("--keep-metadata", bool, "Keep EXIF, XMP, resolution and text."),
    PICTURE.flag("--strip", bool, "Convert to sRGB, and store no metadata."),
)
_research = flags.together(
    flags.tension(RESEARCH, default="chosen for the picture"),
    flags.epsilon,
    RESEARCH.flag("--lambda lambda_ L", float, "The paper's λ, as target."),
    RESEARCH.flag(
        "--optimizer", defaults.OPTIMIZERS, "What finds the mask. [default: ipiano; sppd for tv]"
    ),
    RESEARCH.flag("--iterations N", int, "Bound its outer iterations."),
    RESEARCH.flag(
        "--threshold EPS_T", float, f"Binarise here. [default: {defaults.DEFAULT_THRESHOLD}]"
    ),
    RESEARCH.flag("--plain", bool, "The paper's pipeline alone: no exchange and no prior."),
    RESEARCH.flag("--mask FILE", NAME, "Store its white or non-zero pixels."),
    RESEARCH.flag("--trace FILE.csv", NAME, "Write each iteration's energy, density and time."),
    RESEARCH.flag("--save-relaxed FILE.npy", NAME, "Write the mask as it is before binarising."),
)


@flags.command(
    "inpaintcodec encode photo.png                  # writes photo.ipc",
    "inpaintcodec encode photo.jpg --size 20k -o small.ipc",
    "inpaintcodec encode -r photos --output-dir packed --quality 70",
    "inpaintcodec encode -r phone --output-dir web --fit 1600x1600 --size 100k",
    "cat photo.png | inpaintcodec encode - > photo.ipc",
)
@flags.together(_targets, _picture, flags.inputs, flags.outputs)
@FILES.flag("--keep-suffix", bool, "Name the output a.jpg.ipc, and not a.ipc.")
@flags.together(flags.many_pictures, flags.reporting, _research)
def encode(mask: str | None, trace: str | None, save_relaxed: str | None, **given: Any) -> int:
    """Compress pictures to .ipc files.

    Reads PNG, JPEG, TIFF, WebP, AVIF, JPEG XL, JPEG 2000, BMP, GIF, PNM, QOI, TGA and NPY.
    Signed, 32-bit and float samples are lossless by default. FILE may be - for standard input.
    """
    focus = given.pop("focus")
    given["research"] = bool(trace or save_relaxed or given["threshold"] or mask)
    console, resources = take(Console, given), take(Resources, given)
    options, reading = take(EncodeOptions, given), take(ReadOptions, given | {"measurements": True})
    extras = {TRACE: trace, _RELAXED: save_relaxed}
    if mask and (trace or save_relaxed):
        raise OptionError("with --mask there is no search to trace, and no relaxed mask to save")
    outputs = take(Outputs, given)
    tasks, left_out = take(Inputs, given).find(SUFFIXES, YIELDING_SUFFIXES)
    tasks = outputs.assign(tasks, ".ipc", **extras)
    tasks = check_outputs(tasks, [mask, focus, given["files_from"]], console.json)
    if mask:
        options = replace(options, mask=read_mask(mask, options.max_pixels, console))
    if focus:
        options = replace(options, focus=read_focus(focus, options.max_pixels, console))
    roles = [role for role, name in extras.items() if name]
    work = Encoding(options, reading, roles, console.json, given["fit"])
    return Batch(tasks, work, console, report_conversion, left_out).run(resources, work.memory_for)


@dataclass(frozen=True)
class Encoding:
    """The work of ``encode``: a picture file in, and out an .ipc file and the ``extras``."""

    options: EncodeOptions
    reading: ReadOptions
    extras: Sequence[str] = ()
    mse: bool = False
    fit: Box | None = None
    compile_ahead = "for_encoding"

    def memory_for(self, data: bytes) -> int:
        """Estimate from its header the memory that a picture takes, if it is a busy one."""
        from inpaintcodec.images.read import declared_pixels

        pixels = declared_pixels(data) or 1  # Whatever is wrong with a file, the worker will say.
        coded = min(pixels, self.fit.width * self.fit.height) if self.fit else pixels
        encoding = coded * limits.encoding_bytes(_points_per_pixel(self.options, coded))
        # A smaller picture may be a drawing, which is not tiled.
        is_large = coded > limits.MOST_EDGE_PIXELS
        if is_large and self.options.tile != 0 and self.options.chooses_freely:
            encoding = limits.TILES_BYTES + coded * limits.TILED_BYTES_PER_PIXEL
        return round(max(encoding, pixels * _FITTING_BYTES_PER_PIXEL))

    def __call__(self, data: bytes, threads: int, progress: Progress) -> Product:
        from inpaintcodec.api.arguments import fit_picture, take_picture

        picture, options = fit_picture(take_picture(data, self.reading), self.options, self.fit)

        from inpaintcodec.encoder.pipeline import encode_picture

        options = replace(options, threads=threads)
        encoded = encode_picture(picture, options, progress, mse=self.mse)
        makers = {TRACE: _trace_file, _RELAXED: _relaxed_file}
        files = {MAIN: encoded.data} | {role: makers[role](encoded) for role in self.extras}
        height, width = picture.pixels.shape[:2]
        figures = _figures(encoded, width * height)
        warnings = [*picture.warnings, *encoded.warnings]
        if len(encoded.data) > len(data):
            sizes = f"{len(encoded.data):,} bytes against {len(data):,}"
            warnings.append(f"the output is larger than the input: {sizes}")
        return Product(files, figures, _summary(figures), warnings, picture.dropped_date_or_place)


def _points_per_pixel(options: EncodeOptions, pixels: int) -> float:
    quality = defaults.DEFAULT_QUALITY if options.quality is None else options.quality
    if (size := options.most_bytes(pixels)) is not None:
        return min(_POINTS_PER_BYTE * min(size, pixels) / pixels, 1)
    if options.density:
        return min(3 * options.density / 100, 1)
    if options.psnr or options.ssimulacra2 or options.lambda_:
        quality = 90  # Only the pixels can tell, so a high one is the safe guess.
    return _POINTS_PER_PIXEL_AT_90 * 2 ** ((quality - 90) / _QUALITY_PER_HALVING)


def _summary(figures: dict[str, Any]) -> str:
    parts, model = ["{bytes:,} bytes, {bpp:.3f} bpp".format(**figures)], figures["model"]
    if model == "exact" and not figures["max_error"]:
        parts.append("exact")
    else:
        parts.append(f"{figures['psnr']:.2f} dB" if figures["max_error"] else "exact colours")
        if figures["ssimulacra2"] is not None:
            parts.append(f"score {figures['ssimulacra2']:.1f}")
        if model in MODEL_NAMES:  # Other files spend few of their bytes on points.
            share = f"{figures['density']:.2f}" if figures["density"] >= 0.01 else "under 0.01"
            parts.append(f"{share}% of pixels")
        greatest = figures["max_error"]
        greatest = greatest if isinstance(greatest, int) else f"{greatest:.6g}"
        parts.append(f"within {greatest}" if model == "exact" else model)
        if figures["rms_error"] is not None:
            parts.append(f"RMS error {figures['rms_error']:.4g}")
            parts += [f"at most {greatest}"] * (model != "exact")
    if figures["no_data"] is not None:
        parts.append(f"no data at {figures['no_data']}")
    return ", ".join(parts)


def _figures(encoded: Encoded, pixels: int) -> dict[str, Any]:
    return {
        "bytes": len(encoded.data),
        "bpp": 8 * len(encoded.data) / pixels,
        "psnr": float(encoded.psnr),
        "ssimulacra2": encoded.score,
        "density": float(encoded.density),
        "mse_mask": float(encoded.mse_mask),
        "mse_gvo": float(encoded.mse_gvo),
        "model": encoded.model,
        "max_error": encoded.peak_error,
        "rms_error": encoded.rms_error,
        "no_data": encoded.no_data,
        "lambda": encoded.lambda_,
    }


def _trace_file(encoded: Encoded) -> bytes:
    rows = [[name.rstrip("_") for name in TraceRow._fields], *encoded.trace]
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def _relaxed_file(encoded: Encoded) -> bytes:
    import numpy as np

    if encoded.relaxed is None:
        raise InpaintCodecError("it has tiles or needed no search, so it has no relaxed mask")
    file = io.BytesIO()
    np.save(file, encoded.relaxed)
    return file.getvalue()
