"""What reading has to say reaches the user of each command."""

from pathlib import Path

import pytest
from PIL import Image


@pytest.fixture(autouse=True)
def flawed(folder):
    """A PNG of 300 dpi that lacks its last chunk."""
    Image.open("a.png").save("b.png", dpi=(300, 300))
    Path("b.png").write_bytes(Path("b.png").read_bytes()[:-12])


@pytest.mark.parametrize(
    ("line", "loses_resolution"),
    [
        ("encode b.png --effort 1", True),
        ("encode b.png --effort 1 --keep-metadata", False),
        ("inpaint b.png --random 50 --model laplacian -o out.png", True),
        ("inpaint a.png --mask b.png --model laplacian -o out.png", False),
        ("compare b.png packed.ipc", False),
    ],
)
def test_flaws_and_losses_are_warnings(command, line, loses_resolution):
    result = command(line)
    warnings = [each for each in result.messages if each.startswith("inpaintcodec: b.png: warning")]
    assert (result.code, len(warnings)) == (0, 1 + loses_resolution)
    assert "the picture is whole" in warnings[0]
    assert ("300 dpi" in warnings[-1]) == loses_resolution


def test_the_resolution_is_kept_on_request(command):
    assert command("encode b.png --effort 1 --keep-metadata --quiet").messages == []
    command("decode b.ipc -o out.jpg")
    assert Image.open("out.jpg").info["dpi"] == (300, 300)
