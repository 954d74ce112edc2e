"""Warnings for what a file holds beside its picture, which an .ipc file has no place for."""

import re

from inpaintcodec.images.readers.raster import Request

# What ``Request.drop`` says of each kind.
GAIN_MAP = "its HDR gain map", "it will look less bright on an HDR screen"
VIDEO = "its video", "only the still picture is read"
DEPTH_MAP = "its depth map or matte"
EXTRA_CHANNEL = "a channel that is neither colour nor alpha"
FURTHER_PICTURE = "a further picture in the file"

NAMES_GAIN_MAP = re.compile(rb"hdr-gain-map/|HDRGainMap|hdrgainmap|urn:iso:std:iso:ts:21496:-1")
"""Found in the XMP or the segments of a picture with a gain map, and in those of the map itself."""
NAMES_VIDEO = re.compile(rb""":(?:MicroVideo|MotionPhoto)\s*(?:=\s*["']|>)\s*1""")
"""Found in the XMP of a motion photo."""
_MP4_START = re.compile(rb"\0\0\0.ftyp", re.DOTALL)
# Cameras end their files with a few notes of their own, which are no loss to a viewer.
_LONGEST_NOTES = 1024


def drop_appended(appended: bytes, xmp: bytes | None, request: Request) -> None:
    """Warn of whatever follows the end of the picture's own data."""
    content, xmp = appended.strip(b"\0\xff"), xmp or b""
    video = _MP4_START.search(appended) or (content and NAMES_VIDEO.search(xmp))
    gain_map = b"\xff\xd8\xff" in appended and any(map(NAMES_GAIN_MAP.search, (xmp, appended)))
    if video:
        request.drop(*VIDEO)
    if gain_map:
        request.drop(*GAIN_MAP)
    if len(content) > _LONGEST_NOTES and not (video or gain_map):
        request.drop(f"what follows the picture ({len(appended):,} bytes)")
