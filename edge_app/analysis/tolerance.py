"""How far a sample may differ from its reference: each way in which it can, and by how much.

The tables for Raman bands are the output of `tools.tolerances`, but for LOST_AT_THE_ENDS, which was
set by trial. Those for fluorescence were read from five pairs of spectra, and those for enrolled
references from what a calibration leaves.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from refdb.reference import Origin

GRAIN, WHITE = 0.0, -1.0
"""In place of a length: detail too fine for the instrument, and each channel for itself."""


class Term(NamedTuple):
    """A curve that is added, times a random factor that varies along the spectrum."""

    curve: str
    """One of those that the module `variation` derives from a spectrum."""
    length_cm1: float
    """The distance over which the factor varies."""
    size: float
    """The factor's standard deviation."""


Terms = tuple[Term, ...]


@dataclass(frozen=True)
class Tolerance:
    """Between two honest measurements of one substance."""

    setting: Terms
    """What the instrument and the surroundings add: response, background and stray light."""
    places: Terms
    """The bands' shifts in cm-1, and half the square of a blur in cm-1."""
    heights: Terms
    """Each band's own gain, as polarisation, a crystal's axes or a saturated detector make it."""


@dataclass(frozen=True)
class Rung:
    """One size of the difference between sample and reference, in tolerances."""

    prior: float
    setting: float
    places: float
    heights: float
    extra: float = 0.0
    """In the heights of the sample's bands, which the reference may lack altogether."""


Ladder = tuple[Rung, ...]
TRUSTED_RUNGS = 3
"""A ladder's first rungs are for the same substance; the rest for one that resembles it."""

RAMAN = Tolerance(
    setting=(
        Term("flat", 1500, 0.00047),
        Term("flat", 150, 0.0019),
        Term("flat", WHITE, 0.00047),
        Term("wings", 150, 0.18),
        Term("outskirts", 150, 0.007),
        Term("shape in outskirts", 50, 0.25),
    ),
    places=(
        Term("slope", 1500, 3.7),
        Term("curvature", 1500, 39),
        Term("slope", 50, 1.3),
        Term("curvature", 50, 43),
    ),
    heights=(
        Term("shape", 400, 0.071),
        Term("shape", 150, 0.15),
        Term("root", GRAIN, 0.0094),
    ),
)
LOST_IN_A_TABLE = (
    Term("wings", 150, 0.028),
    Term("flat", WHITE, 0.00028),
    Term("root", GRAIN, 0.0084),
)
"""A table of bands leaves out their wings, and the weakest ones."""
REMOVED_BASELINE = (
    Term("unsure", 1500, 0.051),
    Term("unsure", 150, 0.0017),
    Term("unsure", GRAIN, 0.002),
    Term("bend", 150, 1.6),
    Term("unsure in outskirts", 150, 0.051),
)
"""The error of a baseline that was taken from under a reference's bands."""
BACKGROUND = (
    Term("level", 1500, 0.56),
    Term("level", 400, 0.0018),
    Term("steep", 150, 5.6),
    Term("steep", GRAIN, 0.25),
    Term("bend", GRAIN, 1.4),
    Term("cut off", 150, 0.59),
)
"""The smooth light under a sample's bands."""
LOST_AT_THE_ENDS = (Term("height in outskirts", 50, 0.3),)
"""The sample's bands that another instrument's filter or detector may have hidden."""
EXTRA_RAMAN = (
    Term("height", 50, 0.079),
    Term("root", GRAIN, 0.021),
    Term("weak", GRAIN, 0.43),
)
OTHER_FINGERPRINT = (
    Term("slope", 50, 6.5),
    Term("curvature", 50, 520),
    Term("shape", 50, 0.61),
)
EXTRA_FINGERPRINT = (Term("weak", GRAIN, 0.67),)
"""A near relative has the same C-H bands. Below them its bands differ so from the reference's,
and the sample may have weak ones of its own."""
RAMAN_LADDER = (
    Rung(0.59, 0.55, 0.58, 0.26),
    Rung(0.36, 1, 1, 1),
    Rung(0.045, 4.1, 1.3, 0.93),
    Rung(0.77, 2.4, 8.6, 2.5, 1.5),
    Rung(0.23, 0.46, 4, 2.6, 6.9),
)

FLUORESCENCE = Tolerance(
    setting=(
        Term("shape", 6000, 0.15),
        Term("shape", 1500, 0.05),
        Term("flat", 6000, 0.015),
        Term("flat", WHITE, 0.001),
        Term("wings", 2700, 0.01),
    ),
    places=(
        Term("slope", 6000, 175),
        Term("curvature", 6000, 180**2 / 2),
        Term("slope", 900, 45),
        Term("curvature", 900, 100**2 / 2),
    ),
    heights=(Term("shape", 900, 0.025), Term("root", GRAIN, 0.006)),
)
TAIL_CM1 = 1200.0
"""Fluorescence fades by a factor e over about this distance, past the end of its file."""
MADE_UP_TAIL = (Term("unsure", TAIL_CM1, 1),)
MISREAD_RESPONSE = (Term("shape at an edge", 900, 0.3),)
"""The calibration's own error. An enrolled reference shares it, and so needs no allowance."""
ANY_FLUORESCENCE = (
    Term("level", 1500, 0.53),
    Term("level", 400, 0.043),
    Term("level", 150, 0.02),
    Term("level in outskirts", 150, 0.38),
    Term("level in outskirts", GRAIN, 0.07),
    Term("steep", 150, 14),
)
"""What a fluorescent reference must beat. BACKGROUND would be no fair rival, since it is drawn
closely around the very light that is to be explained."""
EXTRA_FLUORESCENCE = (Term("height", 900, 0.052), Term("root", GRAIN, 0.0073))
FLUORESCENCE_LADDER = (
    Rung(0.4, 0.1, 0.05, 0.05),
    Rung(0.25, 0.5, 0.35, 0.35),
    Rung(0.35, 1, 1, 1),
    Rung(0.4, 1, 3, 3, 0.65),
    Rung(0.6, 3, 5, 5, 2.2),
)

ENROLLED = Tolerance(
    setting=(
        Term("shape", 4000, 0.02),
        Term("shape", 1000, 0.0067),
        Term("flat", 4000, 0.002),
        Term("flat", WHITE, 0.0005),
        Term("wings", 900, 0.003),
    ),
    places=(
        Term("slope", 4000, 3),
        Term("curvature", 4000, 5**2 / 2),
        Term("slope", 300, 0.3),
        Term("curvature", 300, 2**2 / 2),
    ),
    heights=(Term("shape", 300, 0.003), Term("root", GRAIN, 0.002)),
)
ENROLLED_LADDER = (
    Rung(0.7, 0.01, 0.01, 0.01),
    Rung(0.2, 0.3, 0.3, 0.3),
    Rung(0.1, 1, 1, 1),
    Rung(0.03, 4, 4, 4, 0.05),
    Rung(0.97, 20, 20, 20, 2),
)

SCREENING_RAMAN = (
    Term("shape", 1500, 0.1),
    Term("shape", 400, 0.1),
    Term("shape", 50, 0.1),
    Term("root", GRAIN, 0.07),
    Term("flat", 150, 0.2),
    Term("flat", WHITE, 0.01),
    Term("wings", 150, 0.11),
    Term("outskirts", 150, 0.21),
    Term("shape in outskirts", 50, 3),
    Term("slope", 1500, 12),
    Term("curvature", 1500, 20),
    Term("slope", 50, 1.1),
    Term("curvature", 50, 52),
)
SCREENING_FLUORESCENCE = (
    *FLUORESCENCE.setting,
    *FLUORESCENCE.places,
    *FLUORESCENCE.heights,
    Term("flat", WHITE, 0.015),
)
"""Preselection works from the sample's shape, so it must allow for what only a reference has."""


def errors_of(origin: Origin, *, raman: bool) -> Terms:
    """Those of the reference and the instrument, which are the same on every rung."""
    noise = (Term("noise", GRAIN, 1),)
    if raman:
        return noise + REMOVED_BASELINE
    return noise + MADE_UP_TAIL + (() if origin == "enrolled" else MISREAD_RESPONSE)


def tolerance_of(origin: Origin, *, raman: bool) -> Tolerance:
    if origin == "enrolled":
        return ENROLLED
    if raman and origin == "modelled":
        return replace(RAMAN, setting=RAMAN.setting + LOST_IN_A_TABLE)
    return RAMAN if raman else FLUORESCENCE


def ladder_of(origin: Origin, *, raman: bool) -> Ladder:
    if origin == "enrolled":
        return ENROLLED_LADDER
    return RAMAN_LADDER if raman else FLUORESCENCE_LADDER
