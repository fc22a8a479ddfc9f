"""Telling bands from the smooth background under them, and noise from both."""

import numpy as np

from edge_app.chain.smoothing import extended, smooth

WIDEST_BAND_CM1 = 420.0
"""The C-H bands together. Whatever is wider is background, except for"""
WIDEST_O_H_BAND_CM1, O_H_FROM_CM1 = 750.0, 2950.0
"""water's O-H band, which lies beyond this Raman shift."""
TREND_CM1 = 400.0
"""A background's slope is judged over this distance to either side."""
GLOW_CM1, GLOW_RISE = 1500.0, 3.0
"""Fluorescence is broad: it keeps a third of its height over this distance. A Gaussian band does so
if it is 1,200 cm-1 wide."""
FINGERPRINT_END_CM1 = 2500.0
"""The Raman shift that parts a substance's own bands from the C-H and O-H bands."""
_TREND_ROUNDS, _KNOTS = 3, 4
_MAD_TO_SD = 1.4826


def baseline(values: np.ndarray, shift_cm1: np.ndarray, resolution_cm1: float = 0.0) -> np.ndarray:
    """What is left of `values`, at evenly spaced Raman shifts, when their bands are cut off.

    It is a morphological opening, which keeps the steps that filters make. An opening also keeps
    a weak band on a slope and cuts the top off a hump, so it is repeated about its own trend.
    """
    step_cm1 = abs(shift_cm1[1] - shift_cm1[0])
    near, far = (
        round((width_cm1 + resolution_cm1) / step_cm1 / 2)
        for width_cm1 in (WIDEST_BAND_CM1, WIDEST_O_H_BAND_CM1)
    )
    trend = np.zeros(len(values))
    for _ in range(_TREND_ROUNDS):
        trend = _trend(trend + _opened(values - trend, near), TREND_CM1 / step_cm1)
    wide = np.clip(1 + (shift_cm1 - O_H_FROM_CM1) / WIDEST_BAND_CM1, 0, 1)
    return trend + (1 - wide) * _opened(values - trend, near) + wide * _opened(values - trend, far)


def glow_in(under: np.ndarray, shift_cm1: np.ndarray) -> np.ndarray:
    """The part of a `baseline`, at descending Raman shifts, that can be fluorescence.

    At an instrument's resolution a baseline also holds crowded bands, and the flank of one below
    the range. Those are as much the substance's own as its sharp bands are.
    """
    within = np.abs(shift_cm1[:, None] - shift_cm1) <= GLOW_CM1 / 2
    is_whole = shift_cm1 >= min(shift_cm1[-1] + GLOW_CM1 / 2, shift_cm1[0])
    lowest = np.where(within, under, np.inf).min(axis=1).clip(0) * is_whole
    bound = GLOW_RISE * (within * lowest).max(axis=1)
    return np.where(shift_cm1 < FINGERPRINT_END_CM1, under.clip(0, bound), under)


def _opened(values: np.ndarray, half: int) -> np.ndarray:
    eroded = _windows(values, half).min(axis=0)
    return _windows(eroded, half).max(axis=0)


def _trend(values: np.ndarray, reach: float) -> np.ndarray:
    """A curve with the running median of the slope of `values`, and so without their steps."""
    places = np.arange(len(values))
    knots = np.linspace(0, places[-1], 2 + int(len(values) * _KNOTS / reach))
    slopes = np.diff(np.interp(knots, places, values)) / knots[1]
    # Mirrored, so that a step at an end is outvoted as any other is.
    mirrored = np.concatenate([slopes[_KNOTS:0:-1], slopes, slopes[-2 : -2 - _KNOTS : -1]])
    medians = np.sort(_windows(mirrored, _KNOTS), axis=0)[_KNOTS]
    margin = (len(mirrored) - len(slopes)) // 2
    usual = smooth(medians[margin : margin + len(slopes)], _KNOTS / 2)
    return np.cumsum(np.interp(places, knots[1:] - knots[1] / 2, usual))


def _windows(values: np.ndarray, half: int) -> np.ndarray:
    """A view whose columns are each value's neighbours. It is `sliding_window_view`, without
    checks that cost more than the work."""
    padded = extended(values, half)
    return np.ndarray((2 * half + 1, len(values)), padded.dtype, padded, 0, 2 * padded.strides)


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
