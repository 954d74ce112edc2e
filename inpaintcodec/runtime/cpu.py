"""The processor that kernels are compiled for."""

import numba
from llvmlite import binding


def _has_wide_vectors() -> bool:
    # Ask Numba's target and not the host: with NUMBA_CPU_NAME they differ, and a cached kernel
    # is keyed by the target.
    if (features := numba.config.CPU_FEATURES) is not None:
        return "+avx512f" in features.split(",")
    return bool(binding.get_host_cpu_features().get("avx512f"))


VECTOR_FLOATS = 16 if _has_wide_vectors() else 8
"""The float32 lanes of one register. The only fact of the CPU that may shape a kernel's source."""
