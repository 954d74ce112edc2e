from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

import inpaintcodec
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2


def test_the_figures_agree_with_scikit_image(command, contents, small_photograph, small_file):
    before = contents()
    (record,) = command("compare a.png packed.ipc --json").records
    pair = small_photograph, inpaintcodec.decode(small_file)
    assert record["psnr"] == pytest.approx(peak_signal_noise_ratio(*pair))
    assert record["ssim"] == pytest.approx(structural_similarity(*pair, channel_axis=2))
    assert record["ssimulacra2"] == pytest.approx(ssimulacra2(*pair))
    assert contents() == before


def test_the_sheet_shows_the_original_and_the_result(command, small_photograph, small_file):
    assert b"PSNR" in command("compare a.png packed.ipc -o sheet.png").output
    sheet = np.asarray(Image.open("sheet.png")).tobytes()
    for pixels in (small_photograph, inpaintcodec.decode(small_file)):
        assert pixels[20].repeat(6, axis=0).tobytes() in sheet  # One row, enlarged six times.


def test_peers_keep_to_the_size_or_say_so(command, small_file):
    result = command("compare a.png packed.ipc --peers --json -o sheet.png")
    peers = result.records[0]["peers"]
    assert list(peers) == ["JPEG", "JPEG 2000", "WebP", "AVIF", "AVIF 4:4:4 iq", "JPEG XL"]
    for name, figures in peers.items():
        assert list(figures) == ["bytes", "psnr", "ssim", "ssimulacra2"]
        warned = any(f"smallest {name} file" in line for line in result.messages)
        assert warned == (figures["bytes"] > len(small_file))


@pytest.mark.parametrize("shape", [(1, 1), (9, 5, 2), (12, 20, 4)])
def test_any_kind_of_picture_can_be_compared(command, shape):
    pixels = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    Image.fromarray(pixels).save("odd.png")
    Path("odd.ipc").write_bytes(inpaintcodec.encode(pixels, effort=1))
    (record,) = command("compare odd.png odd.ipc --peers --json -o sheet.png").records
    assert len(record["peers"]) == 6
    assert all(-500 < entry["ssimulacra2"] <= 100 for entry in [record, *record["peers"].values()])
    assert Image.open("sheet.png").width > 4 * 256


def test_the_wrong_original_is_refused(command):
    Image.new("RGB", (5, 5)).save("other.png")
    assert command("compare other.png packed.ipc").failed_with(1, "differ in size")
    assert command("compare missing.png packed.ipc").failed_with(1, "missing.png: No such")
