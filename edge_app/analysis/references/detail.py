"""Raman bands at a laboratory's resolution, which a file has and the instrument has not."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge_app.analysis.references.baseline import point_noise
from edge_app.analysis.references.channels import bin_means
from edge_app.chain.smoothing import smooth
from edge_app.chain.spectrum import SourceSpectrum
from refdb.sources import LASER

STEP_CM1 = 2.0
SHIFTS_CM1 = np.arange(100.0, 3500.0, STEP_CM1)
"""A sample's Raman shifts. A reference is kept at every second one."""
BAND_PASS_CM1 = (5.5, 17.0)
"""Bands are what a Gaussian blur of the first deviation keeps and one of the second removes. First
blurs from 4 to 7 cm-1 and second ones from 14 to 22 did best on other laboratories' spectra."""
MIN_SHARPNESS, SHARPNESS_BLUR = 0.85, 4.0
"""Between the first blur and one so many times as wide, a band of 40 cm-1 has this share of the
height that it has a like step further on. A curve with none sharper has no detail that the
instrument's channels lack."""
LEAST_SHARP_BAND = 0.1
"""Of the tallest band, which is often the broad one of the C-H stretches."""
FILTER_CM1 = (400.0, 300.0, 60.0)
"""A filter's edge lies within the first distance of the start of SHIFTS_CM1. The light stays up
for the second, as no band does, and rises within the third."""
_EDGE_CM1 = 20.0  # so near to a curve's end the blurs see past it
_NOISE_STRETCH_CM1 = 400.0
_QUARTILE_TO_SD = 0.319
_MOST_OVER_WHITE = 2.0  # what exceeds the scatter of neighbouring points by more is crowded bands


@dataclass(frozen=True, eq=False)
class Detail:
    """Both are at SHIFTS_CM1. `bands` is NaN where nothing was measured."""

    bands: np.ndarray
    noise: np.ndarray


@dataclass(frozen=True, eq=False)
class FileSpectrum(SourceSpectrum):
    detail: Detail | None = None


def detail_of(wavenumber_cm1: np.ndarray, intensity: np.ndarray) -> Detail | None:
    """The sharp bands of light under the laser, by a difference of Gaussians. None if it has none.

    Both arrays have the shape (points,), and the wavenumbers are absolute and ascending.
    """
    shift_cm1 = LASER.to_shift(wavenumber_cm1[::-1])
    edges_cm1 = np.append(SHIFTS_CM1, SHIFTS_CM1[-1] + STEP_CM1) - STEP_CM1 / 2
    values = bin_means(shift_cm1, intensity[::-1], edges_cm1)
    first, stop = SHIFTS_CM1.searchsorted([shift_cm1[0] + _EDGE_CM1, shift_cm1[-1] - _EDGE_CM1])
    first = max(first, _past_the_filter(values))
    if (stop - first) * STEP_CM1 < _NOISE_STRETCH_CM1 / 2:
        return None
    near, far = (width_cm1 / STEP_CM1 for width_cm1 in BAND_PASS_CM1)
    blurs = near, far, near * SHARPNESS_BLUR, near * SHARPNESS_BLUR**2
    sharp, under, soft, softer = (smooth(values, blur)[first:stop] for blur in blurs)
    bands, noise = np.full(len(values), np.nan), np.zeros(len(values))
    bands[first:stop] = sharp - under
    # A blur of deviation s averages white noise over 2 sqrt(pi) s.
    averaged = np.sqrt(np.abs(np.gradient(shift_cm1)) / (2 * np.sqrt(np.pi) * BAND_PASS_CM1[0]))
    white = np.interp(SHIFTS_CM1[first:stop], shift_cm1, point_noise(intensity[::-1]) * averaged)
    noise[first:stop] = np.minimum(_quiet_level(sharp - under), _MOST_OVER_WHITE * white)
    # Measured at each band itself, so that a hump or a filter's edge elsewhere does not count.
    heights = sharp - soft - 3 * noise[first:stop]
    tops = 1 + np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))
    least = max(LEAST_SHARP_BAND * heights.max(), 1e-9 * np.abs(values).max())
    is_sharp = (heights > np.maximum(MIN_SHARPNESS * (soft - softer), least))[tops].any()
    return Detail(bands, noise) if is_sharp else None


def _past_the_filter(values: np.ndarray) -> int:
    """The first point clear of the edge of the filter that keeps the laser out, if one shows.

    There the background steps up from nothing and stays up, and the corner would pass for a band.
    """
    last, stays, rise = (round(cm1 / STEP_CM1) for cm1 in FILTER_CM1)
    start = smooth(values[: last + stays], 2)
    floor = sliding_window_view(start, stays).min(axis=1)
    floor = np.maximum.accumulate(floor - start.min())
    top = int(np.argmax(floor >= 0.8 * floor[-1]))
    is_step = floor[max(0, top - rise)] < 0.3 * floor[-1] and floor[-1] > np.ptp(start) / 10
    return top + round(2 * _EDGE_CM1 / STEP_CM1) if is_step else 0


def _quiet_level(bands: np.ndarray) -> np.ndarray:
    """The noise, from the quietest quarter of each stretch. Where bands crowd there is no quiet,
    so it is held to twice that of the whole."""
    parts = max(1, round(len(bands) * STEP_CM1 / _NOISE_STRETCH_CM1))
    size = len(bands) // parts
    sizes = np.abs(bands[: parts * size])
    local = np.sort(sizes.reshape(parts, size))[:, size // 4]
    level = np.minimum(local, 2 * np.sort(sizes)[len(sizes) // 4]) / _QUARTILE_TO_SD
    return np.interp(np.arange(len(bands)), (np.arange(parts) + 0.5) * size, level)
