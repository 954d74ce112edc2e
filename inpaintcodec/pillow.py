"""Importing this module teaches Pillow and imageio to read and write .ipc files."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from imageio.config import FileExtension, extension_list, known_extensions
from PIL import Image, ImageFile

from inpaintcodec import api
from inpaintcodec.errors import FormatError
from inpaintcodec.format.envelope import MAGIC
from inpaintcodec.format.metadata import unpack_metadata
from inpaintcodec.format.tiled import unpack_any
from inpaintcodec.images.channels import peak_of, rescale
from inpaintcodec.images.exif import EXIF_PREFIX
from inpaintcodec.images.profiles import deciding_profile
from inpaintcodec.images.resolution import resolution_in
from inpaintcodec.images.tags import true_tags
from inpaintcodec.measurements.mapping import Mapping, mapping_of
from inpaintcodec.picture import Layout, Metadata

__all__: list[str] = []

_FORMAT, _SUFFIX = "IPC", ".ipc"
_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
_DEEP_GREY = "I;16"
_WIDE_TYPES = {_DEEP_GREY: "<u2", "I": "=i4", "F": "=f4"}
_KEYWORDS = frozenset(inspect.signature(api.encode).parameters) - {"image"}


class _DamagedFileError(FormatError, OSError):
    """Pillow's callers catch ``OSError``, and ours catch ``FormatError``."""


class _IpcImageFile(ImageFile.ImageFile):
    format = _FORMAT
    format_description = "inpaintcodec"

    def _open(self) -> None:
        assert self.fp
        start = self.fp.tell()
        with _as_pillow_errors():
            contents = unpack_any(self.fp.read(), None)  # Pillow has a limit of its own.
            metadata = unpack_metadata(contents.metadata or b"")
            mapping = mapping_of(contents.header)
        header = contents.header
        self._size, self._mode = (header.width, header.height), _mode_of(header.layout, mapping)
        self.info.update(_info_of(true_tags(metadata, *self.size), header.layout))
        self.tile = [ImageFile._Tile(_FORMAT, (0, 0, *self.size), start, None)]


class _IpcDecoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: Any) -> tuple[int, int]:
        assert self.fd
        with _as_pillow_errors():
            pixels = api.decode(self.fd.read(), max_pixels=self.state.xsize * self.state.ysize)
        wide = _WIDE_TYPES.get(self.mode)
        samples = pixels.astype(wide) if wide else rescale(pixels, peak_of(pixels), 8)
        self.set_as_raw(samples.tobytes())
        return -1, 0


def _save(image: Image.Image, file: IO[bytes], name: str | bytes) -> None:
    # Pillow's writers pass over the keywords that are meant for other formats.
    given = image.encoderinfo
    if tags := {key: given[key] for key in ("icc_profile", "exif", "xmp", "dpi") if key in given}:
        image = image.copy()
        for key, tag in tags.items():
            image.info[key] = tag.tobytes() if isinstance(tag, Image.Exif) else tag
    file.write(api.encode(image, **{key: given[key] for key in _KEYWORDS & given.keys()}))


@contextmanager
def _as_pillow_errors() -> Iterator[None]:
    try:
        yield
    except FormatError as error:
        raise _DamagedFileError(str(error)) from None


def _mode_of(layout: Layout, mapping: Mapping | None) -> str:
    """Pillow has 16 bits for plain grey only, and cuts other pictures to 8 as it does PNGs."""
    if mapping:
        return "I" if mapping.dtype.startswith("int") else "F"
    return _DEEP_GREY if (layout.channels, layout.depth) == (1, 16) else _MODES[layout.channels]


def _info_of(metadata: Metadata, layout: Layout) -> dict[str, Any]:
    grey, resolution = layout.colour_channels == 1, resolution_in(metadata.exif)
    # Pillow has no key for cICP, so it gets a profile that says the same.
    info = {
        "icc_profile": deciding_profile(metadata, grey),
        "dpi": resolution[:2] if resolution and resolution.has_unit else None,
        "exif": metadata.exif and EXIF_PREFIX + metadata.exif,
        "xmp": metadata.xmp,
    }
    return {key: value for key, value in info.items() if value}


Image.register_open(_FORMAT, _IpcImageFile, lambda prefix: prefix.startswith(MAGIC))
Image.register_decoder(_FORMAT, _IpcDecoder)
Image.register_save(_FORMAT, _save)
Image.register_extension(_FORMAT, _SUFFIX)

extension_list.append(FileExtension(extension=_SUFFIX, priority=["pillow"], name="inpaintcodec"))
known_extensions[_SUFFIX] = [extension_list[-1]]
