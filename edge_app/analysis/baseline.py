"""Telling bands from the smooth background under them, and noise from both."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

WIDEST_BAND_CM1 = 420.0
"""The C-H bands together. Whatever is wider is background, except for"""
WIDEST_O_H_BAND_CM1, O_H_FROM_CM1 = 750.0, 2950.0
"""water's O-H band, which lies beyond this Raman shift."""
HUMP_CM1 = 1000.0
"""A background curves like a Gaussian of this deviation, or less."""
_MAD_TO_SD = 1.4826


def baseline(values: np.ndarray, shift_cm1: np.ndarray, resolution_cm1: float = 0.0) -> np.ndarray:
    """What is left of `values`, at evenly spaced Raman shifts, when their bands are cut off.

    It is a morphological opening, which keeps slopes and the steps that filters make. Its probe
    is a parabola, so that it reaches into the top of a fluorescent hump.
    """
    step_cm1 = abs(shift_cm1[1] - shift_cm1[0])

    def opened(width_cm1: float, height: float) -> np.ndarray:
        half = round((width_cm1 + resolution_cm1) / step_cm1 / 2)
        probe = -height / 2 * (np.arange(-half, half + 1) * step_cm1 / HUMP_CM1) ** 2
        eroded = (sliding_window_view(_padded(values, half), len(probe)) - probe).min(axis=1)
        return (sliding_window_view(_padded(eroded, half), len(probe)) + probe).max(axis=1)

    level = max(opened(WIDEST_BAND_CM1, 0).max(), 0)
    wide = np.clip(1 + (shift_cm1 - O_H_FROM_CM1) / WIDEST_BAND_CM1, 0, 1)
    return (1 - wide) * opened(WIDEST_BAND_CM1, level) + wide * opened(WIDEST_O_H_BAND_CM1, level)


def roughness(values: np.ndarray) -> np.ndarray:
    """The sizes of fourth differences, scaled so that those of white noise equal the noise's."""
    return np.abs(np.diff(values, 4)) / np.sqrt(70)


def point_noise(values: np.ndarray, stretch: int = 100) -> np.ndarray:
    """The noise at each point of a finely sampled curve, from its roughness.

    It is a median over `stretch` points, so that bands do not count as noise.
    """
    rough = roughness(values)
    if len(rough) == 0:
        return np.zeros(len(values))
    parts = max(1, len(rough) // stretch)
    size = len(rough) // parts
    medians = np.median(rough[: parts * size].reshape(parts, size), axis=1)
    return _MAD_TO_SD * np.interp(np.arange(len(values)), (np.arange(parts) + 0.5) * size, medians)


def smooth(values: np.ndarray, reach: float) -> np.ndarray:
    """`values` blurred by a Gaussian whose standard deviation is `reach` points."""
    half = int(3 * reach) + 1
    kernel = np.exp(-0.5 * (np.arange(-half, half + 1) / reach) ** 2)
    return np.convolve(_padded(values, half), kernel / kernel.sum(), "valid")


def _padded(values: np.ndarray, half: int) -> np.ndarray:
    return values[np.arange(-half, len(values) + half).clip(0, len(values) - 1)]
