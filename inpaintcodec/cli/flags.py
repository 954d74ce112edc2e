"""Flags that several commands share, and the layout of ``--help``."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from enum import Enum
from typing import Any, TypeVar

import click

from inpaintcodec.errors import OptionError
from inpaintcodec.options import DEFAULT_EPSILON, DEFAULT_MAX_PIXELS, parse_box, parse_count

Decorator = Callable[[Any], Any]
Bundle = TypeVar("Bundle")


class Section(Enum):
    TARGET = "Target (one at most)"
    PICTURE = "Picture"
    FILES = "Files"
    RESOURCES = "Resources"
    GENERAL = "Options"
    RESEARCH = "Research options"

    def flag(self, usage: str, kind: Any, help: str, **settings: Any) -> Decorator:
        """Declare a flag as the help shows it, such as ``-j --jobs N``.

        ``kind`` is the type of its value, a tuple of choices, or ``bool`` for a switch.
        """
        *names, last = usage.split()
        names += [last] if last.startswith("-") else []
        if kind is bool:
            settings["is_flag"] = True
        else:
            settings["type"] = click.Choice(kind) if isinstance(kind, tuple) else kind
            settings["metavar"] = None if last in names else last
            settings.setdefault("show_default", True)
        return click.option(*names, cls=_Flag, section=self, help=help, **settings)


TARGET, PICTURE, FILES, RESOURCES, GENERAL, RESEARCH = Section


class _Flag(click.Option):
    def __init__(self, *arguments: Any, section: Section, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.section = section


class Command(click.Command):
    """A command whose help starts with examples, and lists its flags in sections."""

    def __init__(self, *arguments: Any, examples: Sequence[str], **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self._examples = examples

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            for example in self._examples:
                formatter.write(f"  {example}\n")
        super().format_help_text(ctx, formatter)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        for section in Section:
            flags = [each for each in options if getattr(each, "section", GENERAL) == section]
            if rows := [row for each in flags if (row := each.get_help_record(ctx))]:
                with formatter.section(section.value):
                    formatter.write_dl(rows, col_max=24)


class Group(click.Group, Command):
    """The top command, with examples first too."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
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
_FOLDER = _Name(file_okay=False)


def command(*examples: str, name: str | None = None) -> Callable[[Callable[..., Any]], Command]:
    """Declare a command, with the lines that its help starts with."""
    return click.command(name, cls=Command, examples=examples)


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
    return FILES.flag("-o --output FILE", NAME, help, required=required)


def tension(section: Section, default: str) -> Decorator:
    text = f"The tension model's t, 0.01 to 100. [default: {default}]"
    return section.flag("--tension T", float, text)


def max_pixels(default: int) -> Decorator:
    text = f"Refuse larger pictures. [default: {default // 10**6}M]"
    return RESOURCES.flag("--max-pixels N", COUNT, text, default=default, show_default=False)


inputs = together(
    click.argument("inputs", nargs=-1, type=NAME, metavar="FILE..."),
    FILES.flag("-r --recursive", bool, "Search folders, choosing files by suffix."),
    FILES.flag("--files-from LIST", NAME, "Read names from LIST: one a line, or separated by NUL."),
    FILES.flag(
        "--exclude GLOB", str, "Leave these out of -r and --files-from. Repeatable.", multiple=True
    ),
)
outputs = together(
    output("Write to FILE, replacing it. - is standard output."),
    FILES.flag("--output-dir DIR", _FOLDER, "Write into DIR, keeping the inputs' tree."),
    FILES.flag("--base DIR", _FOLDER, "That tree's root. [default: the inputs' common folder]"),
    FILES.flag("-f --force", bool, "Replace outputs that exist."),
    FILES.flag("--skip-existing", bool, "Pass over inputs whose output exists."),
    FILES.flag("--update", bool, "Replace outputs older than their inputs; skip the others."),
    FILES.flag("--keep-times", bool, "Give each output its input's modification time."),
)
one_picture = together(
    RESOURCES.flag("--threads N", int, "Threads for each picture. [default: its share of cores]"),
    max_pixels(DEFAULT_MAX_PIXELS),
)
many_pictures = together(
    RESOURCES.flag("-j --jobs N", int, "Pictures to work on at once. [default: the cores]"),
    one_picture,
    RESOURCES.flag("--scheduler ADDRESS", str, "Run on this Dask cluster."),
)
reporting = together(
    GENERAL.flag("--json", bool, "Print one JSON object a file on standard output."),
    GENERAL.flag("-q --quiet", bool, "Print no summary, warning or progress bar."),
    GENERAL.flag("-v --verbose", bool, "Print each stage as it starts."),
)
frame = PICTURE.flag("--frame N", int, "Take this frame, page or band, from 0.")
epsilon = RESEARCH.flag(
    "--epsilon E", float, "TV's smoothing, for greys from 0 to 1.", default=DEFAULT_EPSILON
)
