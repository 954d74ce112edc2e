"""Plot the mask, the reconstruction and the convergence of the paper's three models.

Usage: python examples/paper.py [PICTURE] [--density PERCENT] [--output FIGURE]
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import inpaintcodec

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("picture", nargs="?", default=Path(__file__).with_name("cat.png"))
parser.add_argument("--density", type=float, default=5, help="the percentage of pixels to keep")
parser.add_argument("-o", "--output", default="paper.png", help="where to write the figure")
given = parser.parse_args()

try:
    image = np.asarray(Image.open(given.picture).convert("F"))
    figure = Figure(figsize=(13, 9), layout="constrained")
    for model, axes in zip(("laplacian", "biharmonic", "tv"), figure.subplots(3, 3), strict=True):
        found = inpaintcodec.sparsify(image, model=model, density=given.density, plain=True)
        print(f"{model}: MSE {found.mse_mask:.2f} before GVO and {found.mse:.2f} after")

        axes[0].imshow(found.mask, cmap="gray_r")
        axes[0].set(title=f"{model}: {found.mask.mean():.2%} of the pixels", xticks=[], yticks=[])
        axes[1].imshow(found.reconstruction, cmap="gray", vmin=0, vmax=255)
        axes[1].set(title=f"MSE {found.mse:.2f}", xticks=[], yticks=[])
        # λ is steered to reach the density, and the energy rises and falls with it.
        for name in ("energy", "density", "mse", "lambda_"):
            values = [getattr(row, name) for row in found.trace]
            axes[2].semilogy(range(1, len(values) + 1), values, label=name.rstrip("_"))
        axes[2].set(xlabel="iteration")
        axes[2].legend()
    figure.savefig(given.output)
except (OSError, inpaintcodec.InpaintCodecError) as error:
    parser.exit(1, f"error: {error}\n")
