import csv
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio

import inpaintcodec


def test_the_report_describes_what_decode_writes(command, small_photograph, small_file):
    result = command("encode a.png --effort 1 --json")
    assert command("decode a.ipc -o back.png --mask mask.png").code == 0

    (record,) = result.records
    keys = "input output bytes bpp psnr ssimulacra2 density mse_mask mse_gvo model"
    keys += " max_error rms_error no_data lambda seconds"
    assert list(record) == keys.split()
    assert (record["input"], record["output"]) == ("a.png", "a.ipc")
    assert Path("a.ipc").read_bytes() == small_file
    assert record["bytes"] == len(small_file)
    assert 0 < record["mse_gvo"] < record["mse_mask"]
    assert record["bpp"] == 8 * len(small_file) / (48 * 36)
    back = np.asarray(Image.open("back.png"))
    assert record["psnr"] == pytest.approx(peak_signal_noise_ratio(small_photograph, back))
    assert record["density"] == pytest.approx(np.mean(Image.open("mask.png")) / 2.55)
    (summary,) = result.messages
    assert summary.startswith(f"a.png -> a.ipc: {len(small_file):,} bytes")


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--size 0.3k", {"size": 300}),
        ("--bpp 1.5 --model laplacian", {"bpp": 1.5, "model": "laplacian"}),
        ("--psnr 27 --no-prior", {"psnr": 27, "prior": False}),
        ("--density 6 --tension 2", {"density": 6, "tension": 2}),
        ("--quality 20 --threshold 0.05", {"quality": 20, "threshold": 0.05}),
        ("--lambda 0.002 --plain --iterations 20", {"lambda_": 2e-3, "plain": 1, "iterations": 20}),
    ],
)
def test_flags_do_what_keywords_do(command, small_photograph, flags, keywords):
    expected = inpaintcodec.encode(small_photograph, effort=1, **keywords)
    assert command(f"encode a.png --effort 1 -o - {flags}").output == expected


def test_an_exact_picture_has_a_null_psnr(command):
    Image.new("L", (9, 7)).save("black.png")
    assert command("encode black.png --effort 1 --json").records[0]["psnr"] is None


def test_the_summary_never_says_that_no_pixel_is_stored(command):
    y, x = np.mgrid[:120, :160]
    depth = np.where(np.hypot(y - 60, x - 70) < 40, 200, 30 + y // 2)
    Image.fromarray(depth.astype(np.uint8)).save("depth.png")
    Image.new("L", (160, 120), 77).save("flat.png")
    assert " dB, edges, " in command("encode depth.png --psnr 45 --model edges").messages[0]
    assert "under 0.01% of pixels" in command("encode flat.png --model laplacian").messages[0]


def test_standard_input_goes_to_standard_output(command, small_file):
    result = command("encode - --effort 1 --quiet", stdin=Path("a.png").read_bytes())
    assert (result.code, result.output, result.messages) == (0, small_file, [])


def test_a_size_too_small_fails_and_writes_nothing(command, contents):
    before = contents()
    assert command("encode a.png --size 3 --effort 1").failed_with(1, "a.png: ")
    assert contents() == before


def test_the_search_can_be_recorded(command):
    flags = "--plain --lambda 0.002 --iterations 8 --model laplacian"
    assert command(f"encode a.png {flags} --trace t.csv --save-relaxed c.npy").code == 0
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert list(rows[0]) == ["iteration", "energy", "density", "seconds", "lambda", "mse"]
    assert 1 < len(rows) <= 9
    assert float(rows[-1]["energy"]) < float(rows[0]["energy"])
    assert np.load("c.npy").shape == (36, 48)


def test_a_given_mask_is_the_one_stored(command):
    mask = np.zeros((36, 48), bool)
    mask[1::4, 2::5] = True
    Image.fromarray(mask).save("mine.png")
    assert command("encode a.png --mask mine.png --effort 1").code == 0
    assert command("decode a.ipc -o back.png --mask stored.png").code == 0
    assert np.array_equal(Image.open("stored.png"), mask * 255)


@pytest.mark.parametrize(
    ("mask", "words"),
    [
        (Image.new("1", (5, 4), 1), "mask is 5 x 4"),
        (Image.new("1", (48, 36)), "m.png: the mask is"),
    ],
)
def test_an_unusable_mask_is_refused(command, mask, words):
    mask.save("m.png")
    assert command("encode a.png --mask m.png").failed_with(1, words)


def test_reading_flags_reach_the_reader(command):
    frames = [Image.new("L", (8, 8), grey) for grey in (40, 200)]
    frames[0].save("two.tif", save_all=True, append_images=frames[1:])
    assert command("encode two.tif").failed_with(1, "--frame")
    assert command("encode two.tif --frame 1 --max-pixels 63").failed_with(1, "--max-pixels")
    second = inpaintcodec.decode(command("encode two.tif --frame 1 --effort 1 -o -").output)
    assert second.mean() == pytest.approx(200, abs=8)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--size 1k --psnr 30", "one target"),
        ("--quality 101", "from 0 to 100"),
        ("--psnr nan", "psnr must be"),
        ("--size lots", "not a count"),
        ("--jobs 0", "jobs must be"),
        ("--strip --keep-metadata", "not both"),
        ("--epsilon 0.1", "tv model"),
        ("--mask a.png --density 5", "a mask was given"),
        ("--mask a.png --trace t.csv", "no search"),
        ("--json -o -", "--json uses standard output"),
        ("--json -o /dev/stdout", "--json uses standard output"),
        ("-o ''", "empty"),
        ("--no-such-flag", "--no-such-flag"),
    ],
)
def test_misuse_is_one_line_and_exit_2(command, contents, flags, words):
    before = contents()
    assert command(f"encode a.png {flags}").failed_with(2, words)
    assert contents() == before
