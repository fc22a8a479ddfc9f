"""Apodisation windows, as functions of path difference over the longest path difference."""

import numpy as np

from edge_app.chain.window_names import COSINE_SUMS, NORTON_BEER


def apodise(name: str, share: np.ndarray) -> np.ndarray:
    """The window: 1 at zero path, and 0 where `share` is beyond plus or minus 1."""
    share = np.abs(share)
    if name in NORTON_BEER:
        values = np.polyval(NORTON_BEER[name][::-1], 1 - share**2)
    elif name in COSINE_SUMS:
        terms = COSINE_SUMS[name]
        values = np.cos(np.pi * np.multiply.outer(share, np.arange(len(terms)))) @ terms
    else:
        values = 1 - share
    return np.where(share <= 1, values, 0.0)


def line_width(name: str) -> float:
    """The line shape's full width at half height, times the longest path difference."""
    share = (np.arange(256) + 0.5) / 256
    offsets = np.linspace(0, 0.7, 71)
    shape = np.cos(2 * np.pi * np.outer(offsets, share)) @ apodise(name, share)
    return 2 * float(np.interp(-0.5, -np.minimum.accumulate(shape / shape[0]), offsets))


def fade(share: np.ndarray) -> np.ndarray:
    """A smooth step from 1, at and below 0, to 0, at and above 1."""
    return 0.5 + 0.5 * np.cos(np.pi * np.clip(share, 0, 1))


def side_weights(path: np.ndarray, short_side: float) -> np.ndarray:
    """Weights that count each path difference once, whether it was seen on one side or on both.

    `path` is positive on the long side. Mertz's ramp spans the whole two-sided part; keeping
    it to the outer quarter gives both sides equal weight elsewhere, which is less noisy.
    """
    single = 1 - fade(4 * np.abs(path) / short_side - 3)
    return 0.5 + 0.5 * np.sign(path) * single
