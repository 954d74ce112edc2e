import subprocess
import sys
import zlib
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inpaintcodec.errors import FormatError, LimitError, OptionError
from inpaintcodec.format.container import Contents, pack, unpack
from inpaintcodec.format.header import Header, stored_model
from inpaintcodec.model import Model
from inpaintcodec.picture import Alpha, Layout
from inpaintcodec.runtime import limits

HEADER = Header(768, 512, Layout(3, 3), Model("tension", 1.0), 300, (4, 2), 9000)
FILE = pack(Contents(HEADER, b"the masks", b"the values", metadata=b"\1"))

models = st.one_of(
    st.sampled_from(
        [Model("laplacian"), Model("biharmonic"), Model("edges"), Model("tension", 2**-6)]
    ),
    st.builds(Model, st.just("tension"), st.floats(0.01, 100)),
    st.builds(Model, st.just("tv"), st.floats(0.0001, 10)),
)


@st.composite
def contents(draw):
    width, height = draw(st.integers(1, 2**31 - 1)), draw(st.integers(1, 2**31 - 1))
    planes, channels = draw(st.sampled_from([(1, 1), (1, 3), (3, 3)]))
    layout = Layout(planes, channels, draw(st.sampled_from(Alpha)))
    if draw(st.booleans()):
        low = draw(st.integers(0, 65535))
        layout = replace(layout, depth=16, low=low, high=draw(st.integers(low, 65535)))
    prior = draw(st.tuples(st.integers(0, 7), st.integers(0, 7)))
    model, step = stored_model(draw(models)), draw(st.integers(0, 1023))
    header = Header(width, height, layout, model, step, prior, draw(st.integers(0, width)))
    alpha = draw(st.binary(min_size=1)) if layout.alpha is Alpha.EXACT else b""
    return Contents(header, draw(st.binary()), draw(st.binary()), alpha, draw(st.binary()))


@settings(derandomize=True, deadline=None)
@given(contents())
def test_unpack_undoes_pack(original):
    assert unpack(pack(original), None) == original


@settings(derandomize=True, deadline=None)
@given(models)
def test_a_stored_model_is_close_and_stable(model):
    stored = stored_model(model)
    assert stored.parameter == pytest.approx(model.parameter, rel=0.005)
    assert stored_model(stored) == stored


def test_a_typed_parameter_is_stored_exactly_and_a_wild_one_is_refused():
    assert stored_model(Model("tension", 0.3)).parameter == 0.3
    with pytest.raises(OptionError):
        stored_model(Model("tension", float("nan")))


@pytest.mark.parametrize(
    ("width", "height", "points", "tension", "overhead"),
    [
        (96, 64, 250, 1, 18),
        (768, 512, 9000, 1, 20),
        (4000, 3000, 4_000_000, 0.3, 24),
        (16000, 16000, 20_000_000, 1, 23),
    ],
)
def test_overhead(width, height, points, tension, overhead):
    header = replace(HEADER, width=width, height=height, model=Model("tension", tension))
    masks = bytes(points * 3 // 4)
    assert len(pack(Contents(replace(header, points=points), masks, b""))) - len(masks) <= overhead


def test_every_truncation_and_flipped_bit_is_refused():
    flips = [(int.from_bytes(FILE) ^ 1 << bit).to_bytes(len(FILE)) for bit in range(8 * len(FILE))]
    for damaged in [*flips, *(FILE[:length] for length in range(len(FILE))), FILE + b"\0"]:
        with pytest.raises(FormatError, match="damaged|truncated|empty|not an .ipc"):
            unpack(damaged, None)


def test_a_newer_version_says_so():
    body = FILE[:3] + b"\xff" + FILE[4:-4]
    with pytest.raises(FormatError, match=r"file is from a newer format version \(255;"):
        unpack(body + zlib.crc32(body).to_bytes(4, "little"), None)


def test_size_limits_apply_only_to_decoding(monkeypatch):
    with pytest.raises(LimitError, match="--max-pixels"):
        unpack(FILE, 768 * 512 - 1)
    monkeypatch.setattr(limits, "memory_bytes", lambda: 10**6)
    with pytest.raises(LimitError, match="memory"):
        unpack(FILE, 768 * 512)
    assert unpack(FILE, None).header == HEADER


def test_parsing_needs_no_heavy_library():
    code = "import sys, inpaintcodec.format.container; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "scipy", "PIL"} & set(loaded)
