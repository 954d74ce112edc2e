"""Check SSIMULACRA2 against the reference program's scores, and time it on one thread.

    python benchmarks/judge.py FOLDER/scores.csv

The table's columns are ``original``, ``distorted`` and ``ssimulacra2``; the pictures lie beside it.
"""

import argparse
import csv
import time
from pathlib import Path

import numpy as np
from PIL import Image

from inpaintcodec.metrics.ssimulacra2 import ssimulacra2
from scripts.train.score_gradient import Judge

TOLERANCE = 0.3


def main() -> None:
    """Print each pair's scores, and fail if any is further off than the tolerance."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", type=Path)
    table = parser.parse_args().table
    worst = 0.0
    for row in csv.DictReader(table.read_text().splitlines()):
        pair = [np.asarray(Image.open(table.parent / row[k])) for k in ("original", "distorted")]
        score, reference = ssimulacra2(*pair), float(row["ssimulacra2"])
        worst = max(worst, abs(score - reference))
        print(f"{row['distorted']:24} {score:6.2f}, reference {reference:6.2f}")

    resized = [Image.fromarray(pixels).convert("RGB").resize((768, 512)) for pixels in pair]
    original, picture = np.moveaxis(np.array(resized, np.float32), 3, 1).copy()
    judge = Judge(original)
    for task in (judge.score, judge.gradient):
        times = []
        for _ in range(10):
            start = time.process_time()
            task(picture)
            times.append(time.process_time() - start)
        print(f"{task.__name__} of 768 × 512: {1000 * min(times):.0f} ms")
    print(f"largest difference: {worst:.2f}")
    raise SystemExit(worst > TOLERANCE)


if __name__ == "__main__":
    main()
