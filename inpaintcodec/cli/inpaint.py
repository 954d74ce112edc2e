"""``inpaintcodec inpaint``."""

from dataclasses import replace
from typing import Any

import click

from inpaintcodec import options as defaults
from inpaintcodec.cli import flags
from inpaintcodec.cli.batch import Batch, Resources, report_measurement
from inpaintcodec.cli.console import Console
from inpaintcodec.cli.flags import NAME, PICTURE, take
from inpaintcodec.cli.pictures import output_format, read_mask
from inpaintcodec.cli.plan import MAIN, single_task
from inpaintcodec.cli.work import Product
from inpaintcodec.errors import OptionError
from inpaintcodec.model import MODEL_NAMES
from inpaintcodec.options import Progress, ReadOptions, check_ranges, inpainting_model


@flags.command(
    "inpaintcodec inpaint photo.png --mask known.png -o filled.png",
    "inpaintcodec inpaint photo.png --random 10 --seed 1 --model biharmonic --gvo -o out.png",
)
@click.argument("image", type=flags.NAME)
@PICTURE.flag("--mask FILE", NAME, "White marks the known pixels.")
@PICTURE.flag("--random PERCENT", float, "Or draw them at random.")
@PICTURE.flag("--seed N", int, "The seed of that draw.", default=0)
@PICTURE.flag(
    "--model", MODEL_NAMES, "What fills the gaps.", default=defaults.DEFAULT_INPAINT_MODEL
)
@flags.tension(PICTURE, default=f"{defaults.DEFAULT_INPAINT_TENSION:g}")
@PICTURE.flag("--gvo", bool, "First tune the known values for the least error.")
@flags.output("Write the filled picture here, in the format of its suffix.", required=True)
@flags.together(flags.frame, flags.epsilon, flags.one_picture, flags.reporting)
def inpaint(
    image: str, mask: str | None, random: float | None, seed: int, output: str, **given: Any
) -> int:
    """Fill a picture from some of its pixels, and print the MSE."""
    console, resources = take(Console, given), take(Resources, given)
    reading, format_name = take(ReadOptions, given), output_format(output)
    model = inpainting_model(given["model"], given["tension"], given["epsilon"])
    check_ranges(random=random, seed=seed)
    if (mask is None) == (random is None):
        raise OptionError("give either --mask or --random")
    tasks = single_task(image, output, also_read=mask, json=console.json)
    marked = read_mask(mask, reading.max_pixels, console) if mask else None

    def work(data: bytes, threads: int, progress: Progress) -> Product:
        from inpaintcodec.api.arguments import check_mask_fits, take_picture
        from inpaintcodec.api.inpainting import inpaint_pixels, random_mask
        from inpaintcodec.images.write import picture_bytes

        picture = take_picture(data, reading)
        check_mask_fits(marked, picture)
        known = random_mask(picture.pixels.shape, random or 0, seed) if marked is None else marked
        progress("inpainting", 0.0)
        pixels, mse = inpaint_pixels(picture.pixels, known, model, given["gvo"], threads)
        file, lost = picture_bytes(replace(picture, pixels=pixels), format_name)
        figures = {"mse": mse, "density": 100 * float(known.mean()), "model": model.name}
        return Product({MAIN: file}, figures, f"MSE {mse:.4f}", picture.warnings + lost)

    return Batch(tasks, work, console, report_measurement).run(resources)
