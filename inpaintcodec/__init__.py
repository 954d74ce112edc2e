"""An image codec that stores a few pixels and rebuilds the rest by solving a PDE.

The names below, and importing ``inpaintcodec.pillow``, are the public interface.
"""

from inpaintcodec.api import Info, decode, encode, info, inpaint
from inpaintcodec.errors import (
    FormatError,
    ImageError,
    InpaintCodecError,
    LimitError,
    OptionError,
    SolverError,
    TargetError,
)

__version__ = "1.0.0"

__all__ = [
    "FormatError",
    "ImageError",
    "Info",
    "InpaintCodecError",
    "LimitError",
    "OptionError",
    "SolverError",
    "TargetError",
    "decode",
    "encode",
    "info",
    "inpaint",
]
