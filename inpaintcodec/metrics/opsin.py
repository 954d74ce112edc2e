"""sRGB to linear light to XYB, the colour space of SSIMULACRA2.

Pictures are float32 arrays of the shape (3, height, width). The powers are built from square roots
and polynomials, which vectorise as calls to libm do not, and are right to about 1e-6.
"""

import numpy as np

from inpaintcodec.runtime.jit import fast_kernel, inner_fast_kernel

_F = np.float32

_ABSORBANCE = np.array(
    [[0.30, 0.622, 0.078], [0.23, 0.692, 0.078], [0.24342269, 0.20476744, 0.55180987]], _F
)
_BIAS = _F(0.0037930732552754493)
_BLACK = np.cbrt(_BIAS)

# The sRGB curve, for samples from 0 to 255: a line up to the knee, then a power of 2.4.
_KNEE, _TOE = _F(0.04045 * 255), _F(1 / (255 * 12.92))
_GAIN, _LIFT = _F(1 / (255 * 1.055)), _F(0.055 / 1.055)


def linear_light(picture: np.ndarray) -> np.ndarray:
    """Return the light, from 0 to 1, of sRGB samples, which are first clipped to 0..255."""
    light = np.array(picture, _F, order="C")
    _linearise(light.reshape(-1))
    return light


def xyb_of_light(light: np.ndarray) -> np.ndarray:
    """Return the planes X, Y and B. All three are 0 for black."""
    planes = np.array(light, _F, order="C")
    _absorb(*planes.reshape(3, -1))
    return planes


def halve(light: np.ndarray, half: np.ndarray) -> None:
    """Write the means of 2 × 2 pixels to ``half``. An odd last row or column counts twice."""
    if light.shape[1] % 2 or light.shape[2] % 2:
        light = np.pad(light, [(0, 0), (0, light.shape[1] % 2), (0, light.shape[2] % 2)], "edge")
    rows = light[:, ::2] + light[:, 1::2]
    np.multiply(rows[..., ::2] + rows[..., 1::2], 0.25, out=half)


@inner_fast_kernel
def _two_fifths_power(value: np.float32) -> np.float32:
    """For values from 0.09 to 1."""
    root = np.sqrt(np.sqrt(value))
    tail = _F(-0.38543713) + root * (_F(0.14689064) + root * _F(-0.02686225))
    return _F(-0.01432510) + root * (_F(0.25641812) + root * (_F(1.02331567) + root * tail))


@inner_fast_kernel
def _cube_root(value: np.float32) -> np.float32:
    """For values from the bias to a little over 1: a guess, and one step of Halley's method."""
    root = np.sqrt(np.sqrt(value))
    guess = _F(-0.04833224) + root * (_F(0.73692127) + root * _F(0.31262154))
    cube = guess * guess * guess
    return guess + guess * (value - cube) / (cube + cube + value)


@fast_kernel
def _linearise(samples: np.ndarray) -> None:
    for i in range(len(samples)):
        sample = min(max(samples[i], _F(0)), _F(255))
        base = sample * _GAIN + _LIFT
        power = base * base * _two_fifths_power(base)
        samples[i] = power if sample > _KNEE else sample * _TOE


@fast_kernel
def _absorb(first: np.ndarray, second: np.ndarray, third: np.ndarray) -> None:
    mix = _ABSORBANCE
    for i in range(len(first)):
        red, green, blue = first[i], second[i], third[i]
        long = _cube_root(mix[0, 0] * red + mix[0, 1] * green + mix[0, 2] * blue + _BIAS)
        medium = _cube_root(mix[1, 0] * red + mix[1, 1] * green + mix[1, 2] * blue + _BIAS)
        short = _cube_root(mix[2, 0] * red + mix[2, 1] * green + mix[2, 2] * blue + _BIAS)
        first[i] = _F(0.5) * (long - medium)
        second[i] = _F(0.5) * (long + medium) - _BLACK
        third[i] = short - _BLACK
