"""An image codec that stores a few pixels and rebuilds the rest by solving a PDE.

The names below, and importing ``inpaintcodec.pillow``, are the public interface.
"""

# They load on first use, so that the command can answer Ctrl-C before anything else is imported.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from inpaintcodec.api import Info, Sparsified, decode, encode, info, inpaint, sparsify
    from inpaintcodec.errors import (
        FormatError,
        ImageError,
        InpaintCodecError,
        LimitError,
        OptionError,
        SolverError,
        TargetError,
    )
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from importlib import import_module

        home = "errors" if name.endswith("Error") else "api"
        return getattr(import_module(f"{__name__}.{home}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__} - {"TYPE_CHECKING"})


__version__ = "3.0.0"

__all__ = [
    "FormatError",
    "ImageError",
    "Info",
    "InpaintCodecError",
    "LimitError",
    "OptionError",
    "SolverError",
    "Sparsified",
    "TargetError",
    "decode",
    "encode",
    "info",
    "inpaint",
    "sparsify",
]
