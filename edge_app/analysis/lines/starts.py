"""Starting values for the line fit, read from the data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge_app.analysis.lines.samples import Samples
from edge_app.analysis.lines.shapes import broaden, named_shape

PROMINENT_SD = 7.0
"""Smoothed noise seldom rises this far above the valleys on both sides."""
PROMINENT_SHARE = 0.02
"""Of the whole swing: smaller bumps are left for the residual to show."""
MAD_TO_SD = 1.4826
LEAST_POINTS = 8


@dataclass(frozen=True)
class Given:
    """A value from the user: where the fit starts, or where it is held."""

    value: float
    held: bool = False


@dataclass(frozen=True)
class GivenLine:
    position: Given
    strength: Given | None = None
    half_width: Given | None = None


def nearest_gaps(positions: np.ndarray) -> np.ndarray:
    """From each line to its nearest neighbour; infinite for a line alone."""
    gaps = np.abs(positions[:, None] - positions)
    np.fill_diagonal(gaps, np.inf)
    return gaps.min(axis=1, initial=np.inf)


def smoothed(x: np.ndarray, y: np.ndarray, slit: float) -> np.ndarray:
    """`y` with less noise, and lines little wider than the slit made them."""
    return broaden(x, y, named_shape("gaussian", max(slit / 2, 2 * np.median(np.diff(x)))))


def find_peaks(x: np.ndarray, y: np.ndarray, slit: float) -> np.ndarray:
    """(n, 2): the position and full width of each peak that noise does not explain."""
    from scipy import signal

    smooth = smoothed(x, y, slit)
    noise = MAD_TO_SD * np.median(np.abs(np.diff(y, 3))) / np.sqrt(20)
    averaged = max(1.5 * slit / 2 / np.median(np.diff(x)), 3)
    least = max(PROMINENT_SD * noise / np.sqrt(averaged), PROMINENT_SHARE * np.ptp(smooth))
    peaks, found = signal.find_peaks(smooth, prominence=least, width=0)
    left, right = (np.interp(found[end], np.arange(len(x)), x) for end in ("left_ips", "right_ips"))
    # The top of a saturated line is flat, so its flanks place it better.
    return np.c_[np.clip((left + right) / 2, x[peaks] - slit, x[peaks] + slit), right - left]


def lie_in_dips(samples: Samples, positions: Sequence[float], slit: float) -> bool:
    """Whether every one of these lines is at a minimum of y, and at no maximum."""
    if not positions or len(samples.x) < LEAST_POINTS:
        return False
    tops, dips = (
        np.abs(np.subtract.outer(positions, find_peaks(samples.x, y, slit)[:, 0])).min(
            axis=1, initial=np.inf
        )
        for y in (samples.y, -samples.y)
    )
    return bool((dips < np.minimum(tops / 3, slit)).all())


def starting_lines(
    x: np.ndarray, y: np.ndarray, depth: np.ndarray, given: Sequence[GivenLine], slit: float
) -> np.ndarray:
    """(n, 3), as `Parameters.lines`: the given lines, then the other peaks of `y`."""
    peaks = find_peaks(x, y, slit)
    usual = float(np.median(peaks[:, 1])) if len(peaks) else 1.5 * slit
    listed = np.array([line.position.value for line in given])
    starts = np.c_[listed, np.full(len(listed), usual)]
    claims = np.abs(listed[:, None] - peaks[:, 0]) < np.maximum(peaks[:, 1], 2 * slit)
    for row, line, claimed in zip(starts, given, claims, strict=True):
        # A peak improves on the user's position only if the two belong to each other alone.
        if claims[:, claimed].sum() == 1 and not line.position.held:
            row[:] = peaks[claimed][0]
    unlisted = ~claims.any(axis=0)
    positions, widths = np.vstack([starts, peaks[unlisted]]).T
    widths = np.minimum(widths, nearest_gaps(positions))
    lines = lines_of(
        positions, np.interp(positions, x, depth).clip(np.ptp(depth) / 50), widths, slit
    )
    for row, line in zip(lines, given, strict=False):
        for column, value in ((1, line.strength), (2, line.half_width)):
            row[column] = row[column] if value is None else value.value
    return lines


def lines_of(
    positions: np.ndarray, heights: np.ndarray, widths: np.ndarray, slit: float
) -> np.ndarray:
    """Roughly the lines that would be seen with these heights and full widths."""
    widths = np.maximum(widths, 1.2 * slit)
    return np.c_[positions, 1.3 * heights * widths, (widths - slit**2 / widths) / 2]
