from dataclasses import replace

import numpy as np
import pytest

from inpaintcodec import decode, encode
from inpaintcodec.errors import FormatError, LimitError
from inpaintcodec.format.container import pack, unpack
from inpaintcodec.runtime import limits


def test_both_limits_are_inclusive(monkeypatch):
    monkeypatch.setattr(limits, "memory_bytes", lambda: 600)
    limits.check_size(2, 3, max_pixels=6, bytes_per_pixel=100)
    with pytest.raises(LimitError, match="--max-pixels"):
        limits.check_size(2, 3, max_pixels=5, bytes_per_pixel=100)
    with pytest.raises(LimitError, match="memory"):
        limits.check_size(2, 3, max_pixels=6, bytes_per_pixel=101)


def test_points_count_as_well_as_pixels(monkeypatch):
    noise = np.random.default_rng(0).integers(0, 256, (40, 40, 3), np.uint8)
    dense = encode(noise, quality=90, effort=1)
    monkeypatch.setattr(limits, "memory_bytes", lambda: 40 * 40 * 200)
    assert decode(encode(noise, density=2, effort=1)).shape == noise.shape
    with pytest.raises(LimitError, match="memory"):
        encode(noise, quality=90, effort=1)
    with pytest.raises(LimitError, match="memory"):
        decode(dense)


def test_an_impossible_count_of_points_is_not_blamed_on_the_memory(small_file):
    contents = unpack(small_file, None)
    with pytest.raises(FormatError):
        decode(pack(replace(contents, header=replace(contents.header, points=2**31 - 1))))


@pytest.mark.parametrize(
    ("membership", "file"),
    [("0::/job/step", "job/memory.max"), ("4:memory:/job", "memory/job/memory.limit_in_bytes")],
)
def test_a_containers_limit_counts(membership, file, tmp_path, monkeypatch):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("12345\n")
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / "cgroup").write_text(membership + "\n")
    monkeypatch.setattr(limits, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(limits, "_OWN_CGROUPS", tmp_path / "cgroup")
    assert limits.memory_bytes() == 12345
