"""How alike two curves of evened-out bands are."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge_app.analysis.references.peaks import PeakAxis

PAIRED_WIDTHS = 0.6
"""Two peaks further apart than this many band widths are not one band."""
FAINTEST_PEAK = 0.08
"""Of the tallest evened-out band. A lower peak's place is too unsure to compare."""
USUAL_SCATTER, USUAL_WEIGHT = 0.1, 0.3
"""The scatter is drawn towards this, as if by a band of this weight: one band alone has none."""


@dataclass(frozen=True, eq=False)
class Likeness:
    """`sample` and `match` have length 1. A measure is taken only when it is asked for."""

    axis: PeakAxis
    sample: np.ndarray
    match: np.ndarray

    @cached_property
    def cosine(self) -> float:
        return float(self.sample @ self.match)

    @cached_property
    def bands(self) -> float:
        """The effective number of bands in common."""
        count = self._shared.sum() ** 2 / (self.cosine + 1e-30)
        return float(count / max(self.axis.points_per_band, 1.0))

    @cached_property
    def missing(self) -> float:
        """The share of the match's bands that the sample lacks."""
        return unmatched(self._scaled_match, self.sample)

    @cached_property
    def scatter(self) -> float:
        """The mean distance between the places of common bands, in band widths, once the error
        that they share is taken out. Relatives have the same bands, each a little moved."""
        (places, heights), (expected, weights) = _peaks(self.sample), _peaks(self.match)
        if not len(places) or not len(expected):
            return PAIRED_WIDTHS
        nearest = np.abs(places[:, None] - expected).argmin(axis=0)
        errors = (places[nearest] - expected) / self.axis.points_per_band
        weights = weights * heights[nearest] * (np.abs(errors) < PAIRED_WIDTHS) + 1e-9
        robust = weights / (1 + ((errors - errors @ weights / weights.sum()) / USUAL_SCATTER) ** 2)
        distances = np.abs(errors - errors @ robust / robust.sum())
        total = distances @ weights + USUAL_SCATTER * USUAL_WEIGHT
        return float(total / (weights.sum() + USUAL_WEIGHT))

    @cached_property
    def _shared(self) -> np.ndarray:
        return np.sqrt(self.sample * self.match)

    @cached_property
    def _scaled_match(self) -> np.ndarray:
        """By what they share, so that one's extra bands do not make the other's look missing."""
        return self.match * (self._shared @ self.sample) / (self._shared @ self.match + 1e-30)


def _peaks(curve: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their places in points, each from a parabola through three, and their relative heights."""
    top = curve.max() + 1e-30
    before, middle, after = curve[:-2], curve[1:-1], curve[2:]
    at = np.flatnonzero((middle > before) & (middle >= after) & (middle > FAINTEST_PEAK * top))
    before, middle, after = before[at], middle[at], after[at]
    return at + (before - after) / (before - 2 * middle + after - 1e-30) / 2, middle / top


def unmatched(curve: np.ndarray, other: np.ndarray) -> float:
    """The share of `curve` that stands above twice `other`, there and at both points beside."""
    if not curve.any():
        return 1.0
    above = np.maximum(curve - 2 * widened(other), 0)
    return float(above @ above / (curve @ curve + 1e-30))


def widened(curve: np.ndarray) -> np.ndarray:
    """The highest of each point and the two beside it."""
    wide = curve.copy()
    np.maximum(wide[1:], curve[:-1], out=wide[1:])
    np.maximum(wide[:-1], curve[1:], out=wide[:-1])
    return wide
