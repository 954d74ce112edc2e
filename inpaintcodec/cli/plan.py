"""Which files a command will read and write, settled before any work starts."""

import os
import stat
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from inpaintcodec.cli.files import STANDARD, identity, input_label, is_terminal, read_names
from inpaintcodec.errors import InpaintCodecError, OptionError
from inpaintcodec.images.output import is_stream

MAIN = "output"
"""The role of a command's main output. The other roles are named for their flags."""

EXISTS = "exists; use --force to replace it, or -o to choose another name"


@dataclass(frozen=True)
class Task:
    """One input, and the name of its output in each role.

    ``base`` is the folder that ``--output-dir`` stands for. A ``derived`` name is one that the
    user did not type. A task with a ``refusal`` fails with it, and is never run.
    """

    source: str
    base: str = ""
    outputs: dict[str, str] = field(default_factory=dict)
    derived: bool = False
    replaces: bool = True
    skipped: bool = False
    refusal: str | None = None


@dataclass(frozen=True)
class Inputs:
    """The arguments and flags that name inputs."""

    inputs: Sequence[str]
    recursive: bool = False
    files_from: str | None = None

    def tasks(self, suffixes: Collection[str]) -> list[Task]:
        """Return one task for each input, with folders searched for ``suffixes``."""
        if not self.inputs and self.files_from is None:
            raise OptionError("no input: name a file, or - for standard input")
        if [*self.inputs, self.files_from].count(STANDARD) > 1:
            raise OptionError("standard input can be read only once")
        if STANDARD in self.inputs and is_terminal(STANDARD, sys.stdin):
            raise OptionError("standard input is a terminal; pipe a file in, or name one")
        names = [*self.inputs, *(read_names(self.files_from) if self.files_from else ())]
        unique: dict[str, Task] = {}
        for name in names:
            for task in self._expand(name, suffixes):
                unique.setdefault(_place(task.source), task)
        return list(unique.values())

    def _expand(self, name: str, suffixes: Collection[str]) -> Iterator[Task]:
        if name == STANDARD:
            yield Task(name)
        elif not os.path.isdir(name):
            yield Task(name, str(Path(name).parent), refusal=_why_missing(name))
        elif self.recursive:
            yield from _search(name, suffixes)
        else:
            yield Task(name, refusal="is a folder; use -r to take the files in it")


@dataclass(frozen=True)
class Outputs:
    """The flags that name outputs, and say what becomes of ones that exist."""

    output: str | None = None
    output_dir: str | None = None
    force: bool = False
    skip_existing: bool = False

    def __post_init__(self) -> None:
        if self.output is not None and self.output_dir is not None:
            raise OptionError("give -o or --output-dir, not both")
        if self.force and self.skip_existing:
            raise OptionError("give --force or --skip-existing, not both")

    def assign(self, tasks: list[Task], suffix: str, **extras: str | None) -> list[Task]:
        """Name each task's outputs. ``extras`` are the further ones, by role."""
        typed = {role: name for role, name in extras.items() if name is not None}
        if len(tasks) > 1 and self.output is not None:
            raise OptionError("-o names one file; use --output-dir for several inputs")
        if len(tasks) > 1 and typed:
            raise OptionError(f"--{next(iter(typed))} names one file, so it takes one input")
        bases = {_absolute(task.base) for task in tasks if task.base and not task.refusal}
        root = os.path.commonpath(bases) if bases and self.output_dir is not None else ""
        return [task if task.refusal else self._assign(task, root, suffix, typed) for task in tasks]

    def _assign(self, task: Task, root: str, suffix: str, typed: dict[str, str]) -> Task:
        source = Path(task.source)
        nameless = task.source == STANDARD or (not source.suffix and is_stream(source))
        if nameless and self.output_dir is not None:
            raise OptionError(f"{input_label(task.source)} has no name for --output-dir; use -o")
        derived = self.output is None and not nameless
        name = self._derive(task.source, root, suffix) if derived else self.output or STANDARD
        replaces = self.force or not derived
        task = replace(task, outputs={MAIN: name, **typed}, derived=derived, replaces=replaces)
        if name == STANDARD or not os.path.lexists(name):
            return task
        if self.skip_existing and Path(name).is_file() and not is_stream(Path(name)):
            return replace(task, skipped=True)
        return task if replaces else replace(task, refusal=f"{name} {EXISTS}")

    def _derive(self, source: str, root: str, suffix: str) -> str:
        path = Path(source)
        if self.output_dir is not None:
            path = self.output_dir / _absolute(source).relative_to(root)
        return str(path.with_suffix(suffix))


def single_task(source: str, output: str | None, also_read: str | None, json: bool) -> list[Task]:
    """Plan a command that takes one input, and writes one picture at most."""
    if os.path.isdir(source) and source != STANDARD:
        raise InpaintCodecError(f"{source}: is a folder")
    tasks = Inputs([source]).tasks(suffixes=())
    if output is not None:
        tasks = Outputs(output).assign(tasks, suffix="")
    check_not_terminal(tasks)
    return check_outputs(tasks, [also_read], json)


def check_outputs(tasks: list[Task], also_read: Iterable[str | None], json: bool) -> list[Task]:
    """Refuse outputs that would destroy an input or each other, or that cannot be written."""
    names = [*(task.source for task in tasks), *filter(None, also_read)]
    if names.count(STANDARD) > 1:
        raise OptionError("standard input can be read only once")
    inputs = {identity(name, sys.stdin): name for name in names if not _is_stream(name)}
    writers: dict[object, Task] = {}
    for task in tasks:
        for name in task.outputs.values():
            file = identity(name, sys.stdout)
            if file in inputs:
                raise OptionError(f"writing {name} would replace {_the_input(inputs[file])}")
            if file in writers and name != os.devnull:
                raise OptionError(_collision(name, writers[file], task))
            if json and file == identity(STANDARD, sys.stdout) and name != os.devnull:
                raise OptionError("--json uses standard output; name an output file with -o")
            writers[file] = task
    return [
        task if task.refusal else replace(task, refusal=_why_unwritable(task)) for task in tasks
    ]


def check_not_terminal(tasks: list[Task], text_roles: Collection[str] = ()) -> None:
    """Refuse to send binary data to a terminal."""
    for task in tasks:
        for role, name in task.outputs.items():
            if role not in text_roles and is_terminal(name, sys.stdout):
                raise OptionError("will not write binary data to a terminal; use -o or a pipe")


def _search(folder: str, suffixes: Collection[str]) -> list[Task]:
    found = []

    def refuse(error: OSError) -> None:
        found.append(Task(error.filename, refusal=error.strerror))

    for parent, _, names in os.walk(folder, onerror=refuse):
        for path in (Path(parent, name) for name in names):
            # Reading a pipe that happens to have such a name would wait forever.
            if path.suffix.lower() in suffixes and not is_stream(path):
                found.append(Task(str(path), folder, refusal=_why_missing(str(path))))
    return sorted(found, key=lambda task: task.source)


def _absolute(name: str) -> Path:
    return Path(os.path.abspath(name))


def _place(name: str) -> str:
    """Return the same text for two spellings of one entry in a folder."""
    if name == STANDARD:
        return name
    return str(Path(os.path.realpath(Path(name).parent), Path(name).name))


def _is_stream(name: str) -> bool:
    """Tell whether a name is a pipe, a socket or a device, which can be both read and written."""
    try:
        status = os.fstat(sys.stdin.fileno()) if name == STANDARD else Path(name).stat()
    except (OSError, AttributeError):
        return name == STANDARD
    return not stat.S_ISREG(status.st_mode)


def _the_input(name: str) -> str:
    return "the file on standard input" if name == STANDARD else f"the input {name}"


def _collision(name: str, first: Task, second: Task) -> str:
    if first is second:
        return f"two outputs would both be written to {name}"
    sources = f"{input_label(first.source)} and {input_label(second.source)}"
    return f"{sources} would both be written to {name}"


def _why_missing(name: str) -> str | None:
    try:
        Path(name).stat()
    except OSError as error:
        return error.strerror
    return None


def _why_unwritable(task: Task) -> str | None:
    """Find now, and not after the work, the commonest reasons why a write fails."""
    for role, name in task.outputs.items():
        if name == STANDARD:
            continue
        if os.path.isdir(name) or name.endswith(os.sep):
            return f"{name} is a folder; to write into a folder, use --output-dir"
        if not (task.derived and role == MAIN) and (why := _why_missing(str(Path(name).parent))):
            return f"{name}: {why}"
    return None
