"""Emission spectra from PhotochemCAD, each under the sources that the substance absorbs."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from refdb.absorption import exciting_sources, share_beyond
from refdb.formats import read_spectra
from refdb.spectrum import as_light
from tools.starter.curve import Curve

STEP_CM1 = 10.0
FLOOR = 0.02
RANGE_NM = (300.0, 800.0)
"""Where the instrument is sensitive."""
MIN_SHARE_IN_RANGE = 0.2


def fluorescence_curve(folder: Path, row: Mapping[str, str]) -> Curve | None:
    """The emission of a manifest's row, unless no source excites it or it is out of range."""
    light = as_light(read_spectra(folder / row["file"])[0])
    absorption = read_spectra(folder / row["file"].replace("_em.", "_abs."))[0]
    sources = exciting_sources(absorption, light)
    in_range = share_beyond(light, RANGE_NM[0]) - share_beyond(light, RANGE_NM[1])
    if not sources or in_range < MIN_SHARE_IN_RANGE:
        return None
    x = np.arange(np.ceil(light.wavenumber_cm1[0]), light.wavenumber_cm1[-1], STEP_CM1)
    y = np.interp(x, light.wavenumber_cm1, light.intensity)
    files = (f"fluorescence/{row['file']}",)
    return Curve("fluorescence", x, y, sources, files, FLOOR, row["solvent"])
