"""Each run is a new process, with three small modules added to the package."""

import os
import subprocess
import sys

import pytest

from inpaintcodec.runtime import kernel_cache

CALLER = """
from inpaintcodec import (
    middle,
)
from inpaintcodec.runtime.jit import kernel

@kernel
def answer():
    return middle.callee() + 1
"""
MIDDLE = "from inpaintcodec.bottom import callee\n"
BOTTOM = (
    "from inpaintcodec.runtime.jit import fast_kernel\n@fast_kernel\ndef callee():\n    return {}\n"
)
PROGRAM = """
import inpaintcodec
inpaintcodec.__path__.append("modules")
import inpaintcodec.unrelated
from inpaintcodec.caller import answer
value = answer()
print(value, "compiled" if answer.stats.cache_misses else "loaded")
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "modules").mkdir()
    (tmp_path / "tmp").mkdir()
    (tmp_path / "blocked").touch()

    def run_with(cache="cache", before="", variables=(), **sources):
        for name, source in sources.items():
            (tmp_path / "modules" / f"{name}.py").write_text(source)
        settings = {"NUMBA_CACHE_DIR": cache, "TMPDIR": str(tmp_path / "tmp")}
        environment = {**os.environ, **settings, **dict(variables), "NUMBA_DISABLE_JIT": "0"}
        words = [sys.executable, "-B", "-c", before + PROGRAM]
        return subprocess.check_output(words, cwd=tmp_path, env=environment, text=True).strip()

    return run_with


SOURCES = {"caller": CALLER, "middle": MIDDLE, "bottom": BOTTOM.format(1), "unrelated": ""}


def test_a_kernel_goes_stale_only_with_what_it_imports(run, tmp_path):
    assert run(**SOURCES) == "2 compiled"
    assert run(unrelated="edited = True") == "2 loaded"
    assert run(bottom=BOTTOM.format(5)) == "6 compiled"
    for file in tmp_path.rglob("*.nbc"):
        file.write_bytes(file.read_bytes()[:500])
    assert run() == "6 compiled"


HOST = """
from llvmlite import binding
features = binding.get_host_cpu_features()
features["avx512f"] = {}
binding.get_host_cpu_features = lambda: features
"""


def test_hosts_that_share_a_generic_cache_agree_on_the_lanes(run):
    lanes = "from inpaintcodec.format.prior.convolution import _LANES\n"
    sources = {**SOURCES, "bottom": lanes + BOTTOM.format("_LANES")}
    generic = {"NUMBA_CPU_NAME": "generic"}
    assert run(before=HOST.format(True), variables=generic, **sources) == "17 compiled"
    assert run(before=HOST.format(False), variables=generic) == "17 loaded"


def test_the_lanes_are_part_of_the_key(run):
    wide = "from inpaintcodec.runtime import simd\nsimd.VECTOR_FLOATS = {}\n"
    assert run(before=wide.format(16), **SOURCES) == "2 compiled"
    assert run(before=wide.format(8)) == "2 compiled"
    assert run(before=wide.format(16)) == "2 loaded"


def test_the_last_resort_is_a_private_folder(run, tmp_path):
    assert run("blocked", **SOURCES) == "2 compiled"
    assert run("blocked") == "2 loaded"
    (private,) = (tmp_path / "tmp").iterdir()
    assert private.stat().st_mode & 0o777 == 0o700
    private.chmod(0o777)  # Now nothing can be trusted, and so nothing can be written.
    assert run("blocked") == "2 compiled"


def test_a_link_or_another_users_folder_is_not_private(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache.tempfile, "gettempdir", lambda: str(tmp_path))
    folder = kernel_cache._private_folder(create=True)
    folder.symlink_to(folder.rename(tmp_path / "target"))
    assert kernel_cache._private_folder(create=True) is None
    stranger = os.getuid() + 1
    monkeypatch.setattr(os, "getuid", lambda: stranger)
    assert kernel_cache._private_folder(create=True) is None
