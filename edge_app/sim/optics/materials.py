"""The glass in the path, and the dyes of a colour sensor."""

import numpy as np

from refdb.units import to_nm

# Sellmeier's B and C (in square micrometres): fused silica by Malitson (J. Opt. Soc. Am. 55,
# 1205), and Schott's N-BK7.
SELLMEIER = {
    "silica": ((0.6961663, 0.4079426, 0.8974794), (0.00467914826, 0.0135120631, 97.9340025)),
    "crown": ((1.03961212, 0.231792344, 1.01046945), (0.00600069867, 0.0200179144, 103.560653)),
}
# Calcite's two rays, by Ghosh (Opt. Commun. 163, 95). A constant is a term whose C is 0.
BIREFRINGENT = {
    "calcite": (
        ((0.73358749, 0.96464345, 1.82831454), (0.0, 0.0194325203, 120.0)),
        ((0.35859695, 0.82427830, 0.14429128), (0.0, 0.0106689543, 120.0)),
    )
}
# Each dye's centre and full width in nm, and its height. They are plausible, not measured.
DYES = {"R": (615.0, 110.0, 0.9), "G": (535.0, 100.0, 1.0), "B": (460.0, 90.0, 0.8)}


def refractive_index(glass: str, wavenumber_cm1: np.ndarray | float) -> np.ndarray:
    """For a birefringent crystal, the difference between its two rays'."""
    square = (np.clip(to_nm(np.asarray(wavenumber_cm1)), 200, 1500) / 1000) ** 2
    first, *second = (
        np.sqrt(1 + sum(b * square / (square - c) for b, c in zip(*terms, strict=True)))
        for terms in BIREFRINGENT.get(glass) or [SELLMEIER[glass]]
    )
    return first - second[0] if second else first


def dye(colour: str, wavenumber_cm1: np.ndarray) -> np.ndarray:
    """The share of the light that reaches a pixel of this colour; all of it, if it has none."""
    nm = to_nm(wavenumber_cm1)
    if not colour:
        return np.ones_like(nm)
    centre, width, height = DYES[colour]
    infrared = 0.3 / (1 + np.exp((720 - nm) / 40))
    passed = height * np.exp2(-((2 * (nm - centre) / width) ** 2)) + 0.03 + infrared
    return passed * (1 + np.tanh((nm - 390) / 12)) / 2
