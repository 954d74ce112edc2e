from dataclasses import replace

import numpy as np

from benchmarks import points
from inpaintcodec.cli.peers import JPEG


def test_a_point_is_measured_once_for_each_picture_setting_and_source(tmp_path, monkeypatch):
    measured = []
    monkeypatch.setattr(points, "butteraugli", lambda *pair: measured.append(pair) or 1.0)
    pixels = np.random.default_rng(0).integers(0, 256, (16, 16, 3), np.uint8)
    bench = points.Bench(pixels, tmp_path)
    other_options = replace(JPEG, options=lambda quality: {"quality": quality})

    def run():
        return [
            bench.peer(JPEG, 50),
            bench.peer(JPEG, 60),
            bench.peer(other_options, 50),
            points.Bench(pixels[::-1], tmp_path).peer(JPEG, 50),
            bench.ours(effort=1),
        ]

    assert run() == run() and len(measured) == 5
    monkeypatch.setattr(points, "package_digest", lambda: "changed")
    run()
    assert len(measured) == 6
