"""Interferograms of known lines. Positions are in cycles a point, widths in 1 / `LAGS`."""

import numpy as np

from edge_app.analysis.arma.spectrum import to_spectrum

LAGS, POINTS = 92, 2049
AXIS = np.linspace(0, 0.5, POINTS)
# position, full width, area, whether Gaussian. The transform merges the first two.
SIX_LINES = [
    (0.100, 0.3, 1.0, False),
    (0.107, 0.35, 0.8, False),
    (0.18, 1.5, 0.9, True),
    (0.26, 0.8, 0.6, False),
    (0.33, 3.0, 1.0, True),
    (0.41, 1.0, 0.4, True),
]


def interferogram(lines, lags=LAGS):
    """Far longer than `lags`, and 1 at zero path."""
    n = np.arange(POINTS)
    total = 0
    for position, width, area, gaussian in lines:
        decay = np.pi * width / lags * n
        envelope = np.exp(-(decay**2) / np.log(16) if gaussian else -decay)
        total += area * envelope * np.cos(2 * np.pi * position * n)
    return total / total[0]


def random_lines(rng):
    """Three to seven, from far narrower than the resolution to broad, with one close pair."""
    count = rng.integers(3, 8)
    positions = rng.uniform(0.06, 0.44, count)
    positions[1] = positions[0] + rng.uniform(0.5, 0.9) / LAGS
    widths = np.r_[rng.uniform(0.15, 0.5, 2), 0.2 * 20 ** rng.random(count - 2)]
    return np.transpose([positions, widths, rng.uniform(0.3, 1, count), rng.random(count) < 0.5])


def apodised(record):
    rest = 1 - (np.arange(len(record)) / len(record)) ** 2
    return to_spectrum(record * (0.152442 - 0.136176 * rest + 0.983734 * rest**2), POINTS)


def relative_error(spectrum, truth):
    return np.linalg.norm(spectrum - truth) / np.linalg.norm(truth)
