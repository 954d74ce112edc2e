import psutil
import pytest

from inpaintcodec.cli.runners import InProcess
from inpaintcodec.cli.warm_up import compile_late_kernels
from inpaintcodec.cli.work import COMPILING, Product
from inpaintcodec.decoder.pipeline import decode_picture
from inpaintcodec.format.container import unpack
from inpaintcodec.format.prior import convolution, features
from inpaintcodec.format.prior import filter as prior
from inpaintcodec.solvers import green, kriging


def test_the_helper_compiles_nothing_that_a_decoder_would_not(small_file):
    assert any(unpack(small_file, None).header.prior)
    kernels = [convolution._winograd, convolution._pointwise, features._describe_plane]
    kernels += [prior._unpack, kriging._regress, green._solve_columns]
    decode_picture(small_file)
    signatures = [list(kernel.signatures) for kernel in kernels]
    compile_late_kernels()
    assert [kernel.signatures for kernel in kernels] == signatures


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
