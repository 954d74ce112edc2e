"""Reproduce the paper's table, energies and ranking on one thread, and time the TV codec.

python -m benchmarks.paper PAPER_FOLDER KODAK_FOLDER

PAPER_FOLDER holds trui.png, walter.png and peppers.png. Each run's result is kept, so a second
call only redraws; `--rerun TEXT` repeats the runs whose names contain TEXT.
"""

import argparse
import json
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from benchmarks.common import FIGURES, RESULTS, load, table
from inpaintcodec.api.inpainting import inpaint_pixels, random_mask
from inpaintcodec.decoder.pipeline import decode_picture
from inpaintcodec.encoder.pipeline import encode_picture
from inpaintcodec.options import DEFAULT_EPSILON, OPTIMIZERS, EncodeOptions, inpainting_model
from inpaintcodec.picture import Picture

MODELS = {"laplacian": "Laplacian", "biharmonic": "Biharmonic", "tv": "TV"}
# The paper's MSE after GVO and density in percent, in the order of MODELS.
PUBLISHED = {
    "trui": ((16.89, 4.98), (10.60, 4.98), (17.98, 6.90)),
    "walter": ((8.03, 4.82), (4.85, 4.59), (10.52, 5.86)),
    "peppers": ((18.99, 4.84), (17.81, 4.89), (21.14, 5.69)),
}
OTHER_VERSION = "peppers"
WEIGHTS = {"laplacian": 0.0036, "biharmonic": 0.0028, "tv": 0.007}
PUBLISHED_ENERGIES = {("biharmonic", "ipiano"): 13.48, ("biharmonic", "sppd"): 15.34}
OPTIMIZER_NAMES = {"ipiano": "iPiano", "sppd": "SPPD"}
RANDOM_PERCENT = 10


class Runs:
    """Measures each named run once, and keeps its result on disk."""

    def __init__(self, rerun: list[str]) -> None:
        self._rerun = rerun

    def get(self, name: str, run: Callable[[], dict], warm_up: Callable[[], object]) -> dict:
        path = RESULTS / "paper" / f"{name}.json"
        if not path.exists() or any(text in name for text in self._rerun):
            warm_up()  # Compiles and loads the kernels, which is not timed.
            cpu, wall = time.process_time(), time.perf_counter()
            result = run()
            result |= {"cpu": time.process_time() - cpu, "wall": time.perf_counter() - wall}
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(result))
        return json.loads(path.read_text())

    def encode(self, name: str, pixels: np.ndarray, **options) -> dict:
        corner = partial(encode, pixels[:48, :48], **options | warm_up_options(options))
        return self.get(name, partial(encode, pixels, **options), corner)


def warm_up_options(options: dict) -> dict:
    return {"mask": np.eye(48, dtype=bool)} if "mask" in options else {"iterations": 3}


def encode(pixels: np.ndarray, **options) -> dict:
    encoded = encode_picture(Picture(pixels), EncodeOptions(threads=1, tune="psnr", **options))
    figures = {name: getattr(encoded, name) for name in ("psnr", "density", "mse_mask", "mse_gvo")}
    return figures | {"file": encoded.data.hex(), "trace": encoded.trace}


def seconds(result: dict) -> str:
    return f"{result['cpu']:.1f}"


def main_table(runs: Runs, folder: Path) -> str:
    rows, files = [], {}
    for name, cells in PUBLISHED.items():
        pixels = load(folder / f"{name}.png")
        for model, (mse, density) in zip(MODELS, cells, strict=True):
            ours = runs.encode(
                f"table-{name}-{model}", pixels, model=model, plain=True, density=density
            )
            files[name, model] = bytes.fromhex(ours["file"])
            change = f"{ours['mse_gvo'] / mse - 1:+.1%}"
            rows.append(
                [name, MODELS[model], f"{mse:.2f} at {density:.2f}%"]
                + [f"{ours['mse_gvo']:.2f} at {ours['density']:.2f}%"]
                + ["other version" if name == OTHER_VERSION else change]
                + [f"{ours['mse_mask']:.2f}", len(ours["trace"]), seconds(ours)]
            )
    draw_masks(files)
    head = ["Picture", "Model", "Paper", "Ours", "Change", "Before GVO", "Iterations"]
    return table([*head, "CPU s"], rows)


def draw_masks(files: dict[tuple[str, str], bytes]) -> None:
    figure, axes = plt.subplots(3, 6, figsize=(16.2, 8.7), layout="constrained")
    for pair, ((name, model), data) in zip(axes.reshape(-1, 2), files.items(), strict=True):
        picture, mask = decode_picture(data)
        titles = (f"{name}, {MODELS[model]}: {mask.mean():.2%}", "decoded")
        for axis, image, title in zip(pair, (255 * ~mask, picture.pixels), titles, strict=True):
            axis.imshow(image, cmap="gray", vmin=0, vmax=255)
            axis.set(title=title, xticks=[], yticks=[])
    figure.savefig(FIGURES / "paper-masks.jpg", dpi=100, pil_kwargs={"quality": 70})


def energies(runs: Runs, folder: Path) -> str:
    pixels, rows = load(folder / "trui.png"), []
    figure, axes = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
    for axis, (model, weight) in zip(axes, WEIGHTS.items(), strict=True):
        for optimizer in OPTIMIZERS:
            options = {"model": model, "plain": True, "lambda_": weight, "optimizer": optimizer}
            ours = runs.encode(f"energy-{model}-{optimizer}", pixels, **options)
            _, energy, _, wall, *_ = np.transpose(ours["trace"])
            axis.loglog(wall * ours["cpu"] / ours["wall"], energy, label=OPTIMIZER_NAMES[optimizer])
            rows.append(
                [MODELS[model], weight, OPTIMIZER_NAMES[optimizer]]
                + [PUBLISHED_ENERGIES.get((model, optimizer), "–"), f"{energy[-1]:.2f}"]
                + [f"{ours['mse_gvo']:.2f} at {ours['density']:.2f}%", len(energy), seconds(ours)]
            )
        axis.set(title=f"{MODELS[model]}, λ = {weight}", xlabel="CPU seconds", ylabel="energy")
        axis.set_xlim(left=0.1)
        axis.grid(which="both", alpha=0.2)
        axis.legend()
    figure.savefig(FIGURES / "paper-energy.png", dpi=90)
    head = ["Model", "λ", "Optimiser", "Paper's energy", "Ours", "MSE after GVO", "Iterations"]
    return table([*head, "CPU s"], rows)


def ranking(runs: Runs, folder: Path) -> str:
    pictures = [load(path) for path in sorted(folder.glob("*.png"))]

    def fill(name: str, pictures: list[np.ndarray]) -> dict:
        model = inpainting_model(name, None, DEFAULT_EPSILON)
        masks = [random_mask(pixels.shape, RANDOM_PERCENT, seed=0) for pixels in pictures]
        pairs = zip(pictures, masks, strict=True)
        return {"mse": [inpaint_pixels(*pair, model, gvo=False, threads=1).mse for pair in pairs]}

    corner = [pictures[0][:48, :48]]
    results = [
        runs.get(f"random-{name}", partial(fill, name, pictures), partial(fill, name, corner))
        for name in MODELS
    ]
    errors = np.array([result["mse"] for result in results])
    wins = np.bincount(errors.argmin(axis=0), minlength=len(MODELS))
    rows = [
        [title, f"{mse.mean():.1f}", f"{np.mean(10 * np.log10(255**2 / mse)):.2f}", won]
        for title, mse, won in zip(MODELS.values(), errors, wins, strict=True)
    ]
    rows.sort(key=lambda row: float(row[1]))
    return table(["Model", "Mean MSE", "Mean PSNR, dB", f"Best on, of {len(pictures)}"], rows)


def tv_codec(runs: Runs, paper_folder: Path, kodak_folder: Path) -> str:
    trui, rows = load(paper_folder / "trui.png"), []
    for target, value in (("quality", 50), ("size", 1700), ("psnr", 33)):
        ours = runs.encode(f"codec-{target}", trui, model="tv", **{target: value})
        rows.append((f"Encode trui, `--{target} {value}`", ours, ours))
    # The decoder's time depends little on how the mask was found, so the default route lends one.
    path = sorted(kodak_folder.glob("*.png"))[0]
    pixels = load(path)
    mask = decode_picture(bytes.fromhex(runs.encode("codec-mask", pixels)["file"])).mask
    made = runs.encode("codec-kodak", pixels, model="tv", mask=mask)

    def decode() -> dict:
        decode_picture(bytes.fromhex(made["file"]), threads=1)
        return {}

    rows.append((f"Decode {path.stem}", made, runs.get("codec-decode", decode, decode)))
    cells = [
        [title, f"{len(file['file']) // 2:,}", f"{file['psnr']:.2f}", seconds(timed)]
        for title, file, timed in rows
    ]
    return table(["`--model tv`", "Bytes", "PSNR, dB", "CPU s"], cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("paper_folder", type=Path)
    parser.add_argument("kodak_folder", type=Path)
    parser.add_argument("--rerun", action="append", default=[], metavar="TEXT")
    arguments = parser.parse_args()
    runs, paper, kodak = Runs(arguments.rerun), arguments.paper_folder, arguments.kodak_folder
    FIGURES.mkdir(parents=True, exist_ok=True)
    print(main_table(runs, paper), flush=True)
    print(energies(runs, paper), flush=True)
    print(ranking(runs, kodak), flush=True)
    print(tv_codec(runs, paper, kodak))


if __name__ == "__main__":
    main()
