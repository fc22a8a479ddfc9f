"""A first estimate of how unevenly the fringes are spaced, needing no table of lines.

Uneven spacing smears a lamp's lines, so the right correction is the one that sharpens them most.
"""

from itertools import product

import numpy as np
from scipy import fft
from scipy.optimize import minimize

from edge_app.chain.geometry import Geometry
from edge_app.chain.grid import POINTS_PER_PX

# The search covers displacements of this share of its half-width, over at most this half-width.
SEARCH_SHARE, SEARCH_PX = 0.06, 400.0
# Interpolating in a straight line needs this many points to each of the profile's.
UPSAMPLE = 8


def displacement(position_px: np.ndarray, span: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """The sum of terms[k] t^(k + 2), where t runs from -1 to 1 over the positions in `span`."""
    t = (2 * position_px - span[0] - span[-1]) / (span[-1] - span[0])
    return t**2 * np.polyval(terms[::-1], t)


def respaced(geometry: Geometry, span: np.ndarray, terms: np.ndarray) -> Geometry:
    """The geometry with every position moved by its `displacement`."""
    rows, columns = geometry.outline()
    position = geometry.position(rows, columns)
    position += displacement(position, span, terms)
    return Geometry.through(geometry.shape, rows, columns, position)


def sharpest_spacing(position_px: np.ndarray, fringes: np.ndarray) -> np.ndarray:
    """The square and cubic terms of the `displacement` that gives the sharpest lines."""
    dense = fft.irfft(fft.rfft(fringes), UPSAMPLE * len(fringes))
    dense_px = position_px[0] + np.arange(len(dense)) / (UPSAMPLE * POINTS_PER_PX)

    def blur(terms: np.ndarray, span: np.ndarray, taper: np.ndarray) -> float:
        # Two steps towards the inverse: the position that the displacement carries to each point.
        source = span - displacement(span - displacement(span, span, terms), span, terms)
        record = np.interp(source, dense_px, dense, left=0, right=0) * taper
        power = np.abs(fft.rfft(record, fft.next_fast_len(2 * len(span), real=True))) ** 2
        return -float(np.sum(power**2) / np.sum(power) ** 2) * len(span)

    centre, half = position_px.mean(), np.ptp(position_px) / 2
    reach = min(half, SEARCH_PX)
    span = np.arange(centre - reach, centre + reach, 0.8)
    taper = np.hanning(len(span))
    trials = np.arange(-SEARCH_SHARE * reach, SEARCH_SHARE * reach, 1.0)
    square_and_cubic = (np.array(terms) for terms in product(trials, trials[::2]))
    terms = min(square_and_cubic, key=lambda terms: blur(terms, span, taper))
    while True:
        simplex = terms + np.array([[0, 0], [0.5, 0], [0, 0.5]])
        options = {"initial_simplex": simplex, "xatol": 0.01}
        terms = minimize(blur, terms, (span, taper**0.5), "Nelder-Mead", options=options).x
        if reach == half:
            return terms
        wider = min(half, 1.5 * reach)
        terms, reach = terms * (wider / reach) ** np.array([2, 3]), wider
        span = np.arange(centre - reach, centre + reach, 0.8)
        taper = np.hanning(len(span))
