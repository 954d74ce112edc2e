"""Which files a command will read and write, settled before any work starts."""

import os
import sys
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from inpaintcodec.cli import files
from inpaintcodec.cli.files import STANDARD, identity, input_label, is_terminal, status_of
from inpaintcodec.cli.folders import is_excluded, kind_of, walk
from inpaintcodec.errors import InpaintCodecError, OptionError
from inpaintcodec.images.output import is_stream

MAIN = "output"
"""The role of a command's main output. The other roles are named for their flags."""
TRACE = "trace"
"""The role of the only output that is text."""

EXISTS = "exists; use --force to replace it, or -o to choose another name"
_KEEP_SUFFIX = "use --keep-suffix to tell them apart"


@dataclass(frozen=True)
class Task:
    """One input, and the name of its output in each role.

    ``base`` is the folder that ``--output-dir`` stands for. A ``derived`` name is one that the
    user did not type. A task with a ``refusal`` fails with it, and is never run. One that
    ``yields`` is ``passed_over``, for the reason given there, if it would get in another's way or
    its work fails. A ``suffix`` takes the place of the command's usual one.
    """

    source: str
    base: str = ""
    outputs: dict[str, str] = field(default_factory=dict)
    derived: bool = False
    replaces: bool = True
    skipped: bool = False
    refusal: str | None = None
    yields: bool = False
    passed_over: str | None = None
    keeps_time: bool = False
    suffix: str | None = None

    def read(self) -> bytes:
        """Return the input's bytes, or raise its refusal."""
        if self.refusal:
            raise InpaintCodecError(self.refusal)
        return files.read_input(self.source)


@dataclass(frozen=True)
class Inputs:
    """The arguments and flags that name inputs."""

    inputs: Sequence[str]
    recursive: bool = False
    files_from: str | None = None
    exclude: Sequence[str] = ()

    def find(
        self, suffixes: Collection[str], yielding: Collection[str] = ()
    ) -> tuple[list[Task], list[str]]:
        """Return a task for each input, and the kind of each file that a search left out."""
        if not self.inputs and self.files_from is None:
            raise OptionError("no input: name a file, or - for standard input")
        if [*self.inputs, self.files_from].count(STANDARD) > 1:
            raise OptionError("standard input can be read only once")
        if STANDARD in self.inputs and is_terminal(STANDARD, sys.stdin):
            raise OptionError("standard input is a terminal; pipe a file in, or name one")
        listed = files.read_names(self.files_from) if self.files_from else []
        unique: dict[str, Task] = {}
        left_out: dict[str, str] = {}
        for index, name in enumerate([*self.inputs, *listed]):
            if self.recursive and name != STANDARD and os.path.isdir(name):
                tasks = _search(name, suffixes, yielding, left_out)
            else:
                tasks = [_named(name)]
            typed = name if index < len(self.inputs) else ""  # What is typed is never excluded.
            for task in tasks:
                place = _place(task.source)
                if self.exclude and is_excluded(task.source, self.exclude, below=typed):
                    left_out[place] = f"{kind_of(task.source)} (excluded)"
                elif unique.setdefault(place, task).yields and not task.yields:
                    del unique[place]
                    unique[place] = task
        kinds = [kind for place, kind in left_out.items() if place not in unique]
        return list(unique.values()), kinds


@dataclass(frozen=True)
class Outputs:
    """The flags that name outputs, and say what becomes of ones that exist."""

    output: str | None = None
    output_dir: str | None = None
    base: str | None = None
    force: bool = False
    skip_existing: bool = False
    update: bool = False
    keep_suffix: bool = False
    keep_times: bool = False

    def __post_init__(self) -> None:
        if self.output is not None and self.output_dir is not None:
            raise OptionError("give -o or --output-dir, not both")
        if self.output is not None and self.keep_suffix:
            raise OptionError("give -o or --keep-suffix, not both")
        rules = {"force": self.force, "skip-existing": self.skip_existing, "update": self.update}
        if len(given := [name for name, chosen in rules.items() if chosen]) > 1:
            raise OptionError(f"give --{given[0]} or --{given[1]}, not both")
        if self.base is not None and self.output_dir is None:
            raise OptionError("--base is the root of the tree in --output-dir, so give that too")
        if self.base is not None and not os.path.isdir(self.base):
            raise OptionError(f"--base {self.base} is not a folder")

    def assign(self, tasks: list[Task], suffix: str, **extras: str | None) -> list[Task]:
        """Name each task's outputs. ``extras`` are the further ones, by role."""
        typed = {role: name for role, name in extras.items() if name is not None}
        # Tasks that yield must change neither the names of the others nor whether they can run.
        firm = [task for task in tasks if not task.yields] or tasks
        if len(firm) > 1 and self.output is not None:
            raise OptionError("-o names one file; use --output-dir for several inputs")
        if len(firm) > 1 and typed:
            raise OptionError(f"--{next(iter(typed))} names one file, so it takes one input")
        bases = {_absolute(task.base) for task in firm if task.base and not task.refusal}
        if self.output_dir and not self.base and len({base.drive.lower() for base in bases}) > 1:
            raise OptionError("the inputs are on several drives, so they share no tree to keep")
        root = self.base or (os.path.commonpath(bases) if bases and self.output_dir else "")

        def assigned(task: Task) -> Task:
            if task.yields and len(tasks) > 1 and (typed or self.output is not None):
                return pass_over(task, "the output that is named takes one input")
            if task.yields and root and not self.base and not _below(root, task.source):
                return pass_over(task, "it would change the others' places in --output-dir")
            return task if task.refusal else self._assign(task, root, task.suffix or suffix, typed)

        return _give_way([assigned(task) for task in tasks])

    def _assign(self, task: Task, root: str, suffix: str, typed: dict[str, str]) -> Task:
        source = Path(task.source)
        nameless = task.source == STANDARD or (not source.suffix and is_stream(source))
        if nameless and self.output_dir is not None:
            raise OptionError(f"{input_label(task.source)} has no name for --output-dir; use -o")
        derived = self.output is None and not nameless
        name = self._derive(task.source, root, suffix) if derived else self.output or STANDARD
        replaces = self.force or self.update or not derived
        task = replace(task, outputs={MAIN: name, **typed}, derived=derived, replaces=replaces)
        task = replace(task, keeps_time=self.keep_times)
        if name == STANDARD or not os.path.lexists(name):
            return task
        existing, read = status_of(name), status_of(task.source)
        current = self.update and existing and read and existing.st_mtime_ns >= read.st_mtime_ns
        if existing and (self.skip_existing or current) and not is_stream(Path(name)):
            return replace(task, skipped=True)
        return task if replaces else replace(task, refusal=f"{name} {EXISTS}")

    def _derive(self, source: str, root: str, suffix: str) -> str:
        path = Path(source)
        if self.output_dir is not None:
            if (place := _below(root, source)) is None:
                raise OptionError(f"{source} is outside --base {root}")
            path = self.output_dir / place
        return f"{path}{suffix}" if self.keep_suffix else str(path.with_suffix(suffix))


def single_task(source: str, output: str | None, also_read: str | None, json: bool) -> list[Task]:
    """Plan a command that takes one input, and writes one picture at most."""
    if os.path.isdir(source) and source != STANDARD:
        raise InpaintCodecError(f"{source}: is a folder")
    tasks, _ = Inputs([source]).find(suffixes=())
    if output is not None:
        tasks = Outputs(output).assign(tasks, suffix="")
    return check_outputs(tasks, [also_read], json)


def check_outputs(tasks: list[Task], also_read: Iterable[str | None], json: bool) -> list[Task]:
    """Refuse outputs that would destroy an input or each other, or that cannot be written."""
    binary = (name for task in tasks for role, name in task.outputs.items() if role != TRACE)
    if any(is_terminal(name, sys.stdout) for name in binary):
        raise OptionError("will not write binary data to a terminal; use -o or a pipe")
    names = [*(task.source for task in tasks), *filter(None, also_read)]
    if names.count(STANDARD) > 1:
        raise OptionError("standard input can be read only once")
    # A pipe, a socket or a device can be both read and written.
    existing = [
        name for name in names if status_of(name) or (name != STANDARD and _why_missing(name))
    ]
    inputs = {identity(name, sys.stdin): name for name in existing}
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


def _named(name: str) -> Task:
    if name == STANDARD:
        return Task(name)
    if os.path.isdir(name):
        return Task(name, refusal="is a folder; use -r to take the files in it")
    return Task(name, str(Path(name).parent), refusal=_why_missing(name))


def _search(
    folder: str, suffixes: Collection[str], yielding: Collection[str], left_out: dict[str, str]
) -> list[Task]:
    found = []

    def refuse(error: OSError) -> None:
        found.append(Task(error.filename, refusal=error.strerror))

    for name, kind in walk(folder, {*suffixes, *yielding}, refuse):
        if kind:
            left_out[_place(name)] = kind
        else:
            yields = Path(name).suffix.lower() in yielding
            found.append(Task(name, folder, refusal=_why_missing(name), yields=yields))
    return sorted(found, key=lambda task: task.source)


def _give_way(tasks: list[Task]) -> list[Task]:
    """Pass over each task that yields, if another has its output or it would be refused."""
    writers: dict[object, Task] = {}
    settled = list(tasks)
    for index, task in sorted(enumerate(tasks), key=lambda pair: pair[1].yields):
        name = task.outputs.get(MAIN)
        first = writers.setdefault(identity(name, sys.stdout), task) if name else task
        if task.yields and first is not task:
            settled[index] = pass_over(task, f"{first.source} gives {name} too; {_KEEP_SUFFIX}")
        elif task.yields and task.refusal:
            settled[index] = pass_over(task, task.refusal)
    return settled


def pass_over(task: Task, reason: str) -> Task:
    """Return the task as one that is left out with a warning."""
    return Task(task.source, skipped=True, passed_over=reason)


def _absolute(name: str) -> Path:
    return Path(os.path.abspath(name))


def _below(root: str, name: str) -> Path | None:
    """Return the path from a folder to a file in it: as spelled, or else with links followed."""
    spellings = (_absolute(root), _absolute(name)), (os.path.realpath(root), Path(_place(name)))
    for folder, file in spellings:
        if file.is_relative_to(folder):
            return file.relative_to(folder)
    return None


def _place(name: str) -> str:
    """Return the same text for two spellings of one entry in a folder."""
    if name == STANDARD:
        return name
    return str(Path(os.path.realpath(Path(name).parent), Path(name).name))


def _the_input(name: str) -> str:
    return "the file on standard input" if name == STANDARD else f"the input {name}"


def _collision(name: str, first: Task, second: Task) -> str:
    if first is second:
        return f"two outputs would both be written to {name}"
    sources = f"{input_label(first.source)} and {input_label(second.source)}"
    advice = f"; {_KEEP_SUFFIX}" if name.endswith(".ipc") else ""
    return f"{sources} would both be written to {name}{advice}"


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
