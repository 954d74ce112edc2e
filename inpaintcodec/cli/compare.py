"""``inpaintcodec compare``."""

from dataclasses import dataclass, replace
from typing import Any

import click

from inpaintcodec.cli import flags
from inpaintcodec.cli.batch import Batch, Resources, report_measurement
from inpaintcodec.cli.console import Console
from inpaintcodec.cli.flags import PICTURE, flag, switch, take
from inpaintcodec.cli.pictures import Reading, output_format
from inpaintcodec.cli.plan import MAIN, single_task
from inpaintcodec.cli.work import Product
from inpaintcodec.errors import ImageError
from inpaintcodec.options import Box, Progress
from inpaintcodec.picture import Picture


@click.command(
    cls=flags.Command,
    examples=[
        "inpaintcodec compare photo.png photo.ipc -o sheet.png",
        "inpaintcodec compare photo.png photo.ipc --peers --json",
    ],
)
@click.argument("original", type=flags.NAME)
@click.argument("file", type=flags.NAME, metavar="FILE.ipc")
@switch(PICTURE, "--peers", help="Add JPEG, JPEG 2000, WebP, AVIF and JPEG XL at the same size.")
@flags.frame
@flag(PICTURE, "--fit", type=flags.BOX, metavar="WxH", help="Scale the original, as encode did.")
@switch(PICTURE, "--strip", help="Convert the original to sRGB, as encode --strip did.")
@flags.output("Draw the original, the mask, the result and its error here.")
@flags.together(flags.one_picture, flags.reporting)
def compare(original: str, file: str, output: str | None, peers: bool, **given: Any) -> int:
    """Measure an .ipc file against its original, and draw both."""
    console, resources = take(Console, given), take(Resources, given)
    reading = take(Reading, given | {"measurements": True})
    format_name = output_format(output) if output else None
    tasks = single_task(file, output, also_read=original, json=console.json)
    picture = reading.read_reference(original, console)
    work = Comparing(picture, peers, format_name, reading.max_pixels, given["fit"])
    return Batch(tasks, work, console, report_measurement).run(resources)


@dataclass(frozen=True)
class Comparing:
    """The work of ``compare``. Without a ``format_name``, it draws no sheet."""

    original: Picture
    peers: bool
    format_name: str | None
    max_pixels: int
    fit: Box | None = None

    def __call__(self, data: bytes, threads: int, progress: Progress) -> Product:
        from inpaintcodec.cli import sheet
        from inpaintcodec.decoder.pipeline import decode_picture
        from inpaintcodec.images.fit import fitted
        from inpaintcodec.images.write import picture_bytes
        from inpaintcodec.measurements.fidelity import as_greys, errors_of
        from inpaintcodec.measurements.values import is_measurement
        from inpaintcodec.runtime.parallel import use_threads

        progress("decoding", 0.0)
        decoded = decode_picture(data, max_pixels=self.max_pixels, threads=threads)
        result, no_data, errors = decoded.picture.pixels, decoded.picture.no_data, None
        if result.dtype != self.original.pixels.dtype:
            raise ImageError("the two pictures differ in size, channels or depth")
        original = (fitted(self.original, self.fit, no_data) if self.fit else self.original).pixels
        if is_measurement(original) and original.shape == result.shape:
            errors = errors_of(original, result, no_data)
            original, result = (as_greys(one, original, no_data) for one in (original, result))
        with use_threads(threads):
            ours = sheet.measure("inpaintcodec", len(data), original, result)
            contest = sheet.run_peers(original, len(data), progress) if self.peers else ([], [])
        peers, warnings = contest
        if errors:
            true = {"psnr": errors.psnr, "rms_error": errors.rms, "max_error": errors.greatest}
            ours = replace(ours, figures=ours.figures | true)
        files = {}
        if self.format_name:
            progress("drawing", 0.9)
            drawing = sheet.draw(original, decoded.mask, ours, peers)
            files[MAIN], _ = picture_bytes(Picture(drawing), self.format_name)
        figures = {**ours.figures, "peers": {peer.name: peer.figures for peer in peers}}
        lines = [f"{entry.name}: {entry.caption}" for entry in (ours, *peers)]
        if errors:
            lines[0] += f", RMS error {errors.rms:.4g}, at most {errors.greatest:.6g}"
        return Product(files, figures, "\n".join(lines), warnings)
