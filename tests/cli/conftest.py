"""A folder to work in, and the command run in this process or as a real one."""

import io
import json
import shlex
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import pytest
from PIL import Image

from inpaintcodec.cli import batch, runners
from inpaintcodec.cli.process import run


@dataclass
class Result:
    code: int
    output: bytes
    messages: list[str]

    @property
    def records(self):
        return [json.loads(line, parse_constant=pytest.fail) for line in self.output.splitlines()]

    def failed_with(self, code, words):
        """Tell whether there was this exit code, and one line with these words."""
        return self.code == code and len(self.messages) == 1 and words in self.messages[0]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, small_photograph, small_file):
    """The current folder, with a.png, and packed.ipc, which was made from it."""
    monkeypatch.chdir(tmp_path)
    Image.fromarray(small_photograph).save("a.png")
    Path("packed.ipc").write_bytes(small_file)
    return tmp_path


@pytest.fixture
def contents(folder):
    """Take a snapshot of every file in the folder."""
    return lambda: {
        str(path.relative_to(folder)): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


@pytest.fixture
def pictures(small_photograph):
    """Write a different small picture under each name."""

    def write(*names):
        for shift, name in enumerate(names):
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Image.fromarray(np.roll(small_photograph, shift, axis=1)).save(name)

    return write


@pytest.fixture
def command(capfdbinary, monkeypatch):
    """Run a command line in this process. Further arguments are passed as they are."""

    def run_here(line, *arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        code = run([*shlex.split(line), *arguments])
        output, errors = capfdbinary.readouterr()
        lines = errors.decode().splitlines()
        return Result(code, output, [line for line in lines if "compiling for" not in line])

    return run_here


@pytest.fixture
def no_workers(monkeypatch):
    """Run batches in this process, which spares the second that a worker takes to start."""
    monkeypatch.setattr(batch, "Workers", lambda *_, **__: runners.InProcess(1))


@pytest.fixture
def start():
    """Start ``python -m MODULE`` as a process, which is gone at the end with all its children."""

    def end(process):
        with suppress(psutil.NoSuchProcess):
            for each in [*process.children(recursive=True), process]:
                each.kill()

    def start_process(line, module="inpaintcodec", **streams):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
        words = [sys.executable, "-m", module, *shlex.split(line)]
        process = stack.enter_context(psutil.Popen(words, start_new_session=True, **streams))
        stack.callback(end, process)
        return process

    with ExitStack() as stack:
        yield start_process


@pytest.fixture
def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
