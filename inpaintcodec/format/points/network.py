"""The small network behind both entropy models.

Its outputs feed probabilities, so they must be the same on every machine. It uses only IEEE
sums, products, quotients and square roots, in a fixed order.
"""

from functools import cache

import numpy as np

from inpaintcodec.format.range_coder import ONE
from inpaintcodec.format.weights import weights_file
from inpaintcodec.runtime.aligned import aligned_copy, aligned_zeros
from inpaintcodec.runtime.jit import inner_kernel
from inpaintcodec.runtime.simd import larger, load, nonzero_bits, store

HIDDEN = 128
OUTPUTS = 16

Network = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]
"""Three matrices whose last rows are the biases; then room for activations, and for the
indices of those that are not zero, followed by their count.
"""

# No decision is surer than this, which bounds the work that one byte can ask of a decoder.
_LEAST_CHANCE = 16

# For each byte, the places of its set bits, and their number.
_BITS = (np.arange(256)[:, None] >> np.arange(8)) & 1
_PLACES, _COUNTS = np.argsort(-_BITS, kind="stable").astype(np.uint32), _BITS.sum(axis=1)


@cache
def _trained(name: str, weights: int) -> list[np.ndarray]:
    with np.load(weights_file("entropy", weights)) as stored:
        return [aligned_copy(stored[f"{name}{layer}"]) for layer in range(3)]


def fresh_network(name: str, weights: int) -> Network:
    """Return the trained ``mask`` or ``value`` network, with a last layer of its own to adapt."""
    first, second, last = _trained(name, weights)
    active = np.zeros(len(first) + HIDDEN, np.uint32)
    return first, second, aligned_copy(last), aligned_zeros((2, HIDDEN)), active


@inner_kernel
def evaluate(network: Network, features: np.ndarray, outputs: np.ndarray) -> None:
    first, second, last, activations, active = network
    _hidden_layer(first, features, activations[0], active)
    _hidden_layer(second, activations[0], activations[1], active)
    total = load(last, HIDDEN * OUTPUTS, OUTPUTS)
    active[-1] = _list_active(activations[1], active)
    for slot in range(active[-1]):
        unit = active[slot]
        total = total + load(last, unit * OUTPUTS, OUTPUTS) * activations[1, unit]
    store(outputs, 0, total)


@inner_kernel
def adapt(network: Network, steps: np.ndarray) -> None:
    """Move the last layer so that the latest outputs would have been higher by about ``steps``."""
    _, _, last, activations, active = network
    change = load(steps, 0, OUTPUTS)
    for slot in range(active[-1]):
        at = active[slot] * OUTPUTS
        store(last, at, load(last, at, OUTPUTS) + change * activations[1, active[slot]])
    store(last, HIDDEN * OUTPUTS, load(last, HIDDEN * OUTPUTS, OUTPUTS) + change)


@inner_kernel
def _list_active(inputs: np.ndarray, active: np.ndarray) -> int:
    count, whole = 0, len(inputs) - len(inputs) % 8
    for index in range(0, whole, 8):
        byte = nonzero_bits(load(inputs, index, 8))
        store(active, count, load(_PLACES, byte * 8, 8) + index)
        count += _COUNTS[byte]
    for index in range(whole, len(inputs)):
        active[np.uint32(count)] = index
        count += 1 if inputs[index] != 0 else 0
    return count


@inner_kernel
def _hidden_layer(
    weights: np.ndarray, inputs: np.ndarray, outputs: np.ndarray, active: np.ndarray
) -> None:
    total = load(weights, len(inputs) * HIDDEN, HIDDEN)
    for slot in range(_list_active(inputs, active)):
        total = total + load(weights, active[slot] * HIDDEN, HIDDEN) * inputs[active[slot]]
    store(outputs, 0, larger(total, 0.0))


@inner_kernel
def exponential(x: float) -> float:
    """Approximate exp(x), for x held to ±30, without the C library."""
    small = (x if -30.0 < x < 30.0 else (30.0 if x > 0 else -30.0)) / 256.0
    result = 1.0 + small * (1.0 + small * 0.5)
    for _ in range(8):
        result *= result
    return result


@inner_kernel
def chance(of_one: float, of_zero: float) -> int:
    """Turn two masses into the coder's probability of a one."""
    share = (of_one + 1e-12) / (of_one + of_zero + 2e-12)
    if not 0.0 <= share <= 1.0:
        return ONE // 2
    return min(max(int(share * ONE), _LEAST_CHANCE), ONE - _LEAST_CHANCE)
