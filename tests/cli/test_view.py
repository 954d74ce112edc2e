"""What ``view`` puts into its page. web/test/viewer.test.js tries the page in a browser."""

import base64
import io
import json
import os
import re
import tempfile
import webbrowser
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from inpaintcodec.format.tiled import unpack_any
from tests.format.golden_files import file_of


def contents_of(page):
    return json.loads(re.search(rb'<script id="contents"[^>]*>(.*?)</script>', page)[1])


def files_in(page):
    return {each["name"]: base64.b64decode(each["data"]) for each in contents_of(page)["files"]}


@pytest.fixture
def temporary(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("temporary")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def test_the_page_holds_the_file_the_original_and_every_weight(command, small_file):
    assert command("view packed.ipc --original a.png -o page.html").code == 0
    page = Path("page.html").read_bytes()
    assert files_in(page) == {"packed.ipc": small_file}
    original = io.BytesIO(base64.b64decode(contents_of(page)["original"]["data"]))
    assert contents_of(page)["original"]["name"] == "a.png"
    np.testing.assert_array_equal(Image.open(original), Image.open("a.png"))
    assert {"decoder.wasm", "prior-0.npz", "exact-0.npz"} < contents_of(page)["assets"].keys()


def test_a_measurement_is_compared_by_its_true_samples(command):
    heights = np.linspace(-5, 9, 36 * 48).reshape(36, 48).astype(">f4")
    np.save("heights.npy", heights)
    original = contents_of(command("view packed.ipc --original heights.npy -o -").output)[
        "original"
    ]
    assert original["samples"] == {"type": "float32", "width": 48, "height": 36}
    assert base64.b64decode(original["data"]) == heights.astype("<f4").tobytes()


def test_a_cut_file_with_tiles_is_shown_with_a_warning(command):
    cut = file_of("valid", "v3-tiles-photograph")[:-40]
    result = command("view - -o -", stdin=cut)
    assert (result.code, files_in(result.output)) == (0, {"standard input": cut})
    assert re.search(r"warning: it is damaged, and [1-9] of its \d+ tiles", result.messages[0])


def test_the_limit_is_for_the_whole_of_a_tiled_picture(command):
    data = file_of("valid", "v3-tiles-photograph")
    header = unpack_any(data, None).header
    result = command(
        f"view - -o page.html --max-pixels {header.width * header.height - 1}", stdin=data
    )
    assert result.failed_with(1, f"{header.width} x {header.height} pixels")


def test_it_works_in_a_pipe(command, small_file):
    result = command("view - -o - -q", stdin=small_file)
    assert (files_in(result.output), result.messages) == ({"standard input": small_file}, [])


def test_names_leave_out_the_folders_that_they_share(command, folder, small_file):
    for name in ("trip/a.ipc", "trip/day/a.ipc"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(small_file)
    assert list(files_in(command("view -o - -r", str(folder / "trip")).output)) == [
        "a.ipc",
        "day/a.ipc",
    ]


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("<!--<script>.ipc", "<!--<script>.ipc"),
        ("$&\\1 é猫.ipc", "$&\\1 é猫.ipc"),
        ("a\n\u202e.ipc", "a\\n\\u202e.ipc"),
        (os.fsdecode(b"\xff.ipc"), "\\udcff.ipc"),
    ],
)
def test_a_name_stays_text(command, name, shown):
    Path("packed.ipc").rename(name)
    page = command("view -o -", name).output
    assert list(files_in(page)) == [shown]
    assert b"<!--" not in page


def test_without_an_output_it_opens_a_private_file(command, temporary, monkeypatch, small_file):
    opened = []
    monkeypatch.setattr(webbrowser, "open", lambda address: not opened.append(address))
    assert command("view packed.ipc").code == 0
    [page] = temporary.iterdir()
    assert (opened, page.stat().st_mode & 0o077) == ([page.as_uri()], 0)
    assert files_in(page.read_bytes()) == {"packed.ipc": small_file}


def test_without_a_browser_it_says_what_to_do(command, temporary, monkeypatch):
    monkeypatch.setattr(webbrowser, "open", lambda address: False)
    assert command("view packed.ipc").failed_with(1, "-o page.html")
    assert not list(temporary.iterdir())


def test_the_page_is_as_private_as_its_inputs(command):
    Path("a.png").chmod(0o600)
    assert command("view packed.ipc --original a.png -o page.html").code == 0
    assert Path("page.html").stat().st_mode & 0o077 == 0


def test_a_bad_file_is_left_out(command):
    result = command("view a.png packed.ipc -o - -q")
    assert result.failed_with(1, "a.png: not an .ipc file")
    assert list(files_in(result.output)) == ["packed.ipc"]


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("missing.ipc -o page.html", 1, "missing.ipc"),
        ("bomb.ipc -o page.html", 1, "metadata"),
        ("-r empty -o page.html", 1, "no files"),
        ("packed.ipc --max-pixels 100 -o page.html", 1, "--max-pixels"),
        ("packed.ipc --original small.png -o page.html", 1, "48 x 36, and the original 5 x 4"),
        ("packed.ipc --original packed.txt -o page.html", 1, "packed.txt"),
        ("packed.ipc -o missing/page.html", 1, "missing/page.html"),
        ("packed.ipc --original a.png -o a.png", 2, "would replace"),
        ("packed.ipc -o bomb.ipc", 2, "web page"),
        ("packed.ipc -o empty", 2, "folder"),
        ("packed.ipc --frame 1 -o page.html", 2, "--original"),
        ("- --original - -o page.html", 2, "only once"),
        ("-o page.html", 2, "no input"),
    ],
)
def test_a_failure_is_one_line_and_writes_nothing(command, contents, line, code, words):
    Path("empty").mkdir()
    Path("bomb.ipc").write_bytes(file_of("invalid", "metadata-bomb"))
    Image.new("L", (5, 4)).save("small.png")
    before = contents()
    assert command(f"view {line}").failed_with(code, words)
    assert contents() == before
