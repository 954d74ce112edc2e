"""A batch that runs again and again: --update, --base, --exclude, and a log that fails."""

import io
import os
import shutil
import sys
from pathlib import Path

import pytest
from PIL import ExifTags, Image

from inpaintcodec.cli import files
from inpaintcodec.cli.console import describe
from inpaintcodec.cli.plan import MAIN, Inputs, Outputs
from inpaintcodec.cli.process import run

NOON_NS = 1_700_000_000 * 10**9
TREE = ["in/a.png", "in/b.gif", "in/raw/c.png", "in/raw/deep/d.gif", "in/trip/raw/e[1].png"]

pytestmark = pytest.mark.usefixtures("no_workers")


def set_time(name, seconds_after_noon):
    os.utime(name, ns=(0, NOON_NS + seconds_after_noon * 10**9))


def outputs_of(result):
    assert result.code == 0
    return [record["output"] for record in result.records]


@pytest.mark.parametrize("flags", ["", "--keep-times"])
def test_update_does_only_what_is_missing_or_stale(command, pictures, flags):
    line = f"encode -r in --output-dir out --lossless --update --json {flags}"
    pictures("in/a.png", "in/b.png")
    set_time("in/a.png", 0)
    assert outputs_of(command(line)) == ["out/a.ipc", "out/b.ipc"]
    assert outputs_of(command(line)) == []

    shutil.copy("in/b.png", "in/a.png")
    shutil.copy("in/b.png", "in/c.png")
    set_time("out/a.ipc", 0)
    set_time("in/a.png", 1)
    assert outputs_of(command(line)) == ["out/a.ipc", "out/c.ipc"]
    assert Path("out/a.ipc").read_bytes() == Path("out/b.ipc").read_bytes()


@pytest.mark.parametrize(("seconds", "replaced"), [(-1, True), (0, False), (1, False)])
def test_update_counts_an_equal_time_as_current(command, seconds, replaced):
    Path("old.png").write_text("old")
    set_time("packed.ipc", 0)
    set_time("old.png", seconds)
    assert command("decode packed.ipc -o old.png --update").code == 0
    assert (Path("old.png").read_bytes() != b"old") == replaced


def test_a_pipe_is_never_current(command, small_file):
    Path("old.png").write_text("old")
    assert command("decode - -o old.png --update", stdin=small_file).code == 0
    assert Image.open("old.png").size == (48, 36)


def test_an_input_edited_during_its_work_is_done_again(command, monkeypatch):
    def read_and_edit(name):
        set_time(name, 1)
        return Path(name).read_bytes()

    set_time("packed.ipc", 0)
    monkeypatch.setattr(files, "read_input", read_and_edit)
    runs = [outputs_of(command("decode packed.ipc --update --json")) for _ in range(3)]
    assert runs == [["packed.png"], ["packed.png"], []]


@pytest.mark.parametrize("base", ["in", "./in/", "link", "in/raw/.."])
def test_base_gives_a_file_one_place_whatever_the_batch(pictures, folder, base):
    pictures(*TREE)
    Path("link").symlink_to("in")
    for name in ("in/raw/c.png", "link/raw/c.png", str(folder / "in/raw/c.png"), "in/raw"):
        tasks, left_out = Inputs([name], recursive=True).find({".png"})
        (task,) = Outputs(output_dir="out", base=base).assign(tasks, ".ipc")
        assert task.outputs[MAIN] == "out/raw/c.ipc"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("a.png --update --force", "not both"),
        ("a.png --update --skip-existing", "not both"),
        ("a.png --base .", "--output-dir"),
        ("a.png --base a.png --output-dir out", "not a folder"),
        ("in/a.png a.png --base in --output-dir out", "a.png is outside --base in"),
        ("in/../a.png --base in --output-dir out", "outside"),
        ("-r in inn --base in --output-dir out", "inn/a.tga is outside"),
    ],
)
def test_misuse_does_nothing(command, pictures, contents, flags, words):
    pictures("in/a.png", "inn/a.tga")
    before = contents()
    assert command(f"encode {flags}").failed_with(2, words)
    assert contents() == before


@pytest.mark.parametrize(
    ("globs", "kept"),
    [
        (["*.gif"], "ace"),
        (["*.gif", "a.*"], "ce"),
        (["raw"], "ab"),
        (["raw/"], "ab"),
        (["*/raw/*"], "ab"),
        (["./in/raw"], "abe"),
        (["raw/*.gif"], "abcde"),
        (["in/**/*.gif"], "ace"),
        (["e[1].png"], "abcd"),
        (["r*.png", "*.GIF", "", "."], "abcde"),
    ],
)
def test_a_glob_matches_the_end_of_a_file_or_a_folder(pictures, globs, kept):
    pictures(*TREE)
    Path("list").write_text("\n".join(TREE))
    for inputs in (Inputs(["in"], True, None, globs), Inputs([], False, "list", globs)):
        tasks, left_out = inputs.find({".png", ".gif"})
        assert "".join(Path(task.source).name[0] for task in tasks) == kept
        assert len(left_out) == len(TREE) - len(kept)


def test_what_is_typed_is_never_excluded(pictures):
    pictures(*TREE)
    tasks, left_out = Inputs(["in/raw", "in/b.gif"], True, exclude=["raw", "*.gif"]).find(
        {".png", ".gif"}
    )
    assert [task.source for task in tasks] == ["in/raw/c.png", "in/b.gif"]


def test_an_excluded_animation_fails_nothing_and_is_counted(command, pictures):
    pictures("in/a.png")
    frames = [Image.new("L", (8, 8), grey) for grey in (40, 200)]
    frames[0].save("in/b.gif", save_all=True, append_images=frames[1:])
    assert command("encode -r in --lossless --output-dir out").code == 1
    result = command("encode -r in --lossless --output-dir out --update --exclude *.gif")
    assert (result.code, result.messages[-1]) == (0, "inpaintcodec: left out: 1 .gif (excluded)")


@pytest.mark.parametrize("sink", ["a full disk", "a closed pipe"])
def test_a_batch_outlives_its_log(monkeypatch, sink):
    if sink == "a closed pipe":
        reader, writer = os.pipe()
        os.close(reader)
    else:
        writer = os.open("/dev/full", os.O_WRONLY)
    shutil.copy("packed.ipc", "second.ipc")
    with os.fdopen(writer, "wb", buffering=0) as raw:
        monkeypatch.setattr(sys, "stderr", io.TextIOWrapper(raw, write_through=True))
        assert run(["decode", "packed.ipc", "second.ipc"]) == 0
    assert Path("packed.png").read_bytes() == Path("second.png").read_bytes()


def test_a_failed_log_leaves_the_exit_code_alone(start):
    with Path("/dev/full").open("wb") as full:
        assert start("info -r .", stderr=full).wait() == 0
        assert start("info missing.ipc", stderr=full).wait() == 1


def test_a_library_that_cannot_be_mapped_is_a_lack_of_memory():
    error = OSError("Could not find/load shared object file 'libllvmlite.so'")
    assert describe(error).startswith("unexpected OSError")
    error.__context__ = OSError("libllvmlite.so: failed to map segment from shared object")
    assert describe(error).startswith("out of memory")


@pytest.mark.parametrize(("flags", "lines"), [("", 1), ("--keep-metadata", 0)])
def test_a_batch_counts_dropped_dates_and_places(command, pictures, flags, lines):
    pictures("in/bare.png")
    for name, directory, tags in (
        ("dated", ExifTags.IFD.Exif, {ExifTags.Base.DateTimeOriginal: "2020:05:06 07:08:09"}),
        ("placed", ExifTags.IFD.GPSInfo, {1: "N", 2: (1.0, 2.0, 3.0), 3: "E", 4: (4.0, 5.0, 6.0)}),
    ):
        exif = Image.Exif()
        exif.get_ifd(directory).update(tags)
        Image.open("in/bare.png").save(f"in/{name}.jpg", exif=exif)
    result = command(f"encode -r in --lossless {flags}")
    found = [line for line in result.messages if "--keep-metadata" in line]
    assert (result.code, len(found)) == (0, lines)
    assert all("of 2 files" in line and line == result.messages[-1] for line in found)
