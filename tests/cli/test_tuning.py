from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import inpaintcodec


@pytest.mark.parametrize(
    ("flags", "version"),
    [
        ("", 2),
        ("--size 300", 2),
        ("--psnr 28 --tune visual", 2),
        ("--trace t.csv --tune visual", 2),
        ("--tune psnr", 1),
        ("--psnr 28", 1),
        ("--no-prior", 1),
        ("--threshold 0.01", 1),
        ("--trace t.csv", 1),
        ("--save-relaxed c.npy", 1),
    ],
)
def test_the_tuning_decides_the_version_and_whether_there_is_a_score(command, flags, version):
    (record,) = command(f"encode a.png --effort 1 --no-reduce --json {flags}").records
    # Without --no-reduce, unequally reduced planes would take format 3.
    assert command("info a.ipc --json").records[0]["version"] == version
    assert (record["ssimulacra2"] is None) == (version == 1)


@pytest.mark.parametrize("tune", ["visual", "psnr"])
def test_the_reported_score_is_the_one_that_compare_gives(command, tune):
    (record,) = command(f"encode a.png --effort 1 --ssimulacra2 75 --tune {tune} --json").records
    assert record["ssimulacra2"] >= 75
    assert command("compare a.png a.ipc --json").records[0]["ssimulacra2"] == record["ssimulacra2"]


def test_a_focus_file_does_what_the_keyword_does(command, small_photograph, small_file):
    focus = np.zeros((36, 48), bool)
    focus[8:20, 10:30] = True
    Image.fromarray(focus).save("focus.png")
    expected = inpaintcodec.encode(small_photograph, effort=1, focus=focus)
    assert command("encode a.png --effort 1 --focus focus.png -o -").output == expected
    assert expected != small_file


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        ("--focus small.png", 1, "5 x 4"),
        ("--focus text.png", 1, "text.png: "),
        ("--focus missing.png", 1, "missing.png: "),
        ("--focus small.png -o small.png", 2, "small.png"),
        ("--tune ssim", 2, "--tune"),
        ("--ssimulacra2 101", 2, "from 0 to 100"),
        ("--ssimulacra2 70 --quality 50", 2, "one target"),
    ],
)
def test_a_bad_focus_tuning_or_score_is_one_line(command, contents, flags, code, words):
    Image.new("L", (5, 4)).save("small.png")
    Path("text.png").write_text("no picture")
    before = contents()
    assert command(f"encode a.png {flags}").failed_with(code, words)
    assert contents() == before
