"""Telling bands from the smooth background under them, and noise from both."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, grey_opening

WIDEST_BAND_CM1 = 450.0
"""The C-H bands together, or water's O-H band. Whatever is wider is background."""
_MAD_TO_SD = 1.4826


def baseline(values: np.ndarray, step_cm1: float, resolution_cm1: float = 0.0) -> np.ndarray:
    """What is left of evenly spaced `values` when their bands are cut off.

    It is a morphological opening, which keeps slopes and the steps that filters make.
    """
    points = 2 * round((WIDEST_BAND_CM1 + resolution_cm1) / step_cm1 / 2) + 1
    return grey_opening(values, points, mode="nearest")


def point_noise(values: np.ndarray, stretch: int = 100) -> np.ndarray:
    """The noise at each point of a finely sampled curve, from its fourth differences.

    It is a median over `stretch` points, so that bands do not count as noise.
    """
    rough = np.abs(np.diff(values, 4)) / np.sqrt(70)
    if len(rough) == 0:
        return np.zeros(len(values))
    parts = max(1, len(rough) // stretch)
    size = len(rough) // parts
    medians = np.median(rough[: parts * size].reshape(parts, size), axis=1)
    return _MAD_TO_SD * np.interp(np.arange(len(values)), (np.arange(parts) + 0.5) * size, medians)


def smooth(values: np.ndarray, reach: float) -> np.ndarray:
    """`values` blurred by a Gaussian whose standard deviation is `reach` points."""
    return gaussian_filter1d(values, reach, mode="nearest")
