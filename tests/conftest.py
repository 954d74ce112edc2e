"""Settings and pictures that all the tests share."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from PIL import Image

# Every run tries the same examples. There is no deadline, as a first call may compile.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def checkout():
    return Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def small_photograph(checkout):
    """The bundled CC0 photograph as 48 x 36 RGB, which encodes in a moment."""
    with Image.open(checkout / "examples" / "cat.png") as image:
        return np.asarray(image.resize((48, 36), Image.Resampling.LANCZOS))


@pytest.fixture(scope="session")
def small_file(small_photograph):
    """The bytes of ``small_photograph`` at effort 1."""
    import inpaintcodec

    return inpaintcodec.encode(small_photograph, effort=1)
