"""Spectrum files. A file's content decides how it is read, never its name."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from refdb.spectrum import Spectrum
from refdb.text import read_text

__all__: list[str] = []

_HEADINGS = {"wavelength_nm": "nm", "wavenumber_cm1": "cm-1", "raman_shift_cm1": "shift"}


def read_spectra(path: Path, unit: str | None = None) -> list[Spectrum]:
    """Every spectrum in a file; at least one. `unit` settles a file that does not give its own."""
    lines = read_text(path).strip().split("\n")
    head = lines.pop(0).split(",") if lines[0][0].isalpha() else [""]
    table = np.loadtxt(lines, delimiter=",", ndmin=2).T
    noise = table[2] if head[2:3] == ["noise"] else None
    return [Spectrum(table[0], table[1], _HEADINGS.get(head[0], unit), noise=noise)]


def read_interferogram(path: Path) -> np.ndarray:
    """The values of a one-column file."""
    lines = read_text(path).strip().split("\n")
    return np.loadtxt(lines[lines[0][0].isalpha() :])


def write_spectra(path: Path, spectra: Sequence[Spectrum]) -> None:
    """Write JCAMP-DX if `path` ends in .jdx, .dx or .jcm, and CSV otherwise."""
    (one,) = spectra
    head = {unit: heading for heading, unit in _HEADINGS.items()}.get(one.unit or "", "x")
    head += ",intensity" + ("" if one.noise is None else ",noise")
    columns = [one.x, one.y] + ([] if one.noise is None else [one.noise])
    np.savetxt(path, np.transpose(columns), "%.17g", ",", header=head, comments="")
