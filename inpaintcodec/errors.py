"""The one family of exceptions. Every message is a single line that a user can act on."""


class InpaintCodecError(Exception):
    """Base of every error that inpaintcodec raises on purpose."""


class OptionError(InpaintCodecError, ValueError):
    """An option is out of range, or conflicts with another."""


class ImageError(InpaintCodecError, ValueError):
    """A picture or mask cannot be read, or is of a kind that cannot be encoded."""


class FormatError(InpaintCodecError, ValueError):
    """The data is not a whole, valid .ipc file of a version that this release knows."""


class LimitError(InpaintCodecError):
    """A picture is too large for ``max_pixels`` or for the machine's memory."""


class TargetError(InpaintCodecError):
    """No file can meet the size, density or PSNR that was asked for."""

    least_size: int | None = None
    """The smallest size that works, if the fault is a size below it."""

    @classmethod
    def no_room(cls, size: int, least: int) -> "TargetError":
        """Return the error for a ``size`` in bytes below the ``least`` that works."""
        error = cls(
            f"no file of this picture fits in {size} bytes; the smallest that works is {least}"
        )
        error.least_size = least
        return error


class SolverError(InpaintCodecError):
    """A numerical solver diverged or did not reach its tolerance."""
