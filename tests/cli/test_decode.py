import io
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import inpaintcodec


def test_the_default_is_a_png_beside_the_input(command, small_file):
    (record,) = command("decode packed.ipc --json").records
    assert (record["output"], record["width"], record["height"]) == ("packed.png", 48, 36)
    assert np.array_equal(Image.open("packed.png"), inpaintcodec.decode(small_file))


@pytest.mark.parametrize(
    ("flags", "name", "kind"),
    [
        ("--format tiff", "packed.tif", "TIFF"),
        ("--format JPG", "packed.jpg", "JPEG"),
        ("-o out.BMP", "out.BMP", "BMP"),
        ("-o out.data --format webp", "out.data", "WEBP"),
        ("-o out", "out", "PNG"),
    ],
)
def test_the_flag_or_the_suffix_picks_the_format(command, flags, name, kind):
    assert command(f"decode packed.ipc {flags}").code == 0
    assert Image.open(name).format == kind


@pytest.mark.parametrize("flags", ["-o out.xyz", "-o out.png --format jpeg", "--mask m.xyz"])
def test_an_unclear_format_is_misuse(command, flags):
    assert command(f"decode packed.ipc {flags}").code == 2


@pytest.mark.parametrize("flags", ["", "-o /dev/stdout"])
def test_decoding_in_a_pipe(command, small_file, flags):
    output = command(f"decode - {flags}", stdin=small_file).output
    assert np.array_equal(Image.open(io.BytesIO(output)), inpaintcodec.decode(small_file))


def test_a_pipe_with_a_made_up_name_goes_to_standard_output(start, small_file):
    output, _ = start("decode /dev/stdin", stdin=subprocess.PIPE).communicate(small_file)
    assert Image.open(io.BytesIO(output)).size == (48, 36)


def test_lost_alpha_gets_a_warning(command):
    Path("clear.ipc").write_bytes(inpaintcodec.encode(np.full((6, 6, 4), 99, np.uint8), effort=1))
    result = command("decode clear.ipc --format jpeg")
    assert result.code == 0
    assert "clear.ipc: warning: " in result.messages[0]


def test_a_damaged_file_leaves_the_old_output(command, contents, small_file):
    Path("cut.ipc").write_bytes(small_file[:-1])
    before = contents()
    assert command("decode cut.ipc -o a.png").failed_with(1, "cut.ipc: the file is damaged")
    assert contents() == before


def test_a_full_disk_is_reported(command):
    assert command("decode packed.ipc -o /dev/full").failed_with(1, "No space left")


def test_verify_names_each_file_and_writes_nothing(command, contents, small_file, no_workers):
    Path("cut.ipc").write_bytes(small_file[:-1])
    before = contents()
    result = command("verify cut.ipc packed.ipc --jobs 1")
    assert (result.code, result.output) == (1, b"packed.ipc: OK\n")
    assert "cut.ipc: the file is damaged" in result.messages[0]
    assert contents() == before


def test_verify_is_silent_under_quiet(command):
    result = command("verify packed.ipc --quiet")
    assert (result.code, result.output, result.messages) == (0, b"", [])
