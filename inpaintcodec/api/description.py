"""Describing a file without decoding it."""

import math
from collections import Counter
from dataclasses import dataclass, replace

from inpaintcodec.format.container import Contents
from inpaintcodec.format.envelope import MAGIC
from inpaintcodec.format.tiled import Tiled, packed_part, unpack_any
from inpaintcodec.measurements.mapping import bits_of, mapping_of
from inpaintcodec.picture import Alpha


@dataclass(frozen=True)
class Info:
    """What an .ipc file holds. The names are the keys of ``inpaintcodec info --json``.

    Attributes
    ----------
    width, height, channels, depth
        The decoded picture. ``channels`` counts alpha; ``depth`` is the bits of a sample.
    alpha
        ``"none"``, ``"opaque"``, ``"exact"`` or ``"lossy"``.
    model, tension, epsilon
        The model, and its parameter if it has one. A file of ``"exact"`` holds every sample.
    prior
        Whether the decoder applies the learned prior.
    points
        Stored points, over all planes.
    bytes, bpp
        The file's size, and the same in bits a pixel.
    sections
        The bytes of ``header`` (with the checksum), ``mask``, ``values``, ``alpha`` and
        ``metadata``, and of ``preview`` if the file has tiles. They add up to ``bytes``.
    version
        The version of the file format.
    no_data
        The sample that stands for no measurement, if there is one. Its pixels count in ``mask``.
    reduction
        The picture's sides over those of the coded planes: 1, unless the decoder enlarges them.
        It is the geometric mean over both axes and all tiles.
    tiles
        Their number, or 1 for a file without tiles. ``model`` is then the commonest.
    bound
        The most that a sample is off by: 0 if the file is lossless, and None if it does not say.
    sample_type
        NumPy's name for the type that ``decode`` returns, such as ``"uint8"`` or ``"float32"``.
    """

    width: int
    height: int
    channels: int
    depth: int
    alpha: str
    model: str
    tension: float | None
    epsilon: float | None
    prior: bool
    points: int
    bytes: int
    bpp: float
    sections: dict[str, int]
    version: int
    no_data: float | None = None
    reduction: float = 1.0
    tiles: int = 1
    bound: float | None = None
    sample_type: str = "uint8"


def describe(data: bytes) -> Info:
    file = unpack_any(data, max_pixels=None)
    parts: list[Contents] = list(filter(None, file.tiles)) if isinstance(file, Tiled) else [file]
    header, headers = file.header, [part.header for part in parts]
    name = Counter(one.model.name for one in headers).most_common(1)[0][0]
    model = Counter(one.model for one in headers if one.model.name == name).most_common(1)[0][0]
    sections = {
        "mask": sum(len(part.masks) + len(part.missing) for part in parts),
        "values": sum(len(part.steps) + len(part.values) for part in parts),
        "alpha": sum(len(part.alpha) for part in parts),
        "metadata": len(file.metadata or b""),
    }
    if isinstance(file, Tiled):
        sections["preview"] = len(packed_part(file.preview))
    about = Info(
        width=header.width,
        height=header.height,
        channels=header.layout.channels,
        depth=header.layout.depth,
        # Of the tiles' kinds of alpha, the one that is declared last is the picture's.
        alpha=max((one.layout.alpha for one in headers), key=list(Alpha).index).value,
        model=model.name,
        tension=model.parameter if model.name == "tension" else None,
        epsilon=model.parameter if model.name == "tv" else None,
        prior=any(any(one.prior) for one in headers),
        points=sum(one.points for one in headers),
        bytes=len(data),
        bpp=8 * len(data) / (header.width * header.height),
        sections={"header": len(data) - sum(sections.values()), **sections},
        version=data[len(MAGIC)],
        no_data=header.layout.no_data,
        reduction=math.prod(one.mean_reduction ** (1 / len(headers)) for one in headers),
        tiles=len(parts),
        bound=header.bound,
        sample_type=header.layout.dtype,
    )
    if not (mapping := mapping_of(header)):
        return about
    about = replace(about, channels=1, depth=bits_of(mapping.dtype), alpha=Alpha.NONE.value)
    return replace(about, no_data=mapping.no_data, bound=mapping.bound, sample_type=mapping.dtype)
