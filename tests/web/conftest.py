"""The portable decoder, built from this checkout. A test is skipped if its tools are missing."""

import os
import shutil
import subprocess
from functools import partial

import pytest

from tests.web.decoders import through_ipcdec, through_node

WARNINGS = ["-std=c11", "-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wconversion", "-Werror"]


def require(condition, missing):
    if not condition:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(missing)


@pytest.fixture(scope="session")
def build(checkout, tmp_path_factory):
    """Compile the decoder with some flags, and link each of some main files to it."""
    require(shutil.which("cc"), "there is no C compiler")

    def compile_with(flags, *mains):
        folder, web = tmp_path_factory.mktemp("c"), checkout / "web"
        weights = f'-DIPC_WEIGHTS="{checkout / "inpaintcodec/format/weights"}"'
        sources = [*web.glob("decoder/*.c"), web / "ipcdec/files.c", web / "ipcdec/output.c"]
        subprocess.run(["cc", *flags, weights, "-c", *sources], cwd=folder, check=True)
        programs = [folder / f"program-{number}" for number in range(len(mains))]
        for main, program in zip(mains, programs, strict=True):
            words = ["cc", *flags, web / main, *folder.glob("*.o"), "-lm", "-o", program]
            subprocess.run(words, check=True)
        return programs

    return compile_with


@pytest.fixture(scope="session")
def native(build):
    """The documented build, in GNU's dialect, which fuses wherever it is not told not to."""
    return build(["-O2", "-march=native", *WARNINGS[1:]], "ipcdec/main.c", "test/stored_values.c")


@pytest.fixture(scope="session")
def ipcdec(native):
    return native[0]


@pytest.fixture(scope="session")
def plain_ipcdec(build):
    """What a compiler without GNU's extensions gets."""
    return build(["-O0", "-DIPC_NO_VECTORS", "-DIPC_NO_EMBEDDING", *WARNINGS], "ipcdec/main.c")[0]


@pytest.fixture(scope="session")
def web(checkout):
    """The folder of the npm package, once that is built. The first build installs its tools."""
    require(shutil.which("node") and shutil.which("npm"), "there is no Node with npm")
    version = subprocess.check_output(["node", "-p", "process.versions.node"], text=True)
    require(tuple(map(int, version.split(".")[:2])) >= (20, 15), "Node is older than 20.15")
    subprocess.run(["node", "scripts/package.js"], cwd=checkout / "web", check=True)
    return checkout / "web"


@pytest.fixture(scope="session")
def chromium():
    path = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    require(path, "there is no chromium; install it, or name it in CHROMIUM")
    return path


@pytest.fixture(scope="session")
def node(web):
    words = ["node", web / "test/decode_lines.js"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        yield run


@pytest.fixture(params=["ipcdec", "node"])
def decode(request):
    through = through_node if request.param == "node" else through_ipcdec
    return partial(through, request.getfixturevalue(request.param))
