"""``inpaintcodec info``."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from inpaintcodec import api
from inpaintcodec.cli import flags
from inpaintcodec.cli.batch import report_left_out
from inpaintcodec.cli.console import Console, describe
from inpaintcodec.cli.files import input_label, naming
from inpaintcodec.cli.flags import take
from inpaintcodec.cli.plan import Inputs, Task
from inpaintcodec.errors import InpaintCodecError
from inpaintcodec.picture import MEASUREMENT_TYPES

_CHANNELS = {1: "grey", 2: "grey", 3: "RGB", 4: "RGB"}


@flags.command("inpaintcodec info small.ipc", "inpaintcodec info -r packed --json")
@flags.together(flags.inputs, flags.reporting)
def info(**given: Any) -> int:
    """Show what .ipc files hold, and where their bytes went."""
    console = take(Console, given)
    tasks, left_out = take(Inputs, given).find([".ipc"])
    shown = [_show(task, console) for task in tasks]
    if not shown:
        console.note("found no files to describe")
    report_left_out(console, left_out)
    return 0 if all(shown) else 1


def _show(task: Task, console: Console) -> bool:
    try:
        with naming(task.source):
            about = api.info(task.read())
    except (InpaintCodecError, OSError) as error:
        console.error(describe(error))
        return False
    console.record({"input": task.source, **asdict(about)})
    if not console.json:
        console.result(input_label(task.source))
        for heading, text in _rows(about):
            console.result(f"  {heading:<12}{text}")
    return True


def _rows(about: api.Info) -> Iterator[tuple[str, str]]:
    alpha = "" if about.alpha == "none" else f" with {about.alpha} alpha"
    kind = f"{about.depth}-bit {_CHANNELS[about.channels]}{alpha}"
    if about.sample_type in MEASUREMENT_TYPES:
        kind = f"{about.sample_type} measurements"
    yield "picture", f"{about.width} x {about.height}, {kind}"
    if about.no_data is not None:
        yield "no data", str(about.no_data)
    if about.model == "exact":
        said = "lossless" if about.bound == 0 else f"within {about.bound or 0:g}"
        yield "model", "exact" + ("" if about.bound is None else f", {said}")
    else:
        parameters = {"t": about.tension, "epsilon": about.epsilon}
        details = "".join(f", {name} = {value:g}" for name, value in parameters.items() if value)
        yield "model", f"{about.model}{details}, {'with' if about.prior else 'no'} learned prior"
        yield "points", f"{about.points:,} in all planes"
        if about.reduction > 1:
            yield "planes", f"reduced, and enlarged {about.reduction:.3g} times by the decoder"
    if about.tiles > 1:
        yield "tiles", f"{about.tiles:,}"
    yield "size", f"{about.bytes:,} bytes, {about.bpp:.3f} bpp, format {about.version}"
    digits = len(f"{about.bytes:,}")
    for name, size in about.sections.items():
        if size:
            yield f"  {name}", f"{size:{digits},} {size / about.bytes:6.1%}"
