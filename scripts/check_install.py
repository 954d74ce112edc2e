"""Check that a wheel and a git URL each install and run, away from the checkout.

The environment is new, so a dependency that is not declared fails here. Neither the package's
folder nor the home folder can be written, so the kernels must go to the temporary one.

    python scripts/check_install.py
"""

import base64
import json
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
PHOTOGRAPH = CHECKOUT / "examples" / "cat.png"
PSNR = 28


def run(*command: object, **settings: object) -> subprocess.CompletedProcess[str]:
    words = [str(word) for word in command]
    result = subprocess.run(words, capture_output=True, text=True, **settings)
    require(result.returncode == 0, f"{' '.join(words)} failed:\n{result.stdout}{result.stderr}")
    return result


def require(condition: object, complaint: str) -> None:
    if not condition:
        sys.exit(f"check_install: {complaint}")


def install(scratch: Path, requirement: str, *flags: str) -> Path:
    """Install into the scratch environment, and return the package's folder."""
    python = scratch / "venv/bin/python"
    run(python, "-m", "pip", "install", "--prefer-binary", *flags, requirement, cwd=scratch)
    return next(scratch.glob("venv/lib/python*/site-packages/inpaintcodec"))


def check_data_files(package: Path) -> None:
    source = CHECKOUT / "inpaintcodec"
    weights = [path.relative_to(source) for path in source.rglob("*.np[yz]")]
    require(weights, "the checkout has no weights")
    for name in [*weights, "py.typed", "cli/viewer/page.html", "cli/viewer/decoder.wasm"]:
        require((package / name).is_file(), f"{name} was not installed")


def block(folder: Path) -> None:
    """Put a file in a folder's place. Unlike permissions, that stops root from writing too."""
    if folder.is_dir():
        shutil.rmtree(folder)
    folder.touch()


def round_trip(scratch: Path, package: Path) -> str:
    """Encode, decode and view with the installed command, and return what it said."""
    block(package / "__pycache__")
    block(scratch / "home")
    (scratch / "tmp").mkdir(exist_ok=True)
    environment = {"PATH": os.defpath, "HOME": f"{scratch}/home", "TMPDIR": f"{scratch}/tmp"}

    def inpaintcodec(*arguments: object) -> subprocess.CompletedProcess[str]:
        return run(scratch / "venv/bin/inpaintcodec", *arguments, cwd=scratch, env=environment)

    steps = [
        inpaintcodec("encode", PHOTOGRAPH, "--psnr", PSNR, "--effort", 1, "-o", "cat.ipc"),
        inpaintcodec("decode", "cat.ipc", "-o", "cat.png"),
        inpaintcodec("view", "cat.ipc", "-o", "cat.html"),
        inpaintcodec("compare", PHOTOGRAPH, "cat.ipc", "--json"),
    ]
    require(json.loads(steps[-1].stdout)["psnr"] >= PSNR, "the round trip missed its PSNR")
    page = (scratch / "cat.html").read_bytes()
    for path in (scratch / "cat.ipc", package / "cli/viewer/decoder.wasm"):
        require(base64.b64encode(path.read_bytes()) in page, f"the page lacks {path.name}")
    return "".join(step.stderr for step in steps)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        run(sys.executable, "-m", "build", "--outdir", scratch, CHECKOUT)
        venv.create(scratch / "venv", with_pip=True)

        package = install(scratch, str(next(scratch.glob("*.whl"))))
        check_data_files(package)
        require("compiling" in round_trip(scratch, package), "the first run did not say so")
        require("compiling" not in round_trip(scratch, package), "the second run compiled again")
        print("The wheel installs and runs.")

        package = install(scratch, f"git+{CHECKOUT.as_uri()}", "--force-reinstall", "--no-deps")
        check_data_files(package)
        round_trip(scratch, package)
        print("The git URL installs and runs.")


if __name__ == "__main__":
    main()
