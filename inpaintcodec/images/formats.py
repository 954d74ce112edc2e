"""The names and suffixes of picture formats. Nothing heavy is imported here."""

from pathlib import PurePath

OUTPUT_FORMATS = {
    "png": (".png",),
    "jpeg": (".jpg", ".jpeg"),
    "tiff": (".tif", ".tiff"),
    "webp": (".webp",),
    "avif": (".avif",),
    "bmp": (".bmp",),
    "gif": (".gif",),
    "pnm": (".pnm",),
    "pgm": (".pgm",),
    "ppm": (".ppm",),
    "npy": (".npy",),
}
"""Each format that can be written, and its suffixes with the usual one first."""

SUFFIXES = frozenset(
    {suffix for suffixes in OUTPUT_FORMATS.values() for suffix in suffixes} - {".npy"}
    | {".apng", ".jpe", ".jfif", ".mpo", ".pbm", ".pam", ".heic", ".heif", ".hif"}
)
"""Lower-case suffixes that mark a picture in a folder. Reading itself goes by content."""

YIELDING_SUFFIXES = frozenset(
    {".jxl", ".jp2", ".j2k", ".j2c", ".jpc", ".jpf", ".jpx", ".qoi", ".tga"}
)
"""More such suffixes: JPEG XL, JPEG 2000, QOI and TGA. Version 1.0 left these in their folders,
so such a file yields to one of ``SUFFIXES`` whose output would have the same name."""


def format_for_suffix(path: str | PurePath) -> str | None:
    suffix = PurePath(path).suffix.lower()
    return next((name for name, known in OUTPUT_FORMATS.items() if suffix in known), None)
