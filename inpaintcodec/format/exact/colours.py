"""A colour as one 64-bit number: 16 bits for each channel's level, the first channel highest."""

from inpaintcodec.runtime.jit import inner_kernel

LEVEL_BITS = 16
LEVEL_MASK = (1 << LEVEL_BITS) - 1


@inner_kernel
def level_of(colour: int, later_channels: int) -> int:
    """Return the level of the channel that has so many after it."""
    return colour >> LEVEL_BITS * later_channels & LEVEL_MASK


@inner_kernel
def level_sum(colour: int) -> int:
    low = (colour & LEVEL_MASK) + (colour >> 16 & LEVEL_MASK)
    return low + (colour >> 32 & LEVEL_MASK) + (colour >> 48 & LEVEL_MASK)
