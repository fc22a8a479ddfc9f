"""How the path step changes with wavelength, when the path lies in glass or in a crystal."""

import numpy as np

from refdb.sources import LASER
from refdb.units import to_cm1

# The series is held level outside the range in which a silicon sensor sees.
SERIES_CM1 = (to_cm1(1150.0), to_cm1(240.0))
TERMS = 4


def series(wavenumber_cm1: np.ndarray | float) -> np.ndarray:
    """The terms by which the step differs from that at 532 nm, shaped (..., TERMS).

    They span the expansion of Sellmeier's equation in u, the square of the wavenumber: u, u^2 and
    u^3 from the ultraviolet resonances, and 1 / u from the infrared one. Only the first has a
    slope at 532 nm. They follow fused silica (Malitson, J. Opt. Soc. Am. 55, 1205) to 0.02 cm-1.
    """
    u = (np.clip(wavenumber_cm1, *SERIES_CM1) / LASER.wavenumber_cm1) ** 2
    square = (u - 1) ** 2
    return np.stack([u - 1, square, square * (u - 1), square / u], axis=-1)


def fringe_frequency(
    wavenumber_cm1: np.ndarray | float, step_nm: float, dispersion: np.ndarray
) -> np.ndarray:
    """The frequency of this light's fringes, in cycles a pixel. `step_nm` is that at 532 nm."""
    bend = series(wavenumber_cm1) @ dispersion if dispersion.any() else 0.0
    return np.asarray(wavenumber_cm1 * (step_nm * 1e-7) * (1 + bend))


def fringe_wavenumber(
    frequency: np.ndarray | float, step_nm: float, dispersion: np.ndarray
) -> np.ndarray:
    """The inverse of `fringe_frequency`."""
    wavenumber = np.asarray(frequency / (step_nm * 1e-7))
    for _ in range(5 if dispersion.any() else 0):
        error = (fringe_frequency(wavenumber, step_nm, dispersion) - frequency) / (step_nm * 1e-7)
        wavenumber = wavenumber - error / group_factor(wavenumber, dispersion)
    return wavenumber


def group_factor(wavenumber_cm1: np.ndarray | float, dispersion: np.ndarray) -> np.ndarray:
    """How many times finer than its step suggests the instrument resolves at this wavenumber."""
    above, below = (
        w * (1 + series(w) @ dispersion) for w in (wavenumber_cm1 + 1, wavenumber_cm1 - 1)
    )
    return np.asarray((above - below) / 2)
