"""A Zarr 3 serializer. Zarr finds it by its entry point, so readers need not import it."""

import asyncio
import math
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from zarr.abc.codec import ArrayBytesCodec
from zarr.core.array_spec import ArraySpec
from zarr.core.buffer import Buffer, NDBuffer
from zarr.registry import register_codec

from inpaintcodec import api
from inpaintcodec.errors import FormatError, ImageError
from inpaintcodec.measurements.exact import quantised
from inpaintcodec.measurements.values import is_measurement
from inpaintcodec.options import DEFAULT_EFFORT, check_ranges
from inpaintcodec.picture import MEASUREMENT_TYPES

__all__ = ["InpaintCodec"]

_NAME = "inpaintcodec"
_TYPES = ("uint8", "uint16", *MEASUREMENT_TYPES)


@dataclass(frozen=True)
class InpaintCodec(ArrayBytesCodec):
    """Store each chunk as an .ipc file. Pass it as ``serializer``, with ``compressors=None``.

    Parameters
    ----------
    max_error
        The most that a sample may be off by. With 0 every bit comes back. NaN, the infinities and
        the array's fill value always do, and writing a chunk again adds no error.
    effort
        1 to 9, as for ``encode``. 1 and 2 are several times quicker.
    """

    max_error: float = 0
    effort: int = DEFAULT_EFFORT
    is_fixed_size = False

    def __post_init__(self) -> None:
        check_ranges(max_error=self.max_error, effort=self.effort)
        # NumPy's numbers cannot go into the array's JSON.
        object.__setattr__(self, "max_error", float(self.max_error or 0))
        object.__setattr__(self, "effort", int(self.effort))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """Undo ``to_dict``."""
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        """Return the codec's entry in an array's metadata."""
        return {"name": _NAME, "configuration": asdict(self)}

    def evolve_from_array_spec(self, array_spec: ArraySpec) -> Self:
        """Refuse an array of another type when it is created."""
        if (name := array_spec.dtype.to_native_dtype().name) not in _TYPES:
            raise ImageError(f"samples must be one of {', '.join(_TYPES)}, not {name}")
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        """Raise, as Zarr expects of a codec whose sizes vary."""
        raise NotImplementedError

    async def _encode_single(self, chunk_data: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        data = await asyncio.to_thread(self._encode, chunk_data.as_numpy_array(), chunk_spec)
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, chunk_data: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        chunk = await asyncio.to_thread(_decode, chunk_data.to_bytes(), chunk_spec)
        return chunk_spec.prototype.nd_buffer.from_numpy_array(chunk)

    def _encode(self, chunk: np.ndarray, spec: ArraySpec) -> bytes:
        order, shape = _folding(chunk.shape)
        picture = chunk.transpose(order).reshape(shape).astype(chunk.dtype.name, copy=False)
        # Zero is on every grid, so it needs no guard.
        no_data = (np.asarray(spec.fill_value).item() or None) if self.max_error else None
        bound = self.max_error
        if not is_measurement(picture):  # The encoder's own rounding of these would drift.
            picture, bound = quantised(picture, bound, no_data), 0
        settings: dict[str, Any] = {"tile": 0, "effort": self.effort, "max_pixels": picture.size}
        return api.encode(picture, max_error=bound, no_data=no_data, **settings)


def _decode(data: bytes, spec: ArraySpec) -> np.ndarray:
    order, shape = _folding(spec.shape)
    picture, dtype = api.decode(data, max_pixels=math.prod(shape)), spec.dtype.to_native_dtype()
    if (picture.shape, picture.dtype.name) != (shape, dtype.name):
        raise FormatError("a chunk does not have its array's shape and type")
    chunk = picture.reshape([spec.shape[axis] for axis in order]).transpose(np.argsort(order))
    return chunk.astype(dtype, copy=False)


def _folding(shape: tuple[int, ...]) -> tuple[list[int], tuple[int, int]]:
    """Return an order of the axes with the two longest last, and the shape of their stack."""
    longest = sorted(sorted(range(len(shape)), key=shape.__getitem__)[-2:])
    order = [axis for axis in range(len(shape)) if axis not in longest] + longest
    width = shape[order[-1]] if shape else 1
    return order, (math.prod(shape) // width, width)


register_codec(_NAME, InpaintCodec)
