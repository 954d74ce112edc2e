import pytest
from PIL import Image


def test_targets_and_reports_are_of_the_fitted_picture(command, small_photograph):
    Image.fromarray(small_photograph).save("a.png")
    Image.linear_gradient("L").resize((48, 36)).save("focus.png")
    (report,) = command("encode a.png --fit 24x24 --bpp 4 --focus focus.png --json").records
    assert report["bytes"] <= 24 * 18 * 4 / 8
    assert report["bpp"] == pytest.approx(report["bytes"] * 8 / (24 * 18))
    assert command("decode a.ipc -o b.png").code == 0 and Image.open("b.png").size == (24, 18)
    (measured,) = command("compare a.png a.ipc --fit 24x24 --json").records
    assert measured["psnr"] == pytest.approx(report["psnr"])
    assert command("compare a.png a.ipc").code == 1


@pytest.mark.parametrize(("box", "size"), [("24x", (24, 18)), ("x9", (12, 9)), ("99x", (48, 36))])
def test_one_side_can_be_bounded_alone(command, box, size):
    assert command(f"encode a.png --fit {box} --lossless").code == 0
    (about,) = command("info a.ipc --json").records
    assert (about["width"], about["height"]) == size


def test_a_bad_box_is_misuse(command):
    result = command("encode a.png --fit 1600")
    assert result.code == 2 and "1600x1200" in result.messages[0]
