import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from PIL import Image

from inpaintcodec import info
from inpaintcodec.cli.runners import InProcess, Workers
from inpaintcodec.cli.work import COMPILING, Failure, Product

# Prints each kernel that the code needs, with its argument types.
KERNELS_OF = """
import gc, sys, numba, inpaintcodec
from inpaintcodec.cli import compile_ahead, process, warm_up
{}
for kernel in gc.get_objects():
    if type(kernel) is numba.core.registry.CPUDispatcher and kernel.__module__ in sys.modules:
        inner = kernel.targetoptions.get("no_cpython_wrapper")
        for signature in () if inner else kernel.signatures:
            print(kernel.__module__, kernel.__name__, signature)
            if kernel.stats.cache_misses:
                print("compiled")
"""


def kernels_of(code):
    line = [sys.executable, "-c", KERNELS_OF.format(code)]
    kernels = set(subprocess.check_output(line, text=True).splitlines())
    if "compiled" in kernels:  # Such a run also lists the kernels that only other kernels call.
        kernels = set(subprocess.check_output(line, text=True).splitlines())
    assert "compiled" not in kernels
    return kernels


def test_the_helper_compiles_the_late_kernels_of_a_decoder_and_no_others(small_file):
    assert info(small_file).prior
    helper = kernels_of("compile_ahead.for_decoding()")
    decoder = kernels_of("inpaintcodec.decode(open('packed.ipc', 'rb').read())")
    assert helper < decoder
    late = {kernel for kernel in decoder if ".prior." in kernel or ".solvers." in kernel}
    assert len(late) > 5
    assert late <= helper


def test_the_encoders_helper_compiles_only_what_an_encoder_needs(checkout):
    helper = kernels_of("compile_ahead.for_encoding()")
    cat = str(checkout / "examples" / "cat.png")
    assert len(helper) > 20
    assert helper < kernels_of(f"inpaintcodec.encode({cat!r}, threads=1)")


def test_no_default_command_needs_a_kernel_that_warm_up_leaves_out(checkout, small_photograph):
    Path("in").mkdir()
    colour, grey = Image.fromarray(small_photograph), small_photograph[..., 1]
    for index, image in enumerate(
        [
            colour,
            colour.resize((300, 280)),
            colour.convert("L").resize((1, 50)),
            colour.quantize(8),
            Image.fromarray(np.dstack([small_photograph, grey * (grey > 99)])),
            Image.fromarray(np.dstack([grey, grey])),
            Image.fromarray(grey.astype(np.uint16) * 20 * (grey > 99)),
            Image.fromarray(np.uint8(np.tri(270, 260) * np.arange(260) // 2)),
        ]
    ):
        image.save(f"in/{index}.png")
    golden = checkout / "tests" / "format" / "golden" / "valid"
    used = kernels_of(f"""
import pathlib
for name in map(str, pathlib.Path("in").glob("*.png")):
    for words in (["encode", name], ["encode", name, "--bpp=0.3", "--json"]):
        process.run([*words, "-o", "a.ipc", "--force", "--threads=1"])
    assert process.run(["compare", name, "a.ipc", "--threads=1"]) == 0
for path in pathlib.Path({str(golden)!r}).glob("*.ipc"):
    inpaintcodec.decode(path.read_bytes())
""")
    rehearsed = kernels_of("""
for part in ("photographs", "drawings"):
    warm_up._rehearse(part, b"", 1, print)
""")
    assert {kernel for kernel in used if kernel.startswith("inpaintcodec.")} - rehearsed == set()


def test_warm_up_says_when_it_is_ready_or_why_not(command, monkeypatch):
    outcomes = [
        Product({}, {}, ""),
        Product({}, {}, ""),
        Failure("no folder"),
        Failure("no folder"),
    ]
    monkeypatch.setattr(Workers, "run", lambda *_: outcomes.pop(0))
    assert "ready after" in command("warm-up").messages[-1]
    failed = command("warm-up")
    assert failed.code == 1 and "no folder" in failed.messages[-1]


@pytest.mark.parametrize(
    ("threads", "stage", "helpers"), [(2, COMPILING, 1), (1, COMPILING, 0), (2, "decoding", 0)]
)
def test_a_helper_starts_once_if_it_can_help_and_ends_with_the_work(threads, stage, helpers):
    def work(data, threads, progress):
        progress(stage, 0.0)
        progress(stage, 0.0)
        return Product({}, {}, "")

    before, runner = set(psutil.Process().children()), InProcess(threads)
    assert isinstance(runner.run(work, b"", lambda stage, share: None, 1.0), Product)
    assert len(set(psutil.Process().children()) - before) == helpers
    runner.close()
    assert set(psutil.Process().children()) <= before
