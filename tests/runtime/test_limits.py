import pytest

from inpaintcodec.errors import LimitError
from inpaintcodec.runtime import limits


def test_both_limits_are_inclusive(monkeypatch):
    monkeypatch.setattr(limits, "memory_bytes", lambda: 600)
    limits.check_size(2, 3, max_pixels=6, bytes_per_pixel=100)
    with pytest.raises(LimitError, match="--max-pixels"):
        limits.check_size(2, 3, max_pixels=5, bytes_per_pixel=100)
    with pytest.raises(LimitError, match="memory"):
        limits.check_size(2, 3, max_pixels=6, bytes_per_pixel=101)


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
