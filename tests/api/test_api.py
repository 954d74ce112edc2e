import doctest
import inspect
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image

import inpaintcodec
from inpaintcodec import FormatError, ImageError, LimitError, OptionError, TargetError, api
from inpaintcodec.cli.commands import commands

GREY = np.zeros((8, 8), np.uint8)


def test_the_docstring_examples_run():
    failed, attempted = doctest.testmod(api)
    assert attempted and not failed


def test_the_documented_examples_run(checkout, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(checkout / "examples")
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testfile(str(checkout / "docs/python.md"), module_relative=False)
    assert attempted and not failed


@pytest.mark.parametrize("name", ["encode", "decode", "inpaint"])
def test_keywords_match_the_flags(name):
    flags = {parameter.name for parameter in commands.commands[name].params}
    keywords = set(inspect.signature(getattr(inpaintcodec, name)).parameters)
    assert keywords - flags <= {"image", "data", "progress"}
    about_files = "inputs recursive files_from output output_dir force skip_existing format mask"
    about_files += " keep_suffix keep_times exclude base update"
    about_running = "jobs scheduler json quiet verbose trace save_relaxed"
    assert flags - keywords <= {*about_files.split(), *about_running.split()}


def test_every_form_of_a_picture_gives_the_same_file(small_photograph, small_file, tmp_path):
    path = tmp_path / "a.bmp"
    image = Image.fromarray(small_photograph)
    image.save(path)
    for form in (image, path, str(path), path.read_bytes(), np.asfortranarray(small_photograph)):
        assert inpaintcodec.encode(form, effort=1) == small_file


@pytest.mark.parametrize(
    ("name", "value"), [("size", 200), ("bpp", 1), ("psnr", 30), ("density", 5), ("tile", 32)]
)
def test_a_narrow_numpy_number_counts_as_its_value(small_photograph, name, value):
    narrow, plain = (
        inpaintcodec.encode(small_photograph, effort=1, **{name: given})
        for given in (np.uint8(value), value)
    )
    assert narrow == plain


def test_a_narrow_numpy_percentage_draws_the_same_pixels(small_photograph):
    narrow, plain = (inpaintcodec.inpaint(small_photograph, random=p) for p in (np.uint8(9), 9))
    np.testing.assert_array_equal(narrow, plain)


def test_threads_can_share_the_codec(small_photograph):
    def round_trip(shift):
        data = inpaintcodec.encode(np.roll(small_photograph, shift, 0), effort=1, threads=2)
        return data, inpaintcodec.decode(data, threads=2).tobytes()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(round_trip, range(4))) == list(map(round_trip, range(4)))


def test_progress_rises_on_the_calling_thread(small_photograph):
    calls = []
    inpaintcodec.encode(
        small_photograph, progress=lambda *news: calls.append((*news, threading.get_ident()))
    )
    stages, shares, threads = zip(*calls, strict=True)
    assert len(set(stages)) > 1
    assert list(shares) == sorted(shares) and 0 <= shares[0] < shares[-1] <= 1
    assert set(threads) == {threading.get_ident()}


def test_the_callback_can_stop_the_encoder(small_photograph):
    with pytest.raises(ZeroDivisionError):
        inpaintcodec.encode(small_photograph, progress=lambda stage, share: 1 / 0)


@pytest.mark.parametrize(
    ("function", "argument", "keywords", "error"),
    [
        ("encode", GREY.astype(np.float16), {}, ImageError),
        ("encode", np.zeros((0, 4), np.uint8), {}, ImageError),
        ("encode", [[1], [2, 3]], {}, ImageError),
        ("encode", None, {}, ImageError),
        ("encode", "no such file.png", {}, ImageError),
        ("encode", GREY, {"mask": np.ones((3, 3))}, ImageError),
        ("encode", GREY, {"mask": GREY}, ImageError),
        ("encode", GREY, {"size": "big"}, OptionError),
        ("encode", GREY, {"frame": 1}, OptionError),
        ("encode", GREY, {"size": 2}, TargetError),
        ("encode", GREY, {"max_pixels": 63}, LimitError),
        ("decode", b"", {}, FormatError),
        ("decode", "a.ipc", {}, FormatError),
        ("decode", b"", {"threads": 0}, OptionError),
        ("info", 7, {}, FormatError),
        ("inpaint", GREY, {}, OptionError),
        ("inpaint", GREY, {"random": 50, "model": "auto"}, OptionError),
        ("inpaint", GREY, {"random": 50, "max_pixels": 63}, LimitError),
    ],
)
def test_bad_arguments_raise_one_family(function, argument, keywords, error):
    with pytest.raises(inpaintcodec.InpaintCodecError) as caught:
        getattr(inpaintcodec, function)(argument, **keywords)
    assert caught.type is error
