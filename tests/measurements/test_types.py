"""Every sample type, with every target."""

import math
import struct
from dataclasses import replace

import numpy as np
import pytest

import inpaintcodec
from inpaintcodec import decode, encode, info
from inpaintcodec.format.container import pack, unpack
from inpaintcodec.measurements.exact import quantised
from inpaintcodec.measurements.mapping import HEAD_BYTES, announces_mapping
from inpaintcodec.measurements.values import from_keys, is_valid, keys_of
from inpaintcodec.picture import MEASUREMENT_TYPES

ROWS, COLUMNS = np.mgrid[:48, :56]
HILLS = 60 * np.sin(ROWS / 7) * np.cos(COLUMNS / 9) + np.random.default_rng(0).normal(size=(48, 56))


def terrain(dtype):
    scale = {"int8": 1, "int16": 100, "float32": 3.7, "float64": 1e-3}.get(dtype, 1e6)
    return (scale * (HILLS + 70 * (dtype == "uint32"))).astype(dtype)


def awkward(random, dtype):
    """Return a small picture of random bits, limits, subnormals, one value, or a mixture."""
    shape, dtype = tuple(random.integers(1, 14, 2)), np.dtype(dtype)
    bits = np.frombuffer(random.bytes(math.prod(shape) * dtype.itemsize), dtype).reshape(shape)
    limits = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    ends = [limits.min, limits.max, 0, 1]
    if dtype.kind == "f":
        ends += [np.nan, np.inf, -np.inf, -0.0, limits.smallest_subnormal, -limits.smallest_normal]
    kinds = [
        bits,
        random.choice(np.array(ends, dtype), shape),
        np.full(shape, bits[0, 0]),
        from_keys(keys_of(np.zeros(shape, dtype)) + random.integers(0, 99, shape, "u1"), dtype),
        terrain(dtype.name)[: shape[0], : shape[1]],
    ]
    first, second = random.integers(len(kinds), size=2)
    return np.where(random.random(shape) < 0.8, kinds[first], kinds[second])


def errors(values, back, no_data=None):
    valid = is_valid(values, no_data)
    assert (back.dtype, back.shape) == (values.dtype, values.shape)
    assert (is_valid(back, no_data) == valid).all()
    assert np.array_equal(back[~valid], values[~valid], equal_nan=True)
    with np.errstate(over="ignore"):
        return np.abs(back[valid].astype(float) - values[valid])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dtype", MEASUREMENT_TYPES)
def test_the_bound_holds_for_awkward_values_and_rounding_again_changes_nothing(dtype):
    random = np.random.default_rng(21)
    for _ in range(150):
        values = awkward(random, dtype)
        bound = random.choice([0, 5e-324, 1e-44, 1e-6, 0.003, 0.5, 1, 2.5, 1000, 1e10, 1e38, 1e308])
        no_data = values[0, 0].item() if random.random() < 0.4 else None
        data = encode(values, max_error=bound, no_data=no_data, effort=int(random.choice([1, 5])))
        back = decode(data)
        assert errors(values, back, no_data).max(initial=0) <= info(data).bound <= bound
        assert info(data).bound or back.tobytes() == values.tobytes()
        once = quantised(values, bound, no_data)
        assert quantised(once, bound, no_data).tobytes() == once.tobytes()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dtype", MEASUREMENT_TYPES)
def test_awkward_values_keep_their_kind_in_a_lossy_file(dtype):
    random = np.random.default_rng(22)
    for _ in range(12):
        values = awkward(random, dtype)
        no_data = values[0, 0].item() if random.random() < 0.4 else None
        back = decode(encode(values, quality=30, no_data=no_data, effort=1))
        assert not np.isnan(errors(values, back, no_data)).any()


@pytest.mark.parametrize("dtype", MEASUREMENT_TYPES)
def test_with_no_target_every_bit_comes_back(dtype):
    values = terrain(dtype)
    data = encode(values.astype(values.dtype.newbyteorder(">")))
    about = info(data)
    assert decode(data).tobytes() == values.tobytes()
    assert (about.sample_type, about.depth, about.channels) == (dtype, 8 * values.itemsize, 1)
    assert (about.bound, about.version, about.alpha) == (0, 3, "none")
    assert announces_mapping(data[:HEAD_BYTES])


def test_a_double_keeps_its_high_digits_where_its_lowest_is_zero():
    values = np.random.default_rng(1).normal(size=(20, 20)) * 1e3
    values[::2] = from_keys(keys_of(values[::2]) >> 16 << 16, "float64")
    values[0, 0] = from_keys(keys_of(np.array([-1e9])) >> 16 << 16, "float64")[0]
    assert decode(encode(values)).tobytes() == values.tobytes()


@pytest.mark.parametrize("scale", [1, 0.25, 0.01])
def test_floats_on_a_grid_cost_what_integers_do(scale):
    whole = np.rint(10 * HILLS).astype(np.int16)
    assert len(encode((whole * scale).astype(np.float32))) < len(encode(whole)) + 30


def test_few_distinct_floats_are_coded_by_rank():
    ranks = np.rint(HILLS / 4 + 20).astype(np.uint8)
    values = np.exp(ranks / np.float32(7))
    assert len(encode(values)) < len(encode(ranks)) + 300


def test_indices_may_pass_16_bits():
    values = (20 * HILLS).astype(np.float32)
    data = encode(values, max_error=0.01)
    assert 0 < errors(values, decode(data)).max() <= 0.01 == info(data).bound
    assert len(data) < 0.8 * len(encode(values))


@pytest.fixture
def holed():
    values = terrain("float32")
    values[5:15, 5:20], values[30, 30], values[31, 2], values[40:, 50:] = np.nan, np.inf, -np.inf, 0
    return values


@pytest.mark.parametrize("tile", [None, 32])
@pytest.mark.parametrize(
    "target", [{"size": 700}, {"bpp": 2.5}, {"quality": 40}, {"ssimulacra2": 60}, {"density": 8}]
)
def test_inpainting_keeps_what_is_not_a_measurement(holed, target, tile):
    data = encode(holed, no_data=0, effort=1, tile=tile, **target)
    assert len(data) <= target.get("size", 840 if "bpp" in target else 2000)
    assert errors(holed, decode(data), 0).mean() < 15
    assert (info(data).bound, info(data).no_data) == (None, 0)


@pytest.mark.parametrize("dtype", ["int8", "int32", "float32"])
@pytest.mark.parametrize("psnr", [30, 45, 130])
def test_the_psnr_is_over_the_range_of_the_valid_samples(dtype, psnr):
    values = terrain(dtype)
    values[:20] = -128
    off = errors(values, decode(encode(values, psnr=psnr, no_data=-128, effort=1)), -128)
    allowed = np.ptp(values[20:].astype(float)) * 10 ** (-psnr / 20)
    assert (0.8 * allowed if psnr == 30 else 0) <= np.sqrt(np.mean(off**2)) <= allowed


def test_a_size_with_room_for_every_bit_is_lossless(holed):
    assert decode(encode(holed, size=20_000, effort=1)).tobytes() == holed.tobytes()


def test_the_smallest_size_that_is_named_works(holed):
    with pytest.raises(inpaintcodec.TargetError, match="fits in 20 bytes") as caught:
        encode(holed, size=20, effort=1)
    least = int(str(caught.value).split()[-1])
    assert len(encode(holed, size=least, effort=1)) <= least


def test_a_value_that_would_flatten_the_rest_is_named(caplog):
    values = terrain("float32")
    values[0] = -9999
    encode(values, quality=30, effort=1)
    assert "-9999.0 lies far" in caplog.text


@pytest.mark.parametrize("target", [{}, {"max_error": 0.1}, {"quality": 60}])
def test_regions_previews_and_partial_files(holed, target):
    data = encode(holed, tile=32, effort=1, **target)
    whole = decode(data)
    assert decode(data, region=(20, 3, 30, 40)).tobytes() == whole[3:43, 20:50].tobytes()
    assert decode(data, preview=True).tobytes() == whole.tobytes()
    rest = decode(data[:-30], partial=True)
    assert rest[:24, :24].tobytes() == whole[:24, :24].tobytes()


def test_a_stored_preview_is_near_the_means():
    values = np.kron(terrain("float32"), np.ones((7, 7), np.float32))
    values += np.random.default_rng(2).normal(size=values.shape).astype(np.float32)
    values[:60, :60] = np.nan
    data = encode(values, max_error=0.1, tile=128, effort=1)
    small, means = decode(data, preview=True), decode(encode(values, fit="256x256", effort=1))
    assert info(data).sections["preview"] and np.isnan(small[:35, :35]).all()
    assert np.nanmean(np.abs(small - means)) < 15


def test_fit_averages_the_valid_values():
    values = np.array([[1, 3, np.nan, 8, np.inf, np.inf], [1, 3, 4, 6, np.inf, 2]])
    assert decode(encode(values, fit="3x")).tolist() == [[2, 6, np.inf]]


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int16", "float32"])
def test_a_mask_counts_as_no_data(dtype):
    values = np.ma.masked_array((HILLS + 70).astype(dtype), ROWS < COLUMNS // 3)
    data = encode(values, quality=30, effort=1)
    assert (is_valid(decode(data), info(data).no_data) == ~values.mask).all()
    assert ((decode(encode(values, no_data=200)) == 200) == values.mask).all()


def test_a_mask_that_cannot_count_is_a_warning(caplog):
    full = np.arange(512).astype(np.uint8).reshape(16, 32)
    encode(np.ma.masked_array(full, np.arange(512) < 3), lossless=True)
    encode(np.ma.masked_equal(np.dstack([full] * 3), 7), lossless=True)
    assert caplog.text.count("its mask is dropped") == 2


@pytest.mark.parametrize(
    ("values", "no_data"),
    [
        (np.zeros((4, 4), np.int64), None),
        (np.zeros((4, 4, 3), np.float32), None),
        (np.zeros((4, 4), np.int8), 128),
        (np.zeros((4, 4), np.int16), 0.5),
        (np.zeros((4, 4), np.uint16), math.nan),
        (np.zeros((4, 4), np.uint8), -1),
        (np.zeros((4, 4), np.float32), 1e39),
    ],
)
def test_refused(values, no_data):
    with pytest.raises(inpaintcodec.ImageError):
        encode(values, no_data=no_data)


@pytest.mark.parametrize(
    ("start", "new"),
    [
        (0, b"\6"),
        (1, b"\x0b"),
        (10, struct.pack(">d", math.nan)),
        (26, b"\xff"),
        (30, struct.pack(">d", -1)),
        (38, struct.pack(">d", 0.5)),
        (46, b"table"),
    ],
)
def test_a_malformed_mapping(start, new):
    contents = unpack(encode(terrain("int16"), max_error=50, no_data=-32768), None)
    old = contents.header.mapping
    header = replace(contents.header, mapping=old[:start] + new + old[start + len(new) :])
    with pytest.raises(inpaintcodec.FormatError):
        decode(pack(replace(contents, header=header)))


def test_pillow_saves_and_opens_floats(tmp_path):
    from PIL import Image

    import inpaintcodec.pillow  # noqa: F401

    for values in (terrain("float32"), terrain("int32")):
        Image.fromarray(values).save(tmp_path / "a.ipc")
        assert np.asarray(Image.open(tmp_path / "a.ipc")).tobytes() == values.tobytes()
