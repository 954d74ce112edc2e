"""Folders as people have them: from a Mac, with raw files, and with one picture in two formats."""

import os
import shutil
from pathlib import Path

import imagecodecs
import numpy as np
import pytest

from inpaintcodec.cli.plan import MAIN, Inputs, Outputs
from inpaintcodec.images.formats import SUFFIXES, YIELDING_SUFFIXES

APPLE_DOUBLE = b"\0\5\x16\7\0\2\0\0Mac OS X        " + bytes(4072)

pytestmark = pytest.mark.usefixtures("no_workers")


def touch(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()


def planned(*names, **flags):
    """Return each input's output, or None if it is passed over."""
    tasks, left_out = Inputs(names, recursive=True).find(SUFFIXES, YIELDING_SUFFIXES)
    tasks = Outputs(**flags).assign(tasks, ".ipc")
    assert not any(task.refusal for task in tasks)
    return {task.source: None if task.passed_over else task.outputs[MAIN] for task in tasks}


def test_apple_double_files_are_told_by_content(command, pictures):
    pictures("in/._real.png")
    Path("in/.AppleDouble").mkdir()
    for name in ("._a.png", "._a.CR2", ".AppleDouble/a.png"):
        Path("in", name).write_bytes(APPLE_DOUBLE)
    result = command("encode -r in --lossless --json")
    assert (result.code, [each["output"] for each in result.records]) == (0, ["in/._real.ipc"])
    assert result.messages[-1] == "inpaintcodec: left out: 3 AppleDouble"


@pytest.mark.parametrize("name", ["decode", "verify", "info"])
def test_every_search_passes_over_apple_double_files(command, name):
    Path("._packed.ipc").write_bytes(APPLE_DOUBLE)
    result = command(f"{name} -r .")
    assert (result.code, result.messages[-1]) == (
        0,
        "inpaintcodec: left out: 1 .png, 1 AppleDouble",
    )
    assert command(f"{name} ._packed.ipc").failed_with(1, "not an .ipc file")


def test_what_is_left_out_is_counted_once_and_last(command, pictures):
    pictures("in/named.png")
    Path("in/named.png").rename("in/named.dat")
    touch("in/a.CR2", "in/deep/b.cr2", "in/notes", "in/odd.\x1b[2j", "elsewhere/c.png")
    Path("in/link").symlink_to("../elsewhere")
    os.mkfifo("in/pipe.png")
    result = command("encode -r in in/deep in/named.dat --lossless")
    counts = r"2 .cr2, 1 .\x1b[2j, 1 linked folder, 1 pipe or device, 1 without a suffix"
    assert (result.code, result.messages[1:]) == (0, [f"inpaintcodec: left out: {counts}"])
    assert command("verify -r in --quiet").messages == []


def test_a_newer_format_yields_its_output_name():
    touch("in/a.jxl", "in/a.png", "in/b.JP2", "in/b.tga", "in/c.qoi")
    expected = {"in/a.jxl": None, "in/a.png": "in/a.ipc", "in/b.JP2": "in/b.ipc", "in/b.tga": None}
    assert planned("in") == expected | {"in/c.qoi": "in/c.ipc"}
    assert planned("in", keep_suffix=True) == {name: f"{name}.ipc" for name in planned("in")}


def test_a_newer_format_yields_to_an_output_that_exists():
    touch("in/a.jxl", "in/a.ipc")
    assert planned("in") == {"in/a.jxl": None}
    assert planned("in", force=True) == {"in/a.jxl": "in/a.ipc"}


def test_a_newer_format_changes_no_other_inputs_output():
    touch("old/a.png", "old/b.jxl", "new/c.jxl")
    assert planned("old", output="x.ipc") == {"old/a.png": "x.ipc", "old/b.jxl": None}
    assert planned("new", output="x.ipc") == {"new/c.jxl": "x.ipc"}
    expected = {"old/a.png": "out/a.ipc", "old/b.jxl": "out/b.ipc", "new/c.jxl": None}
    assert planned("old", "new", output_dir="out") == expected
    assert planned("new", output_dir="out") == {"new/c.jxl": "out/c.ipc"}


def test_a_file_that_is_named_never_yields(command):
    touch("in/a.jxl", "in/a.png")
    assert command("encode -r in in/a.jxl").failed_with(2, "--keep-suffix")


@pytest.mark.parametrize("flags", ["", "--skip-existing"])
def test_yielding_is_a_warning_and_is_counted(command, pictures, flags):
    pictures("in/a.png", "in/a.tga")
    if flags:
        touch("out/a.ipc")
    result = command(f"encode -r in --lossless --output-dir out {flags}")
    assert result.code == 0
    assert "in/a.tga: warning: passed over: in/a.png gives out/a.ipc too" in result.messages[0]
    assert result.messages[-1] == "inpaintcodec: left out: 1 .tga"


def test_a_newer_format_that_cannot_be_read_is_passed_over_unless_named(command, pictures):
    pictures("in/a.png", "in/b.tga")
    Path("in/b.tga").write_bytes(Path("in/b.tga").read_bytes()[:200])
    frames = np.arange(2 * 8 * 8 * 3, dtype=np.uint8).reshape(2, 8, 8, 3)
    Path("in/c.jxl").write_bytes(imagecodecs.jpegxl_encode(frames))

    result = command("encode -r in --lossless -j 1")
    assert result.code == 0 and [path.name for path in Path("in").glob("*.ipc")] == ["a.ipc"]
    damaged, animated, totals, left_out = result.messages[-4:]
    assert "in/b.tga: warning: passed over: " in damaged and "truncated" in damaged
    assert "in/c.jxl: warning: passed over: " in animated and "--frame" in animated
    assert totals == "1 done, 2 skipped, 0 failed"
    assert left_out == "inpaintcodec: left out: 1 .jxl, 1 .tga"
    assert command("encode in/b.tga").failed_with(1, "truncated")
    assert command("encode -r in in/c.jxl --skip-existing -j 1").code == 1


def test_keep_suffix_tells_two_formats_of_one_picture_apart(command, pictures):
    pictures("in/IMG_1.jpg", "in/IMG_1.png")
    assert command("encode -r in").failed_with(2, "use --keep-suffix")
    assert command("encode in/IMG_1.jpg --keep-suffix -o x.ipc").failed_with(2, "not both")
    assert command("encode -r in --keep-suffix --lossless --output-dir out -j 1").code == 0
    assert command("decode -r out -j 1").code == 0
    names = ["IMG_1.jpg.ipc", "IMG_1.jpg.png", "IMG_1.png.ipc", "IMG_1.png.png"]
    assert sorted(path.name for path in Path("out").iterdir()) == names


def test_keep_suffix_is_not_suggested_to_a_decoder(command):
    shutil.copy("packed.ipc", "packed.IPC")
    result = command("decode -r .")
    assert result.failed_with(2, "would both be written")
    assert "--keep-suffix" not in result.messages[0]
