"""``inpaintcodec view``."""

import os
import sys
from typing import Any

from inpaintcodec.cli import files, flags
from inpaintcodec.cli.batch import report_left_out
from inpaintcodec.cli.console import Console, describe
from inpaintcodec.cli.files import input_label
from inpaintcodec.cli.flags import GENERAL, NAME, PICTURE, take
from inpaintcodec.cli.pictures import read_reference
from inpaintcodec.cli.plan import MAIN, Inputs, Task, check_outputs
from inpaintcodec.errors import InpaintCodecError, OptionError
from inpaintcodec.format.metadata import unpack_metadata
from inpaintcodec.format.tiled import Tiled, unpack_any
from inpaintcodec.images.output import Output
from inpaintcodec.options import ReadOptions
from inpaintcodec.picture import Picture
from inpaintcodec.runtime.limits import check_size

# A browser gives the decoder less memory than a process has.
_MAX_PIXELS = 64_000_000


@flags.command(
    "inpaintcodec view photo.ipc                    # opens a browser",
    "inpaintcodec view photo.ipc --original photo.png",
    "inpaintcodec view -r packed -o album.html",
)
@PICTURE.flag("--original FILE", NAME, "Compare with this picture.")
@flags.frame
@flags.inputs
@flags.output("Write the page to FILE, replacing it, and do not open it. - is standard output.")
@flags.max_pixels(_MAX_PIXELS)
@GENERAL.flag("-q --quiet", bool, "Print no summary or warning.")
def view(output: str | None, original: str | None, **given: Any) -> int:
    """Show .ipc files, and their stored points, in one web page that works offline."""
    from inpaintcodec.cli.viewer import open_in_browser, page_bytes

    console, reading = take(Console, given), take(ReadOptions, given | {"measurements": True})
    if reading.frame is not None and not original:
        raise OptionError("--frame chooses a frame of the --original")
    tasks, left_out = take(Inputs, given).find([".ipc"])
    report_left_out(console, left_out)
    if not tasks:
        raise InpaintCodecError("found no files to show")
    sources = [*(task.source for task in tasks), *filter(None, [original])]
    _check_output(output, sources)
    picture = read_reference(original, reading, console) if original else None
    shown = []
    for task in tasks:
        try:
            data = _read(task, picture, reading.max_pixels, console)
            shown.append((input_label(task.source), data))
        except (InpaintCodecError, OSError) as error:
            console.error(describe(error))
    if not shown:
        return 1
    named = (input_label(original), picture) if original and picture else None
    page = page_bytes(shown, named, reading.max_pixels)
    if output:
        files.write_outputs({output: Output(page, _most_private(sources))})
    place = files.output_label(output) if output else open_in_browser(page)
    console.note(f"{place}: {len(shown)} picture{'s' * (len(shown) > 1)}, {len(page):,} bytes")
    return 0 if len(shown) == len(tasks) else 1


def _check_output(output: str | None, sources: list[str]) -> None:
    if output and os.path.isdir(output):  # noqa: PTH112  (pathlib raises on some names)
        raise OptionError(f"{output} is a folder; name the page, as in -o page.html")
    if output and output.lower().endswith(".ipc"):
        raise OptionError(f"{output}: the output is a web page; name it .html")
    if output and files.is_terminal(output, sys.stdout):
        raise OptionError("will not write a page to a terminal; use a file or a pipe")
    writing = Task(sources[0], outputs={MAIN: output} if output else {})
    if refusal := check_outputs([writing], sources[1:], json=False)[0].refusal:
        raise InpaintCodecError(refusal)


def _read(task: Task, original: Picture | None, max_pixels: int, console: Console) -> bytes:
    """Return a file that passes the checks that need no decoding. The page makes the others."""
    with files.naming(task.source):
        data = task.read()
        contents = unpack_any(data, max_pixels, partial=True)
        unpack_metadata(contents.metadata or b"")
        size = contents.header.width, contents.header.height
        check_size(*size, max_pixels, bytes_per_pixel=0)  # The memory is the browser's.
        if original and size != (other := original.pixels.shape[1::-1]):
            raise InpaintCodecError("it is {} x {}, and the original {} x {}".format(*size, *other))
    if isinstance(contents, Tiled) and contents.is_damaged:
        lost = f"{len(contents.lost)} of its {contents.grid.count} tiles are lost"
        console.warn(task.source, [f"it is damaged, and {lost}"])
    return data


def _most_private(names: list[str]) -> os.stat_result | None:
    """The page holds every input, so it may be no more readable than any of them."""
    statuses = filter(None, map(files.status_of, names))
    return min(statuses, key=lambda status: status.st_mode & 0o044, default=None)
