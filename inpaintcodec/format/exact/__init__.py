"""The exact coder, as in docs/format-exact.md: every sample comes back."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import DTypeLike

from inpaintcodec.format.exact import levels
from inpaintcodec.format.exact.network import first_weights
from inpaintcodec.format.exact.quick import QuickScan
from inpaintcodec.format.exact.scan import Scan
from inpaintcodec.format.grid import row_bands
from inpaintcodec.format.range_coder import Coder, bytes_used, ran_out

Progress = Callable[[float], object]

_BAND_PIXELS = 1 << 14


def encode_samples(
    samples: np.ndarray,
    most_bytes: int | None = None,
    progress: Progress | None = None,
    *,
    quick: bool = False,
) -> bytes | None:
    """Code uint8 or uint16 samples of shape (H, W) or (H, W, 1 to 4).

    Returns None as soon as the result must exceed ``most_bytes``. It never exceeds the samples' own
    bytes. ``progress`` is given the share that is done, after each band of rows. ``quick`` picks
    the quick profile, which the decoder must be told of.
    """
    samples = np.atleast_3d(samples)
    stored_fits = most_bytes is None or samples.nbytes <= most_bytes
    room = samples.nbytes - 1 if stored_fits else max(most_bytes or 0, 0)
    coder, channels = Coder.encoder(room), levels.survey(samples)
    levels.code_channels(coder, samples.shape, 8 * samples.itemsize, channels)
    if scan := _scan_of(samples.shape, channels, coder, quick):
        for band in _bands(samples, progress):
            if bytes_used(coder) > room:
                break
            scan.code(levels.colours_of(band, channels))
    if bytes_used(coder) <= room:
        return coder.finish()
    return samples.astype(samples.dtype.newbyteorder(">")).tobytes() if stored_fits else None


def decode_samples(
    data: bytes, shape: tuple[int, ...], dtype: DTypeLike, *, quick: bool = False
) -> np.ndarray:
    samples = np.empty(shape, dtype)
    if len(data) == samples.nbytes:
        return np.frombuffer(data, samples.dtype.newbyteorder(">")).astype(dtype).reshape(shape)
    coder, planes = Coder.decoder(data), np.atleast_3d(samples)
    channels = levels.code_channels(coder, planes.shape, 8 * samples.itemsize)
    scan = _scan_of(shape, channels, coder, quick)
    for band in _bands(planes):
        if ran_out(coder):
            break
        colours = np.zeros(band.shape[:2], np.int64)
        levels.fill_samples(band, scan.code(colours) if scan else colours, channels)
    coder.check_used_up("its exact samples have the wrong length")
    return samples


def _scan_of(
    shape: tuple[int, ...], channels: list[levels.Channel], coder: Coder, quick: bool
) -> Scan | QuickScan | None:
    tops = [len(channel.values) - 1 for channel in channels if channel.coded]
    if not tops:
        return None
    return QuickScan(shape[1], tops, coder) if quick else Scan(shape, tops, coder, first_weights())


def _bands(samples: np.ndarray, progress: Progress | None = None) -> Iterator[np.ndarray]:
    for band in row_bands(samples.shape, _BAND_PIXELS):
        yield samples[band]
        if progress:
            progress(min(band.stop / len(samples), 1))
