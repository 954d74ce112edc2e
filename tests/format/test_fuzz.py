import subprocess
import sys

import pytest

CASES = 300


@pytest.mark.slow
def test_a_short_seeded_run_finds_nothing(checkout):
    command = [sys.executable, checkout / "scripts" / "fuzz.py", "--cases", str(CASES)]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-4000:]
    # Each kind must get past the checksum and all the way through, or the run shows little.
    for kind in ("bytes", "fields", "streams", "tiles"):
        assert f"{kind}: decoded" in result.stdout
    assert "bytes: refused" in result.stdout
    assert "tiles: decoded in part" in result.stdout
