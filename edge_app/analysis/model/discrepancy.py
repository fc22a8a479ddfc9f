"""The difference between a sample and its reference, as a Gaussian process: its kernels and sizes.

The overall size of this discrepancy is not known, so it is a scale mixture: a weighted sum over a
few multiples of the kernels.

The tables for Raman bands are the output of `tools.discrepancy`, but for LOST_AT_THE_ENDS, which
was set by trial. Those for fluorescence were read from five pairs of spectra, and those for
enrolled references from what a calibration leaves.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from edge_app.analysis.references.templates import TAIL_CM1
from refdb.reference import Origin

GRAIN, WHITE = 0.0, -1.0
"""In place of a length: detail too fine for the instrument, and each channel for itself."""


class KernelTerm(NamedTuple):
    """A curve that is added, times a random factor that varies along the spectrum."""

    curve: str
    """One of those that the module `kernels` derives from a spectrum."""
    length_cm1: float
    """The distance over which the factor varies."""
    size: float
    """The factor's standard deviation."""


Kernel = tuple[KernelTerm, ...]


@dataclass(frozen=True)
class Discrepancy:
    """Between two honest measurements of one substance."""

    setting: Kernel
    """What the instrument and the surroundings add: response, background and stray light."""
    places: Kernel
    """The bands' shifts in cm-1, and half the square of a blur in cm-1."""
    heights: Kernel
    """Each band's own gain, as polarisation, a crystal's axes or a saturated detector make it."""


class Scale(NamedTuple):
    """One component of a scale mixture: its weight, and a factor for each kernel."""

    prior: float
    setting: float
    places: float
    heights: float
    extra: float = 0.0
    """In the heights of the sample's bands, which the reference may lack altogether."""


ScaleMixture = tuple[Scale, ...]
SAME_SCALES = 3
"""A mixture's first scales are for the same substance; the rest for one that resembles it."""
UNIT_SCALE = 1
"""The place of the scale at which the Raman kernels have the sizes in their tables."""

RAMAN = Discrepancy(
    setting=(
        KernelTerm("flat", 1500, 0.00047),
        KernelTerm("flat", 150, 0.0019),
        KernelTerm("flat", WHITE, 0.00047),
        KernelTerm("wings", 150, 0.18),
        KernelTerm("outskirts", 150, 0.007),
        KernelTerm("shape in outskirts", 50, 0.25),
    ),
    places=(
        KernelTerm("slope", 1500, 3.7),
        KernelTerm("curvature", 1500, 39),
        KernelTerm("slope", 50, 1.3),
        KernelTerm("curvature", 50, 43),
    ),
    heights=(
        KernelTerm("shape", 400, 0.071),
        KernelTerm("shape", 150, 0.15),
        KernelTerm("root", GRAIN, 0.0094),
    ),
)
LOST_IN_A_TABLE = (
    KernelTerm("wings", 150, 0.028),
    KernelTerm("flat", WHITE, 0.00028),
    KernelTerm("root", GRAIN, 0.0084),
)
"""A table of bands leaves out their wings, and the weakest ones."""
REMOVED_BASELINE = (
    KernelTerm("unsure", 1500, 0.051),
    KernelTerm("unsure", 150, 0.0017),
    KernelTerm("unsure", GRAIN, 0.002),
    KernelTerm("bend", 150, 1.6),
    KernelTerm("unsure in outskirts", 150, 0.051),
)
"""The error of a baseline that was taken from under a reference's bands."""
OWN_BASELINE = (KernelTerm("unsure", 1e6, 1),)
"""At the instrument's resolution, much of an enrolled reference's baseline is its crowded bands. So
a sample may have just that curve again, in any amount."""
BACKGROUND = (
    KernelTerm("level", 1500, 0.56),
    KernelTerm("level", 400, 0.0018),
    KernelTerm("steep", 150, 5.6),
    KernelTerm("steep", GRAIN, 0.25),
    KernelTerm("bend", GRAIN, 1.4),
    KernelTerm("cut off", 150, 0.59),
)
"""The smooth light under a sample's bands."""
LOST_AT_THE_ENDS = (KernelTerm("height in outskirts", 50, 0.3),)
"""The sample's bands that another instrument's filter or detector may have hidden."""
EXTRA_RAMAN = (
    KernelTerm("height", 50, 0.079),
    KernelTerm("root", GRAIN, 0.021),
    KernelTerm("weak", GRAIN, 0.43),
)
OTHER_FINGERPRINT = (
    KernelTerm("slope", 50, 6.5),
    KernelTerm("curvature", 50, 520),
    KernelTerm("shape", 50, 0.61),
)
EXTRA_FINGERPRINT = (KernelTerm("weak", GRAIN, 0.67),)
"""A near relative has the same C-H bands. Below them its bands differ so from the reference's,
and the sample may have weak ones of its own."""
RAMAN_SCALES = (
    Scale(0.59, 0.55, 0.58, 0.26),
    Scale(0.36, 1, 1, 1),
    Scale(0.045, 4.1, 1.3, 0.93),
    Scale(0.77, 2.4, 8.6, 2.5, 1.5),
    Scale(0.23, 0.46, 4, 2.6, 6.9),
)

FLUORESCENCE = Discrepancy(
    setting=(
        KernelTerm("shape", 6000, 0.15),
        KernelTerm("shape", 1500, 0.05),
        KernelTerm("flat", 6000, 0.015),
        KernelTerm("flat", WHITE, 0.001),
        KernelTerm("wings", 2700, 0.01),
    ),
    places=(
        KernelTerm("slope", 6000, 175),
        KernelTerm("curvature", 6000, 180**2 / 2),
        KernelTerm("slope", 900, 45),
        KernelTerm("curvature", 900, 100**2 / 2),
    ),
    heights=(KernelTerm("shape", 900, 0.025), KernelTerm("root", GRAIN, 0.006)),
)
MADE_UP_TAIL = (KernelTerm("unsure", TAIL_CM1, 1),)
MISREAD_RESPONSE = (KernelTerm("shape at an edge", 900, 0.3),)
"""The calibration's own error. An enrolled reference shares it, and so needs no allowance."""
ANY_FLUORESCENCE = (
    KernelTerm("level", 1500, 0.53),
    KernelTerm("level", 400, 0.043),
    KernelTerm("level", 150, 0.02),
    KernelTerm("level in outskirts", 150, 0.38),
    KernelTerm("level in outskirts", GRAIN, 0.07),
    KernelTerm("steep", 150, 14),
)
"""What a fluorescent reference must beat. BACKGROUND would be no fair rival, since it is drawn
closely around the very light that is to be explained."""
EXTRA_FLUORESCENCE = (KernelTerm("height", 900, 0.052), KernelTerm("root", GRAIN, 0.0073))
FLUORESCENCE_SCALES = (
    Scale(0.4, 0.1, 0.05, 0.05),
    Scale(0.25, 0.5, 0.35, 0.35),
    Scale(0.35, 1, 1, 1),
    Scale(0.4, 1, 3, 3, 0.65),
    Scale(0.6, 3, 5, 5, 2.2),
)

ENROLLED = Discrepancy(
    setting=(
        KernelTerm("shape", 4000, 0.02),
        KernelTerm("shape", 1000, 0.0067),
        KernelTerm("flat", 4000, 0.002),
        KernelTerm("flat", WHITE, 0.0005),
        KernelTerm("wings", 900, 0.003),
    ),
    places=(
        KernelTerm("slope", 4000, 3),
        KernelTerm("curvature", 4000, 5**2 / 2),
        KernelTerm("slope", 300, 0.3),
        KernelTerm("curvature", 300, 2**2 / 2),
    ),
    heights=(KernelTerm("shape", 300, 0.003), KernelTerm("root", GRAIN, 0.002)),
)
USUAL_SHIFT_CM1, LINE_WIDTH_CHANGE = 2.0, 0.03
"""Between two scans on one instrument: the shift, if a spectrum does not state its own, and the
share by which uneven illumination changes the line width."""
ENROLLED_SCALES = (
    Scale(0.7, 0.01, 0.01, 0.01),
    Scale(0.2, 0.3, 0.3, 0.3),
    Scale(0.1, 1, 1, 1),
    Scale(0.03, 4, 4, 4, 0.05),
    Scale(0.97, 20, 20, 20, 2),
)

SCREENING_RAMAN = (
    KernelTerm("shape", 1500, 0.1),
    KernelTerm("shape", 400, 0.1),
    KernelTerm("shape", 50, 0.1),
    KernelTerm("root", GRAIN, 0.018),
    KernelTerm("flat", 150, 0.05),
    KernelTerm("flat", WHITE, 0.0025),
    KernelTerm("wings", 150, 0.028),
    KernelTerm("outskirts", 150, 0.05),
    KernelTerm("shape in outskirts", 50, 3),
    KernelTerm("slope", 1500, 4),
    KernelTerm("curvature", 1500, 20),
    KernelTerm("slope", 50, 1.1),
    KernelTerm("curvature", 50, 52),
)
SCREENING_FLUORESCENCE = (
    *FLUORESCENCE.setting,
    *FLUORESCENCE.places,
    *FLUORESCENCE.heights,
    KernelTerm("flat", WHITE, 0.015),
)
"""Preselection works from the sample's shape, so it must allow for what only a reference has."""


def errors_of(origin: Origin, *, raman: bool) -> Kernel:
    """Those of the reference and the instrument, which are the same on every scale."""
    noise = (KernelTerm("noise", GRAIN, 1),)
    if raman:
        return noise + REMOVED_BASELINE + (OWN_BASELINE if origin == "enrolled" else ())
    return noise + MADE_UP_TAIL + (() if origin == "enrolled" else MISREAD_RESPONSE)


@cache
def discrepancy_of(origin: Origin, *, raman: bool) -> Discrepancy:
    if origin == "enrolled":
        return ENROLLED
    if raman and origin == "modelled":
        return replace(RAMAN, setting=RAMAN.setting + LOST_IN_A_TABLE)
    return RAMAN if raman else FLUORESCENCE


def scale_mixture_of(origin: Origin, *, raman: bool) -> ScaleMixture:
    if origin == "enrolled":
        return ENROLLED_SCALES
    return RAMAN_SCALES if raman else FLUORESCENCE_SCALES
