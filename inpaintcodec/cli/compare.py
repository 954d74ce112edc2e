"""``inpaintcodec compare``."""

from typing import Any

import click

from inpaintcodec.cli import flags
from inpaintcodec.cli.batch import Batch, Resources, report_measurement
from inpaintcodec.cli.console import Console
from inpaintcodec.cli.flags import PICTURE, take
from inpaintcodec.cli.pictures import output_format, read_reference
from inpaintcodec.cli.plan import MAIN, single_task
from inpaintcodec.cli.work import Product
from inpaintcodec.options import DecodeOptions, Progress, ReadOptions
from inpaintcodec.runtime.parallel import use_threads


@flags.command(
    "inpaintcodec compare photo.png photo.ipc -o sheet.png",
    "inpaintcodec compare photo.png photo.ipc --peers --json",
)
@click.argument("original", type=flags.NAME)
@click.argument("file", type=flags.NAME, metavar="FILE.ipc")
@PICTURE.flag("--peers", bool, "Add JPEG, JPEG 2000, WebP, AVIF and JPEG XL at the same size.")
@flags.frame
@PICTURE.flag("--fit WxH", flags.BOX, "Scale the original, as encode did.")
@PICTURE.flag("--strip", bool, "Convert the original to sRGB, as encode --strip did.")
@flags.output("Draw the original, the mask, the result and its error here.")
@flags.together(flags.one_picture, flags.reporting)
def compare(original: str, file: str, output: str | None, peers: bool, **given: Any) -> int:
    """Measure an .ipc file against its original, and draw both."""
    console, resources = take(Console, given), take(Resources, given)
    reading = take(ReadOptions, given | {"measurements": True})
    format_name = output_format(output) if output else None
    tasks = single_task(file, output, also_read=original, json=console.json)
    picture = read_reference(original, reading, console)

    def work(data: bytes, threads: int, progress: Progress) -> Product:
        from inpaintcodec.cli import sheet
        from inpaintcodec.decoder.pipeline import decode_picture
        from inpaintcodec.images.write import picture_bytes

        progress("decoding", 0.0)
        result, mask = decode_picture(data, DecodeOptions(reading.max_pixels), threads)
        with use_threads(threads):
            seen, ours = sheet.measure_ours(len(data), picture, result, given["fit"])
            others, warnings = sheet.run_peers(seen, len(data), progress) if peers else ([], [])
        files = {}
        if format_name:
            progress("drawing", 0.9)
            files[MAIN], _ = picture_bytes(sheet.draw(seen, mask, ours, others), format_name)
        figures = {**ours.figures, "peers": {peer.name: peer.figures for peer in others}}
        lines = [f"{entry.name}: {entry.caption}{entry.errors}" for entry in (ours, *others)]
        return Product(files, figures, "\n".join(lines), warnings)

    return Batch(tasks, work, console, report_measurement).run(resources)
