"""The ipcdec command: its files, its messages and its weights."""

import os
import resource
import shutil
import subprocess
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from inpaintcodec.format.container import pack, unpack
from inpaintcodec.format.weights import weights_file
from tests.format.golden_files import assert_expected_pixels, file_of
from tests.web.decoders import Refused, read_pam, through_ipcdec

NAME, HEIGHTS = "prior-colour", "v3-measurements-float32"
GOOD = file_of("valid", NAME)


@pytest.fixture
def run(ipcdec, tmp_path, monkeypatch):
    """Run it in a folder with good and bad files, and return its exit code and messages."""
    monkeypatch.chdir(tmp_path)
    Path("a.ipc").write_bytes(GOOD)
    Path("heights.ipc").write_bytes(file_of("valid", HEIGHTS))
    Path("cut.ipc").write_bytes(file_of("partial", "v3-cut"))
    Path("bad.ipc").write_bytes(file_of("invalid", "short-values"))

    def run_it(*words, **settings):
        result = subprocess.run([ipcdec, *words], capture_output=True, text=True, **settings)
        return result.returncode, result.stderr.splitlines()

    return run_it


def limited(kind, most):
    return {"preexec_fn": lambda: resource.setrlimit(kind, (most, most))}


def test_it_writes_a_named_file_in_place_of_an_old_one(run):
    Path("a.pam").write_bytes(bytes(100_000))
    assert run("a.ipc", "a.pam") == (0, [])
    assert_expected_pixels(NAME, read_pam(Path("a.pam").read_bytes()))


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["bad.ipc", "old.pam"], 1, "bad.ipc: the file is malformed"),
        (["missing.ipc", "old.pam"], 1, "missing.ipc: No such file"),
        (["two\nlines\x1b.ipc", "old.pam"], 1, "two?lines?.ipc: No such file"),
        ([".", "old.pam"], 1, "directory"),
        (["a.ipc", "missing/a.pam"], 1, "missing/a.pam: No such file"),
        (["--max-pixels", "100", "a.ipc", "old.pam"], 1, "more pixels than the limit"),
        (["--max-pixels", "-1", "a.ipc", "old.pam"], 2, "whole number"),
        (["a.ipc", "old.pam", "--max-pixels"], 2, "whole number"),
        (["--fast", "a.ipc", "old.pam"], 2, "no such option"),
        (["a.ipc", "old.pam", "new.pam"], 2, "one output"),
        (["cut.ipc", "old.pam"], 1, "damaged or truncated"),
        (["heights.ipc", "old.pam"], 1, "name an .npy file"),
        (["--region", "20,0,4,1", "a.ipc", "old.pam"], 2, "leaves the picture"),
        (["--region", "2147483647,0,2147483647,1", "a.ipc", "old.pam"], 2, "leaves the picture"),
        (["--region", "0,0,1,1", "--preview", "a.ipc", "old.pam"], 2, "either"),
        *(
            (["--region", text, "a.ipc", "old.pam"], 2, "X,Y,W,H")
            for text in ("", "1,2,3", "0,0,0,1", "0,0,1,1,", "-1,0,1,1", "0,0,1,4294967297")
        ),
        (["a.ipc", "bad.ipc"], 2, "not an .ipc file"),
    ],
)
def test_a_failure_is_one_line_and_changes_no_file(run, words, code, message):
    Path("old.pam").write_text("old")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    found, [line] = run(*words)
    assert (found, message in line) == (code, True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(("source", "name"), [("heights.ipc", HEIGHTS), ("a.ipc", NAME)])
def test_it_writes_any_samples_for_numpy(run, source, name):
    assert run(source, "a.npy") == (0, [])
    assert_expected_pixels(name, np.load("a.npy"))


def test_a_partial_picture_comes_with_a_warning(run):
    warning = "ipcdec: cut.ipc: warning: 2 of 6 tiles were lost, and are filled from the preview"
    assert run("--partial", "cut.ipc", "a.pam") == (0, [warning])
    assert_expected_pixels("v3-cut", read_pam(Path("a.pam").read_bytes()), "partial")
    assert run("--partial", "a.ipc", "a.pam") == (0, [])


def test_the_limit_bounds_a_region_and_its_tiles_and_not_the_picture(run):
    Path("a.ipc").write_bytes(file_of("valid", "v3-tiles-fades"))  # Tiles of 40 x 40.
    assert run("--max-pixels", "1600", "--region", "20,20,40,40", "a.ipc", "a.pam") == (0, [])
    for words in (["1600"], ["1600", "--region", "0,0,41,40"], ["1599", "--region", "0,0,1,1"]):
        code, [line] = run("--max-pixels", *words, "a.ipc", "a.pam")
        assert (code, "limit" in line) == (1, True)


@pytest.mark.parametrize("existed", [False, True])
def test_a_write_that_fails_leaves_no_part_of_a_picture(run, existed):
    if existed:
        Path("a.pam").write_text("old")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    code, [line] = run("a.ipc", "a.pam", **limited(resource.RLIMIT_FSIZE, 200))
    assert (code, "a.pam: File too large" in line) == (1, True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_it_writes_to_a_device_or_through_a_link(run):
    Path("link.pam").symlink_to("a.pam")
    Path("a.pam").write_text("old")
    assert run("a.ipc", os.devnull) == run("a.ipc", "link.pam") == (0, [])
    assert Path(os.devnull).is_char_device() and Path("link.pam").is_symlink()
    assert Path("a.pam").read_bytes().startswith(b"P7\n")


@pytest.mark.parametrize(("height", "message"), [(8001, "limit"), (8000, "not enough memory")])
def test_the_default_limit_comes_before_any_allocation(run, height, message):
    contents = unpack(GOOD, None)
    header = replace(contents.header, width=8000, height=height)
    Path("big.ipc").write_bytes(pack(replace(contents, header=header)))
    code, [line] = run("big.ipc", "big.pam", **limited(resource.RLIMIT_AS, 32 << 20))
    assert (code, message in line) == (1, True)


@pytest.mark.parametrize(
    "name",
    [
        "edges-colour-alpha",
        "v2-no-data-alpha",
        "tv-spelled-prior",
        "v2-reduced-colour",
        "v3-tiles-photograph",
    ],
)
def test_running_out_of_memory_at_any_stage_is_an_error(run, name):
    Path("a.ipc").write_bytes(file_of("valid", name))
    for half_megabytes in range(11, 200):
        code, lines = run("a.ipc", "a.pam", **limited(resource.RLIMIT_AS, half_megabytes << 19))
        if code == 0:
            break
        assert (code, len(lines), "memory" in lines[0]) == (1, 1, True)
    assert code == 0 and half_megabytes > 11


@pytest.fixture
def weights(tmp_path):
    return shutil.copytree(weights_file("prior", 0).parent, tmp_path / "weights")


@pytest.mark.parametrize("level", [0, 1, 9])
def test_weights_may_be_packed_in_any_way(plain_ipcdec, weights, level):
    """Level 0 gives stored blocks, and the others give fixed codes for the small arrays."""
    packing = {"compression": zipfile.ZIP_DEFLATED, "compresslevel": level}
    with (
        zipfile.ZipFile(weights_file("prior", 0)) as source,
        zipfile.ZipFile(weights / "prior-0.npz", "w", **packing) as target,
    ):
        for name in reversed(source.namelist()):
            target.writestr(name, source.read(name))
    pixels = through_ipcdec(plain_ipcdec, GOOD, env={"IPC_WEIGHTS": weights})
    np.testing.assert_array_equal(pixels, through_ipcdec(plain_ipcdec, GOOD))


@pytest.mark.parametrize(("network", "name"), [("prior", NAME), ("exact", "v2-exact-glyphs")])
@pytest.mark.parametrize("fault", ["missing", "empty", "cut", "flipped", "another"])
def test_bad_weights_are_refused(plain_ipcdec, weights, network, name, fault):
    path = weights / f"{network}-0.npz"
    data = path.read_bytes()
    path.unlink()
    faults = {"empty": b"", "cut": data[:-5000], "another": weights_file("entropy", 0).read_bytes()}
    faults["flipped"] = data[:5000] + bytes([data[5000] ^ 1]) + data[5001:]
    if fault in faults:
        path.write_bytes(faults[fault])
    with pytest.raises(Refused, match="weights"):
        through_ipcdec(plain_ipcdec, file_of("valid", name), env={"IPC_WEIGHTS": weights})
