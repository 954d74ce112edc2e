"""The measurements and the drawing of ``inpaintcodec compare``."""

from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from inpaintcodec.cli.console import PROGRAM
from inpaintcodec.cli.peers import PEERS
from inpaintcodec.errors import ImageError
from inpaintcodec.images.channels import colour_and_alpha, peak_of, rescale, with_alpha
from inpaintcodec.images.fit import fitted
from inpaintcodec.measurements.fidelity import as_greys, errors_of
from inpaintcodec.measurements.values import is_measurement
from inpaintcodec.metrics.fidelity import psnr, ssim
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2
from inpaintcodec.options import Box, Progress
from inpaintcodec.picture import Picture

# Errors of a few levels would be invisible as they are.
_ERROR_GAIN = 4
# Smaller pictures are enlarged by a whole factor, so that their points can be told apart.
_SMALLEST_SIDE = 256
_CAPTION_WIDTH = 352
_CAPTION = "{bytes:,} bytes, PSNR {psnr:.2f} dB, SSIM {ssim:.4f}, SSIMULACRA2 {ssimulacra2:.1f}"
_CHECKER_SIDE = 8
_CHECKER_GREYS = (204, 153)


class Entry(NamedTuple):
    """One codec's result. For measurements, ``errors`` goes on from the caption in their units."""

    name: str
    pixels: np.ndarray
    figures: dict[str, float]
    errors: str = ""

    @property
    def caption(self) -> str:
        return _CAPTION.format(**self.figures)


def measure(name: str, size: int, original: np.ndarray, decoded: np.ndarray) -> Entry:
    """Score one result. Raises ``ImageError`` if it cannot be a copy of ``original``."""
    metrics = {"psnr": psnr, "ssim": ssim, "ssimulacra2": ssimulacra2}
    figures = {key: metric(original, decoded) for key, metric in metrics.items()}
    return Entry(name, decoded, {"bytes": size, **figures})


def measure_ours(
    size: int, reference: Picture, decoded: Picture, fit: Box | None
) -> tuple[np.ndarray, Entry]:
    """Return the original as it is judged, which for measurements is in greys, and our result."""
    result, no_data = decoded.pixels, decoded.no_data
    if result.dtype != reference.pixels.dtype:
        raise ImageError("the two pictures differ in size, channels or depth")
    original = (fitted(reference, fit, no_data) if fit else reference).pixels
    if not is_measurement(original) or original.shape != result.shape:
        return original, measure(PROGRAM, size, original, result)
    rms, greatest, true_psnr = errors_of(original, result, no_data)
    original, result = (as_greys(one, original, no_data) for one in (original, result))
    ours = measure(PROGRAM, size, original, result)
    ours.figures.update(psnr=true_psnr, rms_error=rms, max_error=greatest)
    return original, ours._replace(errors=f", RMS error {rms:.4g}, at most {greatest:.6g}")


def run_peers(original: np.ndarray, size: int, progress: Progress) -> tuple[list[Entry], list[str]]:
    """Return each peer's best result within ``size`` bytes, and warnings about the contest."""
    colour, alpha = colour_and_alpha(original)
    offered = with_alpha(rescale(colour, peak_of(original), 8), None)
    entries, warnings = [], []
    if alpha is not None or original.dtype != np.uint8:
        warnings.append("the peers store 8-bit colour only, without transparency")
    for done, peer in enumerate(PEERS, 1):
        progress(peer.name, done / (len(PEERS) + 2))
        try:
            data = peer.encode_within(offered, size)
            decoded = peer.decode(data, offered)
        except (OSError, KeyError, ValueError, RuntimeError) as error:
            warnings.append(f"cannot write this picture as {peer.name}: {error}")
            continue
        if len(data) > size:
            warnings.append(f"the smallest {peer.name} file is larger than ours")
        samples = rescale(np.atleast_3d(decoded), 255, 8 * original.itemsize)
        entries.append(measure(peer.name, len(data), original, with_alpha(samples, alpha)))
    return entries, warnings


def draw(original: np.ndarray, mask: np.ndarray, ours: Entry, peers: list[Entry]) -> Picture:
    panels = [
        ("Original", f"{mask.shape[1]} x {mask.shape[0]}", _shown(original)),
        ("Mask", f"{mask.sum():,} points, {mask.mean():.2%} of pixels", mask * np.uint8(255)),
        (ours.name, ours.caption, _shown(ours.pixels)),
        ("Error", f"absolute, times {_ERROR_GAIN}", _error(original, ours.pixels)),
        *((peer.name, peer.caption, _shown(peer.pixels)) for peer in peers),
    ]
    zoom = -(-_SMALLEST_SIDE // max(mask.shape))
    height, width = (zoom * side for side in mask.shape)
    cell = max(width, _CAPTION_WIDTH)
    letter = max(11, cell // 34)  # The font's size is the unit of all spacing.
    font = ImageFont.load_default(letter)
    columns = 5 if peers else 2
    across, down = cell + letter, height + 4 * letter
    size = (columns * across + letter, -(-len(panels) // columns) * down + letter)
    sheet = Image.new("RGB", size, "white")
    for index, (title, caption, pixels) in enumerate(panels):
        left, top = letter + index % columns * across, letter + index // columns * down
        ImageDraw.Draw(sheet).text((left, top), f"{title}\n{caption}", "black", font)
        panel = Image.fromarray(pixels).resize((width, height), Image.Resampling.NEAREST)
        sheet.paste(panel, (left, top + 3 * letter))
    return Picture(np.asarray(sheet))


def _shown(pixels: np.ndarray) -> np.ndarray:
    """Return 8-bit grey or RGB, with a chequerboard behind what is transparent."""
    colour, alpha = colour_and_alpha(rescale(pixels, peak_of(pixels), 8))
    if alpha is not None:
        rows, columns = (np.arange(side) // _CHECKER_SIDE % 2 for side in alpha.shape)
        board = np.array(_CHECKER_GREYS, np.float32)[rows[:, None] ^ columns][..., None]
        cover = alpha[..., None] / np.float32(255)
        colour = np.rint(cover * colour + (1 - cover) * board).astype(np.uint8)
    return with_alpha(colour, None)


def _error(original: np.ndarray, decoded: np.ndarray) -> np.ndarray:
    colour, alpha = colour_and_alpha(original)
    error = np.abs(np.subtract(colour, colour_and_alpha(decoded)[0], dtype=np.float32)).max(axis=2)
    if alpha is not None:
        error[alpha == 0] = 0
    return np.minimum(error * (_ERROR_GAIN * 255 / peak_of(original)), 255).astype(np.uint8)
