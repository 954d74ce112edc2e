"""Flags that several commands share, and the layout of ``--help``."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

import click

from inpaintcodec.errors import OptionError
from inpaintcodec.options import DEFAULT_EPSILON, DEFAULT_MAX_PIXELS, parse_box, parse_count

Decorator = Callable[[Any], Any]
Bundle = TypeVar("Bundle")

TARGET = "Target (one at most)"
PICTURE = "Picture"
FILES = "Files"
RESOURCES = "Resources"
GENERAL = "Options"
RESEARCH = "Research options"
_SECTIONS = (TARGET, PICTURE, FILES, RESOURCES, GENERAL, RESEARCH)


class _Flag(click.Option):
    def __init__(self, *arguments: Any, section: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.section = section


class Command(click.Command):
    """A command whose help starts with examples, and lists its flags in sections."""

    def __init__(self, *arguments: Any, examples: list[str], **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self._examples = examples

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the examples, then the description."""
        with formatter.section("Examples"):
            for example in self._examples:
                formatter.write(f"  {example}\n")
        super().format_help_text(ctx, formatter)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write each section that has a flag."""
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        for section in _SECTIONS:
            flags = [each for each in options if getattr(each, "section", GENERAL) == section]
            if rows := [row for each in flags if (row := each.get_help_record(ctx))]:
                with formatter.section(section):
                    formatter.write_dl(rows, col_max=24)


class Group(click.Group, Command):
    """The top command, with examples first too."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the commands before the flags."""
        self.format_commands(ctx, formatter)
        Command.format_options(self, ctx, formatter)

    def list_commands(self, ctx: click.Context) -> list[str]:
        """Keep the order in which they were added, the commonest first."""
        return list(self.commands)


class _Parsed(click.ParamType):
    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(str(value))
        except OptionError as error:
            self.fail(str(error), param, ctx)


class _Name(click.Path):
    """A file's name, which a shell can complete. Problems with the file are not misuse."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if not value:
            self.fail("the name is empty", param, ctx)
        return str(value)


def _parse_sample(text: str) -> float:
    """Read a number. A whole one becomes an ``int``, so that reports print it as one."""
    try:
        value = float(text)
    except ValueError:
        raise OptionError(f"{text!r} is not a number such as 2, 0.05 or -9999") from None
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


BOX = _Parsed("box", parse_box)
COUNT = _Parsed("count", parse_count)
SAMPLE = _Parsed("number", _parse_sample)
NAME = _Name()


def flag(section: str, *names: str, **settings: Any) -> Decorator:
    """Declare a flag in a section of the help."""
    return click.option(*names, cls=_Flag, section=section, **settings)


def switch(section: str, *names: str, help: str) -> Decorator:
    """Declare a flag that takes no value."""
    return flag(section, *names, is_flag=True, help=help)


def together(*decorators: Decorator) -> Decorator:
    """Make one decorator of several, in the order in which they would be stacked."""

    def decorate(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def take(kind: type[Bundle], given: dict[str, Any]) -> Bundle:
    """Build a dataclass from those of the ``given`` flags that are named as its fields."""
    names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    return kind(**{name: given[name] for name in names if given.get(name) is not None})


def output(help: str, required: bool = False) -> Decorator:
    """Declare ``-o``."""
    return flag(FILES, "-o", "--output", type=NAME, metavar="FILE", required=required, help=help)


def tension(section: str, default: str) -> Decorator:
    """Declare ``--tension``."""
    text = f"The tension model's t, 0.01 to 100. [default: {default}]"
    return flag(section, "--tension", type=float, metavar="T", help=text)


def max_pixels(default: int) -> Decorator:
    """Declare ``--max-pixels``."""
    text = f"Refuse larger pictures. [default: {default // 10**6}M]"
    return flag(RESOURCES, "--max-pixels", type=COUNT, default=default, metavar="N", help=text)


inputs = together(
    click.argument("inputs", nargs=-1, type=NAME, metavar="FILE..."),
    switch(FILES, "-r", "--recursive", help="Search folders, choosing files by suffix."),
    flag(
        FILES,
        "--files-from",
        type=NAME,
        metavar="LIST",
        help="Read names from LIST: one a line, or separated by NUL.",
    ),
    flag(
        FILES,
        "--exclude",
        multiple=True,
        metavar="GLOB",
        help="Leave out such files and folders from -r and --files-from. Repeatable.",
    ),
)
outputs = together(
    output("Write to FILE, replacing it. - is standard output."),
    flag(
        FILES,
        "--output-dir",
        type=_Name(file_okay=False),
        metavar="DIR",
        help="Write into DIR, keeping the inputs' tree.",
    ),
    flag(
        FILES,
        "--base",
        type=_Name(file_okay=False),
        metavar="DIR",
        help="The root of that tree. [default: the deepest folder that holds all inputs]",
    ),
    switch(FILES, "-f", "--force", help="Replace outputs that exist."),
    switch(FILES, "--skip-existing", help="Pass over inputs whose output exists."),
    switch(FILES, "--update", help="Replace outputs older than their inputs; skip the others."),
    switch(FILES, "--keep-times", help="Give each output its input's modification time."),
)
one_picture = together(
    flag(
        RESOURCES,
        "--threads",
        type=int,
        metavar="N",
        help="Threads for each picture. [default: the cores, shared among the jobs]",
    ),
    max_pixels(DEFAULT_MAX_PIXELS),
)
many_pictures = together(
    flag(
        RESOURCES,
        "-j",
        "--jobs",
        type=int,
        metavar="N",
        help="Pictures to work on at once. [default: the cores]",
    ),
    one_picture,
    flag(RESOURCES, "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
)
reporting = together(
    switch(GENERAL, "--json", help="Print one JSON object a file on standard output."),
    switch(GENERAL, "-q", "--quiet", help="Print no summary, warning or progress bar."),
    switch(GENERAL, "-v", "--verbose", help="Print each stage as it starts."),
)
frame = flag(
    PICTURE, "--frame", type=int, metavar="N", help="Take this frame, page or band, from 0."
)
epsilon = flag(
    RESEARCH,
    "--epsilon",
    type=float,
    default=DEFAULT_EPSILON,
    show_default=True,
    metavar="E",
    help="The smoothing of the tv model, for grey values from 0 to 1.",
)
