"""The Zarr serializer, and the manual's recipe for it."""

import re
import subprocess
import sys

import numpy as np
import pytest
import zarr

from inpaintcodec import ImageError, OptionError
from inpaintcodec.zarr import InpaintCodec


def create(store, shape, chunks, dtype, max_error=0, **more):
    codecs = {"serializer": InpaintCodec(max_error), "compressors": None}
    return zarr.create_array(store, shape=shape, chunks=chunks, dtype=dtype, **codecs, **more)


@pytest.mark.parametrize("shape", [(), (50,), (20, 30), (9, 14, 3), (2, 7, 3, 8)])
def test_chunks_of_any_number_of_dimensions(shape):
    values = np.random.default_rng(0).normal(size=shape)
    array = create({}, shape, tuple(min(side, 8) for side in shape), "float64")
    array[...] = values
    assert np.array_equal(array[...], values)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int16", "uint32", "float32", "float64"])
def test_writing_a_chunk_again_adds_no_error(dtype):
    random = np.random.default_rng(1)
    values = random.uniform(0, 250, (12, 16)).astype(dtype)
    array = create({}, (13, 16), (13, 16), dtype, max_error=2.3, fill_value=99)
    for row, line in enumerate(values):
        array[row] = line
    assert 0 < np.abs(array[:12] - values.astype(float)).max() <= 2.3
    assert ((array[:12] == 99) == (values == 99)).all() and (array[12] == 99).all()


def test_shards():
    values = np.arange(1024, dtype=np.int32).reshape(32, 32)
    array = create({}, (32, 32), (8, 8), "int32", shards=(16, 16))
    array[:] = values
    assert (array[5:20, 9:] == values[5:20, 9:]).all()


def test_refused():
    with pytest.raises(ImageError, match="not int64"):
        create({}, (4, 4), (4, 4), "int64")
    with pytest.raises(OptionError):
        InpaintCodec(max_error=-1)


def test_a_reader_needs_no_import_of_ours(tmp_path):
    create(tmp_path, (4, 4), (4, 4), "float32")[:] = 1.5
    script = "import sys, zarr; print(zarr.open(sys.argv[1])[:].sum())"
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path]).strip() == b"24.0"


@pytest.mark.slow
def test_the_recipe_compresses_more_than_a_worker_holds(checkout, tmp_path):
    page = (checkout / "docs" / "measurements.md").read_text()
    (recipe,) = re.findall(r"```python\n(import dask.*?)```", page, re.S)
    (tmp_path / "recipe.py").write_text(recipe)
    printed = subprocess.check_output([sys.executable, "recipe.py"], cwd=tmp_path, timeout=900)
    assert 0 < float(printed) <= 0.05
    limit = int(re.search(r'memory_limit="(\d+)MB"', recipe)[1]) * 10**6
    stored = zarr.open(tmp_path / "heights.zarr")
    assert stored.nbytes > limit > 10 * stored.nbytes_stored()
