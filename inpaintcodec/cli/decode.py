"""``inpaintcodec decode`` and ``inpaintcodec verify``."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from inpaintcodec.cli import flags
from inpaintcodec.cli.batch import Batch, Resources, report_conversion
from inpaintcodec.cli.console import Console
from inpaintcodec.cli.files import STANDARD, input_label
from inpaintcodec.cli.flags import NAME, PICTURE, take
from inpaintcodec.cli.pictures import output_format
from inpaintcodec.cli.plan import MAIN, Inputs, Outputs, Task, check_outputs
from inpaintcodec.cli.work import Product
from inpaintcodec.format.tiled import Tiled, unpack_any
from inpaintcodec.images.formats import OUTPUT_FORMATS
from inpaintcodec.measurements.mapping import HEAD_BYTES, announces_mapping
from inpaintcodec.options import DecodeOptions, Progress, parse_region
from inpaintcodec.picture import MEASUREMENT_TYPES, Picture
from inpaintcodec.runtime.limits import TILED_BYTES_PER_PIXEL, TILES_BYTES

_MASK = "mask"
_FORMAT_NAMES = [suffix[1:] for suffixes in OUTPUT_FORMATS.values() for suffix in suffixes]


@flags.command(
    "inpaintcodec decode small.ipc                  # writes small.png",
    "inpaintcodec decode small.ipc -o copy.tiff --mask points.png",
    "inpaintcodec decode small.ipc --region 8,8,32,24 -o part.png",
    "inpaintcodec decode -r packed --output-dir unpacked --format webp",
    "cat small.ipc | inpaintcodec decode - --format ppm > small.ppm",
)
@PICTURE.flag(
    "--format NAME",
    click.Choice(_FORMAT_NAMES, case_sensitive=False),
    f"One of {', '.join(OUTPUT_FORMATS)}. [default: by the suffix of -o, else png or tiff]",
)
@PICTURE.flag(
    "--mask FILE", NAME, "Also write the first plane's mask, white where a point is stored."
)
@PICTURE.flag("--region X,Y,W,H", str, "Decode only this rectangle.")
@PICTURE.flag("--preview", bool, "Write a small picture, of 256 pixels at most.")
@PICTURE.flag("--partial", bool, "Show what is left of a damaged file of tiles.")
@flags.together(flags.inputs, flags.outputs, flags.many_pictures, flags.reporting)
def decode(format: str | None, mask: str | None, region: str | None, **given: Any) -> int:
    """Turn .ipc files back into pictures.

    FILE may be - for standard input.
    """
    console, resources = take(Console, given), take(Resources, given)
    format_name = output_format(given["output"], format)
    formats = {MAIN: format_name} | ({_MASK: output_format(mask)} if mask else {})
    given["region"] = None if region is None else parse_region(region)
    is_unnamed = not format and not Path(given["output"] or "").suffix
    work = Decoding(formats, take(DecodeOptions, given), is_unnamed)
    suffix = OUTPUT_FORMATS[format_name][0]
    outputs = take(Outputs, given)
    tasks, left_out = take(Inputs, given).find([".ipc"])
    tasks = outputs.assign(list(map(_suffixed, tasks)) if is_unnamed else tasks, suffix, mask=mask)
    tasks = check_outputs(tasks, [given["files_from"]], console.json)
    return Batch(tasks, work, console, report_conversion, left_out).run(resources, _decoding_memory)


@flags.command("inpaintcodec verify small.ipc", "inpaintcodec verify -r packed --quiet")
@flags.together(flags.inputs, flags.many_pictures, flags.reporting)
def verify(**given: Any) -> int:
    """Check .ipc files by decoding them, and write nothing."""
    console, resources = take(Console, given), take(Resources, given)
    tasks, left_out = take(Inputs, given).find([".ipc"])
    work = Decoding({}, take(DecodeOptions, given))
    return Batch(tasks, work, console, _report_sound, left_out).run(resources, _decoding_memory)


@dataclass(frozen=True)
class Decoding:
    """The work of ``decode``: an .ipc file in, and out a picture for each role in ``formats``.

    Where the user named no format, it ``may_switch`` to TIFF for samples that PNG cannot hold.
    """

    formats: dict[str, str]
    options: DecodeOptions
    may_switch: bool = False

    def __call__(self, data: bytes, threads: int, progress: Progress) -> Product:
        from inpaintcodec.decoder.pipeline import decode_picture
        from inpaintcodec.images.write import picture_bytes
        from inpaintcodec.runtime.parallel import use_threads

        progress("decoding", 0.0)
        decoded = decode_picture(
            data, self.options, threads, lambda share: progress("decoding", 0.9 * share)
        )
        files, warnings = {}, decoded.picture.warnings
        for role, format_name in self.formats.items():
            progress(f"making the {format_name} file", 0.9)
            picture = (
                Picture(decoded.mask.astype("uint8") * 255) if role == _MASK else decoded.picture
            )
            if self.may_switch and picture.pixels.dtype.name in MEASUREMENT_TYPES:
                format_name = "tiff"
            with use_threads(threads):
                files[role], lost = picture_bytes(picture, format_name)
            warnings.extend(lost)
        height, width = decoded.mask.shape
        return Product(files, {"width": width, "height": height}, f"{width} x {height}", warnings)


def _suffixed(task: Task) -> Task:
    """Give the output of measurements TIFF's suffix. A pipe cannot be looked into beforehand."""
    with suppress(OSError):
        if task.source != STANDARD and (path := Path(task.source)).is_file():
            with path.open("rb") as file:
                if announces_mapping(file.read(HEAD_BYTES)):
                    return replace(task, suffix=OUTPUT_FORMATS["tiff"][0])
    return task


def _decoding_memory(data: bytes) -> int:
    file = unpack_any(data, max_pixels=None, partial=True)
    pixels = file.header.width * file.header.height
    if isinstance(file, Tiled):
        return TILES_BYTES + pixels * TILED_BYTES_PER_PIXEL
    return round(pixels * file.header.decoding_bytes)


def _report_sound(console: Console, task: Task, product: Product) -> None:
    if not (console.json or console.quiet):
        console.result(f"{input_label(task.source)}: OK")
    console.record({"input": task.source, **product.figures})
