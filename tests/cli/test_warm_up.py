import subprocess
import sys

import psutil
import pytest

from inpaintcodec import decode, info
from inpaintcodec.cli.runners import InProcess
from inpaintcodec.cli.warm_up import compile_late_kernels
from inpaintcodec.cli.work import COMPILING, Product

# Prints each kernel that the code needs, with its argument types.
KERNELS_OF = """
import gc, sys, numba, inpaintcodec
from inpaintcodec.cli.warm_up import compile_late_kernels
{}
for kernel in gc.get_objects():
    if type(kernel) is numba.core.registry.CPUDispatcher and kernel.__module__ in sys.modules:
        for signature in kernel.signatures:
            print(kernel.__module__, kernel.__name__, signature)
"""


def kernels_of(code):
    line = [sys.executable, "-c", KERNELS_OF.format(code)]
    return set(subprocess.check_output(line, text=True).splitlines())


def test_the_helper_compiles_the_late_kernels_of_a_decoder_and_no_others(small_file):
    assert info(small_file).prior
    # With the kernels on disk, neither process lists the inner ones that it had to compile.
    compile_late_kernels()
    decode(small_file)
    helper = kernels_of("compile_late_kernels()")
    decoder = kernels_of("inpaintcodec.decode(open('packed.ipc', 'rb').read())")
    assert helper < decoder
    late = {kernel for kernel in decoder if ".prior." in kernel or ".solvers." in kernel}
    assert len(late) > 5
    assert late <= helper


@pytest.mark.parametrize(
    ("threads", "stage", "helpers"), [(2, COMPILING, 1), (1, COMPILING, 0), (2, "decoding", 0)]
)
def test_a_helper_starts_once_if_it_can_help_and_ends_with_the_work(threads, stage, helpers):
    def work(data, threads, progress):
        progress(stage, 0.0)
        progress(stage, 0.0)
        return Product({}, {}, "")

    before, runner = set(psutil.Process().children()), InProcess(threads)
    assert isinstance(runner.run(work, b"", lambda stage, share: None), Product)
    assert len(set(psutil.Process().children()) - before) == helpers
    runner.close()
    assert set(psutil.Process().children()) <= before
