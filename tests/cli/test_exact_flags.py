from pathlib import Path

import numpy as np
import pytest
from PIL import Image


def test_a_lossless_file_is_called_exact_and_stores_every_pixel(command, small_photograph):
    result = command("encode a.png --lossless --json")
    assert command("decode a.ipc -o back.png --mask mask.png").code == 0

    (record,) = result.records
    assert [record[key] for key in ("model", "psnr", "density")] == ["exact", None, 100]
    assert ", exact, " in result.messages[-1]
    np.testing.assert_array_equal(Image.open("back.png"), small_photograph)
    assert np.all(Image.open("mask.png"))


def test_a_bounded_file_shows_its_bound_and_its_no_data_value(command, small_photograph):
    Image.fromarray(small_photograph[..., 1]).save("grey.png")
    assert (
        "within 3, no data at 7"
        in command("encode grey.png --max-error 3 --no-data 7").messages[-1]
    )
    assert command("info grey.ipc --json").records[0]["no_data"] == 7


def test_a_lossy_model_says_so_when_it_makes_no_error(command):
    Image.fromarray(np.eye(24, dtype=np.uint8) * 200).save("few.png")
    assert "exact colours, edges" in command("encode few.png --model edges --psnr 99").messages[-1]


def test_an_output_larger_than_its_input_is_warned_of(command, small_photograph):
    Image.fromarray(small_photograph).save("small.jpg", quality=70, optimize=True)
    result = command("encode small.jpg --lossless")
    assert result.code == 0 and "larger than the input" in result.messages[0]


def test_a_trace_gets_no_exact_file(command):
    Image.fromarray(np.eye(24, dtype=np.uint8) * 200).save("few.png")
    assert (
        command("encode few.png --trace t.csv --effort 1 --json").records[0]["model"] == "tension"
    )


@pytest.mark.parametrize(
    "flags", ["--lossless --size 1k", "--max-error 1 --trace t.csv", "--model edges --mask a.png"]
)
def test_conflicts_are_misuse(command, flags):
    assert command(f"encode a.png {flags}").code == 2
    assert not Path("a.ipc").exists()
