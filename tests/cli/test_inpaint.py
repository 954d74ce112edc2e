import numpy as np
import pytest
from PIL import Image

import inpaintcodec


def test_white_pixels_are_kept_and_the_mse_is_printed(command, small_photograph):
    known = np.random.default_rng(0).random((36, 48)) < 0.2
    Image.fromarray(np.where(known, 250, 5).astype(np.uint8)).save("known.png")
    label, mse = command("inpaint a.png --mask known.png -o out.png").output.split()
    filled = np.asarray(Image.open("out.png"))
    assert np.array_equal(filled[known], small_photograph[known])
    expected = np.mean((filled.astype(float) - small_photograph) ** 2)
    assert (label, float(mse)) == (b"MSE", pytest.approx(expected, rel=0.02))


def test_flags_do_what_keywords_do(command, small_photograph):
    flags = "--random 10 --seed 3 --model biharmonic --gvo"
    (record,) = command(f"inpaint a.png {flags} -o out.png --json").records
    expected = inpaintcodec.inpaint(
        small_photograph, random=10, seed=3, model="biharmonic", gvo=True
    )
    assert np.array_equal(Image.open("out.png"), expected)
    assert record["density"] == pytest.approx(10, abs=0.1)


def test_the_mse_stays_out_of_a_piped_picture(command):
    result = command("inpaint a.png --random 10 -o -")
    assert result.output.startswith(b"\x89PNG") and b"MSE" not in result.output
    assert result.messages[0].startswith("MSE ")


@pytest.mark.parametrize("flags", ["", "--random 5 --mask packed.ipc", "--random 0", "--seed -1"])
def test_misuse(command, flags):
    assert command(f"inpaint a.png -o out.png {flags}").code == 2
