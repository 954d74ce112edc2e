import numpy as np
import pytest
from PIL import Image


@pytest.fixture(scope="session")
def cat(checkout):
    """The bundled photograph, 256 x 192, which has all the scales of SSIMULACRA2."""
    with Image.open(checkout / "examples" / "cat.png") as image:
        return np.asarray(image)


@pytest.fixture(scope="session")
def photograph(cat):
    return np.asarray(Image.fromarray(cat).reduce(2))
