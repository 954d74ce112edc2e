"""What only a real process can show: signals, terminals, and what it imports."""

import os
import pty
import resource
import select
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import click
import numpy as np
import psutil
import pytest
from PIL import Image

import inpaintcodec
from inpaintcodec.cli.process import run

# Only a bound on a hang: the work that is interrupted would take far longer.
PATIENCE = 20


@pytest.fixture
def slow_pictures():
    noise = np.random.default_rng(0).integers(0, 256, (1024, 1024, 3), np.uint8)
    for name in ("x.bmp", "y.bmp", "z.bmp"):
        Image.fromarray(noise).save(name)


@pytest.fixture
def terminal():
    """Both ends of a terminal."""
    screen, device = pty.openpty()
    yield screen, device
    os.close(screen)
    os.close(device)


def wait_for_work(process):
    for line in process.stderr:
        if b".bmp: " in line and b": reading" not in line:
            return
    pytest.fail("the command ended before it started work")


def read_until(screen, wanted):
    seen = b""
    while wanted not in seen:
        assert select.select([screen], [], [], PATIENCE)[0], seen
        seen += os.read(screen, 4096)
    return seen


@pytest.mark.parametrize(
    ("inputs", "number", "code"),
    [
        ("x.bmp", signal.SIGINT, 130),
        ("x.bmp y.bmp z.bmp --jobs 2", signal.SIGINT, 130),
        ("x.bmp y.bmp --jobs 1", signal.SIGTERM, 143),
    ],
)
def test_a_signal_leaves_nothing_behind(start, slow_pictures, contents, inputs, number, code):
    before = contents()
    process = start(f"encode {inputs} --effort 9 --verbose")
    wait_for_work(process)
    workers = process.children()
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    assert process.wait(PATIENCE) == code
    assert process.stderr.read().splitlines()[-1] == b"inpaintcodec: interrupted"
    assert not any(worker.is_running() for worker in workers)
    assert contents() == before


# Starts the command as its script does, and presses Ctrl-C when a module is first imported.
INTERRUPTING = """
import _signal, atexit, sys
def press():
    _signal.raise_signal(_signal.SIGINT)
sys.modules.pop("signal", None)
sys.addaudithook(lambda event, details: event == "import" and details[0] == {!r} and press())
atexit.register(press)
from inpaintcodec.cli import main
main()
"""


@pytest.mark.parametrize(
    "module", ["signal", "click", "inpaintcodec.errors", "inpaintcodec.api", "none, but at exit"]
)
def test_ctrl_c_while_starting_or_ending_is_one_line(module):
    line = [sys.executable, "-c", INTERRUPTING.format(module), "--version"]
    result = subprocess.run(line, capture_output=True)
    assert (result.returncode, result.stderr) == (130, b"inpaintcodec: interrupted\n")


def test_nothing_is_imported_before_ctrl_c_is_answered():
    code = "import sys; old = {*sys.modules}; import inpaintcodec.cli; print(*{*sys.modules} - old)"
    imported = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert sorted(imported) == ["inpaintcodec", "inpaintcodec.cli"]


def test_wildcards_are_expanded_where_the_shell_does_not(monkeypatch, capfd):
    monkeypatch.setattr(sys, "argv", ["inpaintcodec", "info", "*.ipc"])
    assert run() == 1
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    assert run() == 0
    assert capfd.readouterr().out.startswith("packed.ipc")


def test_workers_end_with_a_killed_parent(start, slow_pictures):
    process = start("encode x.bmp y.bmp --jobs 1 --effort 9 --verbose")
    wait_for_work(process)
    (worker,) = process.children()
    process.kill()
    with suppress(psutil.NoSuchProcess):
        for _ in range(10 * PATIENCE):
            if worker.status() == psutil.STATUS_ZOMBIE:
                break
            time.sleep(0.1)
        assert worker.status() == psutil.STATUS_ZOMBIE


@pytest.mark.parametrize("line", ["encode a.png -o -", "decode packed.ipc -o /dev/stdout"])
def test_binary_data_never_goes_to_a_terminal(start, terminal, line):
    process = start(line, stdout=terminal[1])
    assert process.wait(PATIENCE) == 2
    assert b"terminal" in process.stderr.read()


def test_a_terminal_gets_a_bar_and_its_cursor_back(start, terminal, slow_pictures, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    Path("x.bmp").rename("[red].bmp")
    screen, device = terminal
    process = start("encode [red].bmp --effort 9", stderr=device)
    assert b"left" in read_until(screen, b"[red].bmp")
    process.send_signal(signal.SIGINT)
    assert b"\x1b[?25h" in read_until(screen, b"interrupted")


@pytest.mark.skipif(sys.platform != "linux", reason="others do not enforce the limit")
def test_too_little_address_space_is_called_that(start):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (260_000_000, 260_000_000))

    process = start("decode packed.ipc", preexec_fn=limit)
    expected = b"inpaintcodec: packed.ipc: out of memory: this process may have 0.26 GB\n"
    assert (process.stderr.read(), process.wait()) == (expected, 1)


def test_a_closed_pipe_is_no_crash(start):
    reader, writer = os.pipe()
    os.close(reader)
    for line in ("info packed.ipc", "decode packed.ipc -o -"):
        process = start(line, stdout=writer)
        assert process.wait() == 1
        assert process.stderr.read().count(b"\n") <= 1
    os.close(writer)


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [
        ("--help", {"numba", "scipy", "numpy", "PIL", "rich"}),
        ("info packed.ipc", {"numba", "scipy", "numpy", "PIL", "rich"}),
        ("decode packed.ipc", {"inpaintcodec.optimize", "rich", "distributed"}),
    ],
)
def test_commands_import_only_what_they_need(line, unwanted):
    words = [sys.executable, "-X", "importtime", "-m", "inpaintcodec", *line.split()]
    log = subprocess.run(words, capture_output=True, text=True, check=True).stderr
    imported = {row.split("|")[-1].strip() for row in log.splitlines()}
    assert "click" in imported
    assert not imported & unwanted


@pytest.mark.parametrize("name", ["", "encode", "decode", "info", "verify", "compare", "inpaint"])
def test_help_starts_with_examples(command, name):
    usage, _, heading, example, *_ = command(f"{name} --help").output.decode().splitlines()
    assert (usage.split()[0], heading) == ("Usage:", "Examples:")
    assert example.startswith(f"  inpaintcodec {name}")


def test_research_options_stand_apart(command):
    everyday, research = command("encode --help").output.decode().split("Research options:")
    assert "--quality" in everyday and "--lambda" not in everyday
    assert "--lambda" in research


def test_version(command):
    assert command("--version").output.decode() == f"inpaintcodec {inpaintcodec.__version__}\n"


def test_the_completion_script_completes(command):
    script = command("completion bash").output.decode()
    script += """
        COMP_WORDS=(inpaintcodec encode --qual) COMP_CWORD=2
        _inpaintcodec_completion inpaintcodec
        echo "${COMPREPLY[@]}"
    """
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    shell = subprocess.run(["bash", "-c", script], capture_output=True, env={"PATH": path})
    assert shell.stdout == b"--quality\n"
