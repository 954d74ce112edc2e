import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.pixel_oracles import blobs

SCRIPT = Path(__file__).resolve().parents[2] / "examples" / "paper.py"


def run(folder, *words):
    command = [sys.executable, SCRIPT, *words]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.slow
def test_the_paper_example_plots_three_models(tmp_path):
    Image.fromarray(blobs((32, 32)).astype(np.uint8)).save(tmp_path / "grey.png")
    done = run(tmp_path, "grey.png", "--density", "8")
    assert done.returncode == 0, done.stderr
    rows = re.findall(r"(\w+): MSE ([\d.]+) before GVO and ([\d.]+) after", done.stdout)
    assert [model for model, _, _ in rows] == ["laplacian", "biharmonic", "tv"]
    assert all(float(after) < float(before) for _, before, after in rows)
    assert np.asarray(Image.open(tmp_path / "paper.png").convert("L")).std() > 20


def test_a_missing_picture_is_one_line(tmp_path):
    done = run(tmp_path, "missing.png")
    assert (done.returncode, list(tmp_path.iterdir())) == (1, [])
    assert done.stderr.splitlines()[-1].startswith("error: ")
    assert "Traceback" not in done.stderr
