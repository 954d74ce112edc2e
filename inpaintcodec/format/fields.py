"""Fields of a few bits, packed from the most significant bit of each byte."""

from itertools import accumulate, pairwise

from inpaintcodec.errors import FormatError

_LENGTH_BITS = 5


def malformed(cause: str) -> FormatError:
    """Make the error for a file whose checksum is right and whose contents are not."""
    return FormatError(f"the file is malformed: {cause}")


def too_new(feature: str) -> FormatError:
    """Make the error for a code that this release leaves to later ones."""
    return FormatError(f"the file uses {feature} from a newer format version; upgrade inpaintcodec")


class FieldWriter:
    def __init__(self) -> None:
        self._value = 0
        self._count = 0

    def bits(self, value: int, count: int) -> None:
        if not 0 <= value < 1 << count:
            raise ValueError(f"{value} does not fit in {count} bits")
        self._value = self._value << count | int(value)
        self._count += count

    def number(self, value: int) -> None:
        length = int(value).bit_length()
        self.bits(length, _LENGTH_BITS)
        if length:
            self.bits(value - (1 << length - 1), length - 1)

    def block(self, data: bytes) -> None:
        """Append the length of ``data``, then its bytes."""
        self.number(len(data))
        self.bits(int.from_bytes(data), 8 * len(data))

    def finish(self) -> bytes:
        """Return the fields, padded with zeros to whole bytes."""
        padding = -self._count % 8
        return (self._value << padding).to_bytes((self._count + padding) // 8)


class FieldReader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._position = 0

    def bits(self, count: int) -> int:
        start, end = self._position, self._position + count
        if end > 8 * len(self._data):
            raise malformed("it ends in the middle of a field")
        self._position = end
        covering = int.from_bytes(self._data[start // 8 : (end + 7) // 8])
        return covering >> (-end % 8) & (1 << count) - 1

    def number(self) -> int:
        """Read a value that carries its own bit length."""
        length = self.bits(_LENGTH_BITS)
        return 1 << length - 1 | self.bits(length - 1) if length else 0

    def positive(self, name: str) -> int:
        if value := self.number():
            return value
        raise malformed(f"its {name} is zero")

    def block(self) -> bytes:
        """Read bytes that carry their own length, which is not zero."""
        length = self.positive("block's length")
        return self.bits(8 * length).to_bytes(length)

    def finish(self) -> int:
        """Skip the padding, and return the number of bytes that were read."""
        if self.bits(-self._position % 8):
            raise malformed("its padding bits are not zero")
        return self._position // 8

    def sections(self, lengths: list[int]) -> list[bytes]:
        """Skip the padding, and cut what follows into ``lengths`` and one more for the rest."""
        starts = list(accumulate(lengths, initial=self.finish()))
        if starts[-1] > len(self._data):
            raise malformed("a section runs past its end")
        return [self._data[start:stop] for start, stop in pairwise([*starts, len(self._data)])]
