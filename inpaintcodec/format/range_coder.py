"""A binary arithmetic coder with 16-bit probabilities.

One function, ``code_bit``, both encodes and decodes, so each model is written once and the two
directions cannot drift apart.
"""

from typing import NamedTuple, Self

import numpy as np

from inpaintcodec.format.fields import malformed
from inpaintcodec.runtime.jit import kernel

ONE = 1 << 16
"""A probability of one. ``code_bit`` takes 1 to ``ONE - 1``."""

_LOW, _RANGE, _POSITION, _DECODING = range(4)
_WINDOW_BYTES = 4
_WINDOW = 1 << 32
_SMALLEST_RANGE = 1 << 24


class Coder(NamedTuple):
    """The coder's registers, and the bytes that it writes or reads."""

    registers: np.ndarray
    buffer: np.ndarray

    @classmethod
    def encoder(cls, capacity: int) -> Self:
        registers = np.array([0, _WINDOW, 0, 0], np.int64)
        return cls(registers, np.zeros(capacity + _WINDOW_BYTES, np.uint8))

    @classmethod
    def decoder(cls, data: bytes) -> Self:
        """Make a decoder. It reads zeros past the end of ``data``."""
        first = int.from_bytes(data[:_WINDOW_BYTES].ljust(_WINDOW_BYTES, b"\0"))
        registers = np.array([first, _WINDOW, _WINDOW_BYTES, 1], np.int64)
        return cls(registers, np.frombuffer(data, np.uint8).copy())

    def finish(self) -> bytes:
        """Return the coded bytes. One more byte is enough to pin the last interval."""
        position = int(self.registers[_POSITION])
        if position >= len(self.buffer):
            raise OverflowError("the arithmetic coder ran out of room")
        last = -(-int(self.registers[_LOW]) // _SMALLEST_RANGE)
        if last > 0xFF:
            _carry(self.buffer, position)
        self.buffer[position] = last & 0xFF
        return self.buffer[: position + 1].tobytes()

    def check_used_up(self, fault: str) -> None:
        """Raise ``FormatError`` unless a decoder has stopped exactly at the end of its stream."""
        if bytes_used(self) != len(self.buffer):
            raise malformed(fault)


@kernel
def bytes_used(coder: Coder) -> int:
    """Return the length of the stream so far. A valid stream ends at exactly this length."""
    return coder.registers[_POSITION] + 1 - _WINDOW_BYTES * coder.registers[_DECODING]


@kernel
def ran_out(coder: Coder) -> bool:
    """Tell whether a decoder has needed more bytes than the stream holds."""
    return bytes_used(coder) > len(coder.buffer)


@kernel
def _carry(buffer: np.ndarray, position: int) -> None:
    position = min(position, len(buffer)) - 1
    while position > 0 and buffer[position] == 0xFF:
        buffer[position] = 0
        position -= 1
    buffer[position] += 1


@kernel
def code_bit(coder: Coder, bit: int, chance_of_one: int) -> int:
    """Encode ``bit`` and return it, or, in a decoder, ignore it and return the next bit."""
    registers, buffer = coder
    low, width, position = registers[_LOW], registers[_RANGE], registers[_POSITION]
    decoding = registers[_DECODING] != 0
    split = (width * (ONE - chance_of_one)) >> 16
    if decoding:
        bit = 1 if low >= split else 0
    if bit:
        low += -split if decoding else split
        width -= split
    else:
        width = split
    if low >= _WINDOW:
        _carry(buffer, position)
        low -= _WINDOW
    while width < _SMALLEST_RANGE:
        if decoding:
            low = (low << 8) + (np.int64(buffer[position]) if position < len(buffer) else 0)
        else:
            if position < len(buffer):
                buffer[position] = low >> 24
            low = (low << 8) & (_WINDOW - 1)
        width <<= 8
        position += 1
    registers[_LOW], registers[_RANGE], registers[_POSITION] = low, width, position
    return bit


@kernel
def code_plain(coder: Coder, number: int, digits: int) -> int:
    """Code the lowest ``digits`` bits of a number at even odds, and return them."""
    coded = 0
    for digit in range(digits - 1, -1, -1):
        coded = 2 * coded + code_bit(coder, number >> digit & 1, ONE // 2)
    return coded
