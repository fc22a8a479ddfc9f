"""Putting references on a spectrum's own axis, and finding where it holds only noise."""

from collections.abc import Sequence

import numpy as np

from edge_app.analysis.lines.samples import Samples
from edge_app.errors import FringeidError

SAME_POINT = 1e-3
"""Of a step: two files that round one axis differently still share it."""
ABSENT = 0.005
"""A reference below this share of its peak is taken to give no signal."""
LEAST_EMPTY_POINTS = 64
"""A shorter band holds too few groups to show how the noise varies."""


def covered(spectrum: Samples, references: Sequence[Samples]) -> Samples:
    """The part within every reference. Outside its file a reference is unknown, not dark."""
    slack = _slack(spectrum.x)
    low, high = max(r.x[0] for r in references), min(r.x[-1] for r in references)
    window = spectrum.between(low - slack, high + slack)
    if len(window.x) < 2:
        raise FringeidError(
            f"it runs from {spectrum.x[0]:g} to {spectrum.x[-1]:g}, which the references do not "
            "cover: check their units"
        )
    return window


def same_axis(first: np.ndarray, second: np.ndarray) -> bool:
    return len(first) == len(second) and np.allclose(first, second, 0, _slack(first))


def resampled(reference: Samples, x: np.ndarray) -> np.ndarray:
    if same_axis(x, reference.x):
        return reference.y
    from scipy.interpolate import CubicSpline

    return CubicSpline(reference.x, reference.y)(x)


def empty_band(spectrum: Samples, references: Sequence[Samples]) -> Samples | None:
    """The longest stretch in which no reference has a signal, if it is long enough."""
    present = np.zeros(len(spectrum.x), dtype=bool)
    for reference in references:
        size = np.abs(reference.y)
        present |= np.interp(spectrum.x, reference.x, size, 0, 0) > ABSENT * size.max()
    edges = np.r_[-1, np.flatnonzero(present), len(present)]
    longest = np.diff(edges).argmax()
    first, last = edges[longest] + 1, edges[longest + 1] - 1
    if last + 1 - first < LEAST_EMPTY_POINTS:
        return None
    return spectrum.between(spectrum.x[first], spectrum.x[last])


def _slack(x: np.ndarray) -> float:
    return float(SAME_POINT * np.ptp(x) / len(x))
