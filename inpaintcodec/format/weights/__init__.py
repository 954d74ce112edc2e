"""The trained weights. A file names its set, and a set that was released never changes."""

from pathlib import Path


def weights_file(network: str, number: int) -> Path:
    """Return where a set keeps its ``entropy`` models or its ``prior``."""
    return Path(__file__).with_name(f"{network}-{number}.npz")
