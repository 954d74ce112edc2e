"""Warnings for what a file holds beside its picture, which an .ipc file has no place for."""

import re

from inpaintcodec.images.readers.raster import Request
from inpaintcodec.images.xmp import announces_gain_map, announces_video

ISO_GAIN_MAP = b"urn:iso:std:iso:ts:21496:-1"

_MP4_START = re.compile(rb"\0\0\0.ftyp", re.DOTALL)
# Cameras end their files with a few notes of their own, which are no loss to a viewer.
_LONGEST_NOTES = 1024


def drop_gain_map(request: Request) -> None:
    """Warn of the second picture that brightens the first on an HDR screen."""
    request.drop("its HDR gain map", "it will look less bright on an HDR screen")


def drop_video(request: Request) -> None:
    """Warn of a motion photo's video."""
    request.drop("its video", "only the still picture is read")


def drop_depth_map(request: Request) -> None:
    """Warn of the maps with which a phone blurs or relights a portrait."""
    request.drop("its depth map or matte")


def drop_extra_channel(request: Request) -> None:
    """Warn of a channel such as a selection, a spot colour or infrared."""
    request.drop("a channel that is neither colour nor alpha")


def is_gain_map(jpeg: bytes) -> bool:
    """Tell whether a JPEG that follows another is its gain map."""
    return ISO_GAIN_MAP in jpeg or announces_gain_map(jpeg)


def drop_appended(appended: bytes, xmp: bytes | None, request: Request) -> None:
    """Warn of whatever follows the end of the picture's own data."""
    content = appended.strip(b"\0\xff")
    video = _MP4_START.search(appended) or (content and announces_video(xmp))
    gain_map = b"\xff\xd8\xff" in appended and (is_gain_map(appended) or announces_gain_map(xmp))
    if video:
        drop_video(request)
    if gain_map:
        drop_gain_map(request)
    if len(content) > _LONGEST_NOTES and not (video or gain_map):
        request.drop(f"what follows the picture ({len(appended):,} bytes)")
