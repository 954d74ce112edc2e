"""Refusing a picture that is too large, before anything is allocated for it."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from inpaintcodec.errors import LimitError

# Peak memory for each pixel of a busy colour photograph without tiles, rounded up.
ENCODE_BYTES_PER_PIXEL = 170
DECODE_BYTES_PER_PIXEL = 85
TILED_BYTES_PER_PIXEL = 12
"""The same with tiles, in either direction."""
TILES_BYTES = 300_000_000
"""What the tiles in work add to that."""
# The first two hold the default quality's points, one in 12 pixels. Each further one adds:
_ENCODE_BYTES_PER_POINT, _DECODE_BYTES_PER_POINT = 290, 370
_USUAL_POINTS_PER_PIXEL = 1 / 12
MOST_EDGE_PIXELS = 9_000_000
"""A larger drawing gets stored edges unasked only in tiles. This many pixels need about 2 GB."""

MAX_METADATA_BYTES = 16 << 20
"""The most that a picture's profile, colour chunks and tags may take together, unpacked."""

_CGROUP_ROOT = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")


def encoding_bytes(points_per_pixel: float) -> float:
    """Return an encoder's peak memory for each pixel. The points are those of all planes."""
    further = max(points_per_pixel - _USUAL_POINTS_PER_PIXEL, 0)
    return ENCODE_BYTES_PER_PIXEL + _ENCODE_BYTES_PER_POINT * further


def decoding_bytes(points_per_pixel: float) -> float:
    """Return a decoder's peak memory for each pixel."""
    further = max(points_per_pixel - _USUAL_POINTS_PER_PIXEL, 0)
    return DECODE_BYTES_PER_PIXEL + _DECODE_BYTES_PER_POINT * further


def check_size(width: int, height: int, max_pixels: int, bytes_per_pixel: float) -> None:
    """Raise ``LimitError`` for a picture above ``max_pixels``, or beyond the machine's memory."""
    if width * height > max_pixels:
        raise LimitError(
            f"the picture has {width} x {height} pixels, more than the limit of {max_pixels:,}; "
            "raise it with --max-pixels"
        )
    needed, memory = width * height * bytes_per_pixel, memory_bytes()
    if memory is not None and needed > memory:
        raise LimitError(
            f"a picture of {width} x {height} pixels needs about {needed / 1e9:.1f} GB of memory, "
            f"and this machine allows {memory / 1e9:.1f} GB"
        )


def check_metadata_size(size: int) -> None:
    if size > MAX_METADATA_BYTES:
        raise LimitError(f"the metadata is larger than the limit of {MAX_METADATA_BYTES >> 20} MiB")


def memory_bytes() -> int | None:
    """Return the most memory that this process may have, or None if the system does not say."""
    return min([*_system_limits(), *_cgroup_limits(_OWN_CGROUPS)], default=None)


def _system_limits() -> Iterator[int]:
    with suppress(AttributeError, ValueError, OSError):
        yield os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(ImportError):
        import resource

        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit


@cache  # Reading them takes as long as coding a small picture, and an encode asks several times.
def _cgroup_limits(membership: Path) -> list[int]:
    """Return the limits of a Linux container or batch job, and of the groups around it."""
    groups, limits = {Path()}, []
    with suppress(OSError, ValueError):
        for line in membership.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers in ("", "memory"):
                group = Path(name.lstrip("/"))
                groups.update([group, *group.parents])
    for group in groups:
        for file in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int((_CGROUP_ROOT / file).read_text()))
    return limits
