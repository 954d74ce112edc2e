"""MSE after GVO at the paper's densities, with the exchange, at effort 7.

python -m benchmarks.density IMAGES/paper
"""

import argparse
import time
from pathlib import Path

from matplotlib import pyplot

from benchmarks.common import FIGURES, load, table
from inpaintcodec.encoder.pipeline import encode_picture
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Picture

# Picture, model, density in percent, and the MSE that Chen, Ranftl and Pock report.
CASES = (
    ("trui", "laplacian", 4.98, 16.89),
    ("trui", "biharmonic", 4.98, 10.60),
    ("trui", "tension", 4.98, None),
    ("walter", "laplacian", 4.82, 8.03),
    ("walter", "biharmonic", 4.59, 4.85),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    encode_picture(
        Picture(load(folder / "trui.png")[:48, :48]), EncodeOptions(density=5)
    )  # Compiles.
    figure, axis = pyplot.subplots(figsize=(8, 3), layout="constrained")
    rows = []
    for index, (name, model, density, published) in enumerate(CASES):
        options = EncodeOptions(density=density, model=model, effort=7)
        started = time.perf_counter()
        encoded = encode_picture(Picture(load(folder / f"{name}.png")), options)
        figures = (f"{encoded.density:.2f}%", f"{encoded.mse_gvo:.2f}", f"{published or 0:.2f}")
        seconds = f"{time.perf_counter() - started:.1f}"
        rows.append([name, model, *figures[:2], figures[2] if published else "–", seconds])
        paper = axis.bar(index - 0.2, published or 0, 0.4, color="silver")
        ours = axis.bar(index + 0.2, encoded.mse_gvo, 0.4, color="black")
    print(table(["Picture", "Model", "Density", "MSE", "The paper's", "Seconds"], rows))
    axis.set_xticks(range(len(CASES)), [f"{name}\n{model}" for name, model, *_ in CASES])
    axis.set_ylabel("MSE after GVO")
    axis.legend([paper, ours], ["The paper", "inpaintcodec, effort 7"])
    figure.savefig(FIGURES / "density.png", dpi=90)


if __name__ == "__main__":
    main()
