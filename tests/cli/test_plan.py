"""No original is lost, and outputs land where the user expects them."""

import os
import shutil
import subprocess
from pathlib import Path, PureWindowsPath

import pytest

from inpaintcodec.cli import plan
from inpaintcodec.cli.plan import MAIN, Inputs, Outputs
from inpaintcodec.errors import OptionError


def planned(*names, **flags):
    tasks = Outputs(**flags).assign(Inputs(names, recursive=True).find({".png"})[0], ".ipc")
    return [task.outputs.get(MAIN) for task in tasks]


def test_a_round_trip_does_not_replace_the_original(command, contents):
    shutil.copy("packed.ipc", "a.ipc")
    before = contents()
    assert command("decode a.ipc").failed_with(1, "a.png exists; use --force")
    assert command("encode a.png").failed_with(1, "a.ipc exists; use --force")
    assert contents() == before


@pytest.mark.parametrize("flags", ["--force", "-o a.png"])
def test_a_file_is_replaced_when_asked(command, flags):
    shutil.copy("packed.ipc", "a.ipc")
    before = Path("a.png").read_bytes()
    assert command(f"decode a.ipc {flags}").code == 0
    assert Path("a.png").read_bytes() != before


@pytest.mark.parametrize(
    "line",
    [
        "encode a.png -o a.png --force",
        "encode a.png -o ./sub/../a.png",
        "encode a.png -o soft.png",
        "encode a.png -o hard.png",
        "encode a.png --trace a.png",
        "encode packed.ipc --force",
        "encode packed.ipc --mask a.png -o a.png",
        "decode packed.ipc --mask soft.png -o a.png",
        "compare a.png packed.ipc -o a.png",
        "inpaint a.png --random 5 -o a.png",
        "inpaint packed.ipc --mask a.png -o a.png",
    ],
)
def test_no_name_can_replace_an_input_or_another_output(command, contents, line):
    Path("sub").mkdir()
    Path("soft.png").symlink_to("a.png")
    Path("hard.png").hardlink_to("a.png")
    before = contents()
    assert command(line).failed_with(2, "would")
    assert contents() == before


def test_the_file_on_standard_input_is_not_replaced(start, contents):
    before = contents()
    with Path("a.png").open("rb") as original:
        assert start("encode - -o a.png", stdin=original, stdout=subprocess.DEVNULL).wait() == 2
    assert contents() == before


def test_two_inputs_with_one_output_stop_everything(command, pictures, contents):
    pictures("0.png", "a.jpg")
    before = contents()
    assert command("encode -r . -f").failed_with(2, "a.jpg and a.png would both be written")
    assert contents() == before


def test_a_dangling_link_counts_as_existing(command):
    Path("packed.png").symlink_to("nowhere")
    assert command("decode packed.ipc").failed_with(1, "exists")


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("encode", 2, "no input"),
        ("encode - -", 2, "only once"),
        ("encode a.png packed.ipc -o x.ipc", 2, "--output-dir"),
        ("encode a.png packed.ipc --trace t.csv", 2, "one input"),
        ("encode a.png -o x.ipc --output-dir out", 2, "not both"),
        ("encode - --output-dir out", 2, "no name"),
        ("encode .", 1, "use -r"),
        ("encode missing.png", 1, "missing.png: No such file"),
        ("encode a.png -o .", 1, "is a folder"),
        ("encode a.png -o missing/x.ipc", 1, "missing/x.ipc: No such file"),
        ("encode --files-from missing.txt", 1, "missing.txt: No such file"),
        (f"encode {'long' * 99}", 1, "too long"),
    ],
)
def test_what_cannot_work_is_refused(command, line, code, words):
    assert command(line).failed_with(code, words)


def test_folders_are_searched_by_suffix_in_any_case(pictures):
    pictures("in/b.png", "in/deep/C.PNG", "in/d.bmp")
    os.mkfifo("in/pipe.png")
    assert planned("in") == ["in/b.ipc", "in/deep/C.ipc"]
    assert planned("in", "./in/b.png") == planned("in")


def test_output_dir_keeps_the_tree_below_what_the_inputs_share(pictures):
    pictures("in/x/b.png", "in/y/b.png")
    assert planned("in", output_dir="out") == ["out/x/b.ipc", "out/y/b.ipc"]
    assert planned("in/x/b.png", "in/y", output_dir="out") == ["out/x/b.ipc", "out/y/b.ipc"]
    assert planned("in/x/b.png", "typo.png", output_dir="out") == ["out/b.ipc", None]


def test_inputs_on_two_drives_have_no_tree_in_common(monkeypatch):
    monkeypatch.setattr(plan, "_absolute", PureWindowsPath)
    tasks = [plan.Task("C:/a.png", base="C:/"), plan.Task("D:/b.png", base="D:/")]
    with pytest.raises(OptionError, match="several drives"):
        Outputs(output_dir="out").assign(tasks, ".ipc")
