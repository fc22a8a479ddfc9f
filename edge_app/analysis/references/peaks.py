"""Bands with their heights evened out, so that the places of weak ones count as well."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge_app.analysis.references.channels import RAMAN_SHIFTS_CM1, Channels
from edge_app.analysis.references.detail import SHIFTS_CM1
from edge_app.chain.smoothing import smooth

FAINTEST = 0.003
"""Of the tallest band: what is fainter is as often a table's omission as a band."""
NEIGHBOURHOOD_CM1 = 120.0
"""A band is measured partly against the others this near, as detectors favour one end."""
HEIGHT_POWER, NEIGHBOURHOOD_POWER = 0.3, 0.8
"""Of powers from 0.1 to 1, these did best on other laboratories' spectra, but by little."""
VIBRONIC_CM1 = 450.0
"""Fluorescence bands are what a blur of this deviation removes: a third of their usual spacing."""
UNSEEN, UNCOVERED = 0.05, 0.2
"""The weight of a reference's bands outside the sample's range, and of the reverse."""
_FAINTEST_NEIGHBOURHOOD = 0.05
_EVEN_STEP_CM1 = 200.0


class PeakAxis:
    """The points at which bands of about `width_cm1` are compared, as shifts from the source."""

    def __init__(self, place_cm1: np.ndarray, width_cm1: float) -> None:
        self.place_cm1, self.steps_cm1 = (
            place_cm1,
            np.abs(np.gradient(np.append(place_cm1, place_cm1[-1])))[:-1],
        )
        self.points_per_band = width_cm1 * (len(place_cm1) - 1) / (np.ptp(place_cm1) + 1e-9)
        reach_cm1 = max(NEIGHBOURHOOD_CM1, 2 * width_cm1)
        knots = np.arange(place_cm1.min(), place_cm1.max() + reach_cm1, reach_cm1)
        near = np.exp(-(((place_cm1[:, None] - knots) / reach_cm1) ** 2)).astype(np.float32)
        self._to_knots, self._from_knots = near, near.T / near.sum(axis=1)

    def evened(self, heights: np.ndarray, noise: np.ndarray | float = 0.0) -> np.ndarray:
        """A root of `heights`, shape (curves, points), each over a root of its neighbourhood's.

        Each curve peaks at about 1. What lies under `noise` stays small.
        """
        heights = np.maximum(heights - noise / 2, 0, dtype=np.float32)
        tallest = heights.max(axis=1, keepdims=True) + np.float32(1e-30)
        heights /= tallest
        around = np.sqrt(heights**2 @ self._to_knots) @ self._from_knots
        around /= around.max(axis=1, keepdims=True) + np.float32(1e-30)
        gain = (around + np.float32(_FAINTEST_NEIGHBOURHOOD)) ** -NEIGHBOURHOOD_POWER
        floor = np.float32(FAINTEST) + np.minimum(noise / tallest, 1).astype(np.float32) * gain
        return (heights * gain + floor) ** HEIGHT_POWER - floor**HEIGHT_POWER


DETAIL_AXIS = PeakAxis(SHIFTS_CM1[::2], width_cm1=20.0)


@dataclass(frozen=True, eq=False)
class EvenedTable:
    """References' evened-out bands, a row for each of `substances`, and 1 where each is `known`."""

    substances: np.ndarray
    evened: np.ndarray
    known: np.ndarray

    def lengths(self, measured: np.ndarray) -> np.ndarray:
        """Each reference's, beside a sample of which these points were `measured`."""
        counted = np.where(measured, 1 + UNSEEN, UNSEEN).astype(np.float32)
        return np.sqrt(np.einsum("ij,ij,j->i", self.evened, self.evened, counted) + 1e-20)

    def cosines(self, curves: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """With evened-out `curves`, shape (curves, points), as shape (references, curves).

        A short reference is judged between the light that it covers and all the light.
        """
        squares = np.square(curves)
        covered = self.known @ squares.T * (1 - UNCOVERED) + squares.sum(axis=1) * UNCOVERED
        return self.evened @ curves.T / lengths[:, None] / np.sqrt(covered + 1e-20)


class ChannelPeaks:
    """The bands that one source's channels show: Raman bands, or those of fluorescence."""

    def __init__(self, channels: Channels, *, raman: bool) -> None:
        shift_cm1 = channels.source_cm1 - channels.centre_cm1
        self.used = shift_cm1 < (RAMAN_SHIFTS_CM1[1] if raman else np.inf)
        self.used |= not self.used.any()
        self._channels = channels
        resolution_cm1 = channels.optics.resolution_cm1
        self._blur_cm1 = resolution_cm1 if raman else max(resolution_cm1, VIBRONIC_CM1)
        self.axis = PeakAxis(shift_cm1[self.used], self._blur_cm1 * (1 if raman else 2))

    @cached_property
    def band_pass(self) -> np.ndarray:
        """The matrix, shape (channels, points), that takes the smooth part out of a curve."""
        centre_cm1, width_cm1 = self._channels.centre_cm1, self._channels.width_cm1
        apart = np.subtract.outer(centre_cm1, centre_cm1)
        sharp, soft = (
            width_cm1[:, None] * np.exp(-((apart / blur_cm1) ** 2) / 2)
            for blur_cm1 in (self._blur_cm1 / 4, self._blur_cm1)
        )
        return (sharp / sharp.sum(axis=0) - soft / soft.sum(axis=0))[:, self.used]


def structure(shape: np.ndarray, channels: Channels) -> float:
    """How far a fluorescence spectrum's second band stands out, as a share of its peak.

    It is the second largest prominence in a difference of Gaussians: about 0.003 for tryptophan,
    0.07 for stilbene and 0.4 for anthracene. A shoulder counts, and a narrow single band does not.
    """
    centre_cm1 = channels.centre_cm1
    even = np.interp(np.arange(centre_cm1[0], centre_cm1[-1], _EVEN_STEP_CM1), centre_cm1, shape)
    reach = VIBRONIC_CM1 / _EVEN_STEP_CM1
    if len(even) < 4 * reach:
        return 0.0
    bands, side = smooth(even, reach / 3) - smooth(even, reach), round(2 * reach) + 1
    tops = 1 + np.flatnonzero((bands[1:-1] > bands[:-2]) & (bands[1:-1] >= bands[2:]))
    prominences = [
        bands[top] - max(bands[max(0, top - side) : top].min(), bands[top : top + side + 1].min())
        for top in tops
    ]
    return float(sorted([0.0, 0.0, *prominences])[-2])
