"""A measured spectrum, ready to be reduced to bands."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from refdb.formats import read_spectra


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


def read_columns(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The file's x, ascending, and y."""
    spectrum = read_spectra(path)[0]
    order = np.argsort(spectrum.x)
    return spectrum.x[order], spectrum.y[order]
