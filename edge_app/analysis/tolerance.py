"""How far a sample may differ from its reference, as a covariance between channels."""

from dataclasses import dataclass, replace

import numpy as np

from edge_app.analysis.channels import Channels
from refdb.reference import Origin


@dataclass(frozen=True)
class Tolerance:
    """Standard deviations between two honest measurements of one substance."""

    response: float
    """A smooth gain, as a share."""
    response_length_cm1: float
    shift_cm1: float
    """Of the whole spectrum."""
    blur_cm1: float
    """One may be broader than the other, as if by a Gaussian of this deviation."""
    band_height: float
    """Each band's own gain, as a share."""
    band_shift_cm1: float
    band_length_cm1: float
    """Bands nearer than this change together."""
    detail: float
    """Unresolved changes at the tallest band, as a share of it; they go as the root of height."""
    floor: float
    """Bands that one of the two lacks, anywhere, as a share of the tallest."""
    swell: float
    """A background as narrow as a few bands, as a share of the tallest."""
    offset: float
    """A background as smooth as the response, likewise."""
    outskirts: float = 0.0
    """Stray light at either end of a Raman spectrum, likewise."""


RAMAN = Tolerance(0.35, 1500, 3, 6, 0.10, 1.5, 60, 0.02, 0.004, 0.006, 0.02, 0.02)
FLUORESCENCE = Tolerance(0.20, 5000, 130, 130, 0.04, 30, 900, 0.004, 0.001, 0.004, 0.02)
ENROLLED = Tolerance(0.02, 3000, 2, 4, 0.004, 0.3, 300, 0.002, 0.0005, 0.001, 0.002)
MODELLED_FLOOR = 2.0
"""A table of bands leaves out the weak ones."""

BASELINE_RIPPLE = 0.02
BASELINE_GRAIN = 0.003
RIPPLE_LENGTH_CM1 = 200.0
TRUSTED_SHIFTS_CM1 = (520.0, 3080.0)
"""Outside these Raman shifts filters and detectors cut a background off, each in its own way."""
CUT_OFF = 0.25


@dataclass(frozen=True)
class Ladder:
    """Sizes of the difference, in tolerances, and how likely each is beforehand.

    The first TRUSTED_RUNGS are for the same substance; the rest are for one that resembles it.
    """

    scales: tuple[float, ...]
    priors: tuple[float, ...]


TRUSTED_RUNGS = 3
FOREIGN_LADDER = Ladder((0.1, 0.4, 1.0, 2.5, 6.0), (0.3, 0.3, 0.4, 0.4, 0.6))
ENROLLED_LADDER = Ladder((0.05, 0.3, 1.0, 4.0, 25.0), (0.6, 0.25, 0.15, 0.03, 0.97))


def tolerance_of(origin: Origin, *, raman: bool) -> Tolerance:
    if origin == "enrolled":
        return ENROLLED
    tolerance = RAMAN if raman else FLUORESCENCE
    if origin == "modelled":
        return replace(tolerance, floor=tolerance.floor * MODELLED_FLOOR)
    return tolerance


def difference_covariance(
    shape: np.ndarray, tolerance: Tolerance, channels: Channels
) -> np.ndarray:
    """Of a sample's departure from `shape`, to first order in each kind of difference."""
    peak = max(shape.max(), 0)
    padded = np.concatenate([shape[:1], shape[:1], shape, shape[-1:], shape[-1:]])
    slope = (8 * (padded[3:-1] - padded[1:-3]) - (padded[4:] - padded[:-4])) / 12
    slope /= channels.width_cm1
    curvature = np.diff(padded[1:-1], 2) / channels.width_cm1**2
    level = np.full(len(shape), peak)
    smooth = [
        tolerance.response * shape,
        tolerance.shift_cm1 * slope,
        tolerance.blur_cm1**2 / 2 * curvature,
        tolerance.offset * level,
    ]
    by_band = [tolerance.band_height * shape, tolerance.band_shift_cm1 * slope]
    fine = [tolerance.detail * np.sqrt(peak * np.abs(shape)), tolerance.floor * level]
    if tolerance.outskirts:
        by_band.append(
            _outskirts(channels) * (P["out"] * np.abs(shape) + tolerance.outskirts * peak)
        )
    return (
        varying(channels.kernel(tolerance.response_length_cm1), *smooth)
        + varying(channels.kernel(tolerance.band_length_cm1), *by_band)
        + varying(channels.grain, *fine)
        + (tolerance.swell * peak) ** 2 * channels.kernel(3 * tolerance.band_length_cm1)
    )


def background_covariance(level: np.ndarray, channels: Channels) -> np.ndarray:
    """Of a Raman spectrum's background, whose rough `level` is known."""
    level = np.maximum(level, channels.kernel(150.0) @ level / channels.kernel(150.0).sum(axis=1))
    bend = np.abs(np.gradient(level, channels.centre_cm1)) * P["bend"]
    cut = P["cut"] * _outskirts(channels) * level
    return (
        varying(
            channels.kernel(P["long"]),
            P["lamp"] * level,
            np.full(len(level), P["lmax"] * level.max()),
        )
        + varying(channels.kernel(P["rlen"]), P["ripple"] * level, cut, bend)
        + varying(channels.grain, P["bgrain"] * level, cut * P["cutg"])
    )


def _outskirts(channels: Channels) -> np.ndarray:
    shift_cm1 = channels.source_cm1 - channels.centre_cm1
    low, high = TRUSTED_SHIFTS_CM1
    return np.clip(np.maximum(low - shift_cm1, shift_cm1 - high) / 100, 0, 1)


P = dict(white=.02, ring=.002, 
    scr=dict(floor=0.02, outskirts=0.2),
    bend=20.0,
    cut=0.25,
    long=1500.0,
    lamp=0.5,
    lmax=0.2,
    rlen=200.0,
    ripple=0.02,
    bgrain=0.003,
    cutg=0.25,
    out=0.5,
    outf=0.02,
)


def varying(correlation: np.ndarray, *sizes: np.ndarray) -> np.ndarray:
    """The covariance of independent curves with this correlation and these deviations."""
    stacked = np.array(sizes)
    return np.dot(stacked.T, stacked) * correlation
