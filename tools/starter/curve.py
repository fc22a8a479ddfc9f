"""A measured spectrum, ready to be reduced to bands."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Curve:
    kind: str
    """Either "raman", with x the shift, or "fluorescence", with x the wavenumber."""
    x_cm1: np.ndarray
    """Evenly spaced and ascending."""
    y: np.ndarray
    sources: tuple[str, ...]
    files: tuple[str, ...]
    """What it was read from, within the collection."""
    floor: float
    """Below this share of the highest peak, a band is not to be believed."""
    solvent: str = ""
