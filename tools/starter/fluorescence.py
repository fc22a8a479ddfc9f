"""Emission spectra from PhotochemCAD, each under the sources that the substance absorbs."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from refdb.sources import SOURCE_NM
from tools.starter.curve import Curve, read_columns

STEP_CM1 = 10.0
RANGE_NM = (300.0, 800.0)
"""Where the instrument is sensitive."""
MIN_SHARE_IN_RANGE = 0.2
MIN_ABSORPTION = 0.03
"""Of the emitting state's own band. Less is the tail of a band, or the cuvette."""
EMITTING_BAND_CM1 = 7000.0
"""The emitting state absorbs within this distance above the emission's peak."""
MIN_STOKES_SHARE = 0.5
"""Of the emission, to the red of the source. With less, the source cannot be what excites it."""


def fluorescence_curve(folder: Path, row: Mapping[str, str]) -> Curve | None:
    """The emission of a manifest's row, unless no source excites it or it is out of range."""
    nm, per_nm = read_columns(folder / row["file"])
    x = np.arange(np.ceil(1e7 / nm[-1]), 1e7 / nm[0], STEP_CM1)
    y = np.interp(1e7 / x, nm, per_nm) / x**2
    share = y / y.sum()
    if share[(1e7 / x > RANGE_NM[0]) & (1e7 / x < RANGE_NM[1])].sum() < MIN_SHARE_IN_RANGE:
        return None
    nm, epsilon = read_columns(folder / row["file"].replace("_em.", "_abs."))
    emitting = epsilon[1e7 / nm < x[y.argmax()] + EMITTING_BAND_CM1].max(initial=0) or epsilon.max()
    sources = tuple(
        source
        for source, source_nm in SOURCE_NM.items()
        if np.interp(source_nm, nm, epsilon, left=0, right=0) > MIN_ABSORPTION * emitting
        and share[x < 1e7 / source_nm].sum() > MIN_STOKES_SHARE
    )
    files = (f"fluorescence/{row['file']}",)
    return Curve("fluorescence", x, y, sources, files, 0.01, row["solvent"]) if sources else None
