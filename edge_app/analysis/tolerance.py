"""How far a sample may differ from its reference, as covariances between channels.

The Raman figures were fitted to 174 pairs of real spectra from different instruments, and to
their closest look-alikes. Those for fluorescence were read from five pairs.
"""

from dataclasses import dataclass, replace

import numpy as np

from edge_app.analysis.channels import Channels
from refdb.reference import Origin


@dataclass(frozen=True, kw_only=True)
class Tolerance:
    """Standard deviations between two honest measurements of one substance."""

    length_cm1: float
    """What is called smooth varies over this distance."""
    response: float
    """A smooth gain, as a share. A gain four times less smooth is a third of it."""
    offset: float
    """A smooth background, as a share of the tallest band."""
    floor: float
    """Anything anywhere, likewise."""
    wings: float
    """Light spread around each band, or lost with a baseline, as a share of the band."""
    outskirts: float = 0.0
    """A gain where filters cut a Raman spectrum off, as a share."""

    band_length_cm1: float
    """Bands nearer than this change together."""
    shift_cm1: float
    """Of the whole spectrum, smoothly."""
    blur_cm1: float
    """One may be broader than the other, as if blurred by a Gaussian of this deviation."""
    band_shift_cm1: float
    band_blur_cm1: float
    band_height: float
    """Each band's own gain, as a share."""
    detail: float
    """Unresolved changes at the tallest band, as a share of it; they go as the root of height."""


RAMAN = Tolerance(
    length_cm1=1500,
    response=0.33,
    offset=0.008,
    floor=0.001,
    wings=0.11,
    outskirts=0.22,
    band_length_cm1=50,
    shift_cm1=3.2,
    blur_cm1=8.4,
    band_shift_cm1=1.3,
    band_blur_cm1=9,
    band_height=0.008,
    detail=0.0012,
)
MODELLED_RAMAN = replace(RAMAN, wings=0.17, floor=0.0013, detail=0.006)
"""A table of bands leaves out their wings, and the weakest ones."""
FLUORESCENCE = Tolerance(
    length_cm1=6000,
    response=0.15,
    offset=0.015,
    floor=0.001,
    wings=0.01,
    band_length_cm1=900,
    shift_cm1=175,
    blur_cm1=180,
    band_shift_cm1=45,
    band_blur_cm1=100,
    band_height=0.025,
    detail=0.006,
)
SCREENING_RAMAN = replace(RAMAN, floor=0.015, outskirts=3.0, band_height=0.05, shift_cm1=6)
SCREENING_FLUORESCENCE = replace(FLUORESCENCE, floor=0.015)
"""Preselection works from the sample's shape, so it must allow for what only a reference has."""
ENROLLED = Tolerance(
    length_cm1=4000,
    response=0.02,
    offset=0.002,
    floor=0.0005,
    wings=0.003,
    band_length_cm1=300,
    shift_cm1=3,
    blur_cm1=5,
    band_shift_cm1=0.3,
    band_blur_cm1=2,
    band_height=0.003,
    detail=0.002,
)
"""What a calibration leaves uncertain."""


@dataclass(frozen=True)
class Rung:
    """One size of the difference between sample and reference, in tolerances."""

    prior: float
    setting: float
    """In what the instrument and the surroundings add: response, background and stray light."""
    bands: float
    """In the places, widths and heights of the reference's bands."""
    extra: float = 0.0
    """In the heights of the sample's bands, which the reference may lack altogether."""


Ladder = tuple[Rung, ...]
TRUSTED_RUNGS = 3
"""A ladder's first rungs are for the same substance; the rest for one that resembles it."""
RAMAN_LADDER = (
    Rung(0.2, 0.4, 0.38),
    Rung(0.55, 1.0, 1.0),
    Rung(0.25, 4.8, 1.7),
    Rung(0.5, 0.2, 12.0, 1.8),
    Rung(0.5, 5.2, 9.0, 13.5),
)
FLUORESCENCE_LADDER = (
    Rung(0.4, 0.1, 0.05),
    Rung(0.25, 0.5, 0.35),
    Rung(0.35, 1.0, 1.0),
    Rung(0.4, 1.0, 3.0, 0.65),
    Rung(0.6, 3.0, 5.0, 2.2),
)
ENROLLED_LADDER = (
    Rung(0.7, 0.01, 0.01),
    Rung(0.2, 0.3, 0.3),
    Rung(0.1, 1.0, 1.0),
    Rung(0.03, 4.0, 4.0, 0.05),
    Rung(0.97, 20.0, 20.0, 2.0),
)

TRUSTED_SHIFTS_CM1 = (470.0, 3130.0)
"""Outside these Raman shifts, filters and detectors cut the light off, each in its own way."""
BACKGROUND_SCALES = {1500.0: 0.53, 400.0: 0.043, 150.0: 0.02}
"""How much a background under Raman bands varies over each length, as a share of its level."""
USUAL_UNEVENNESS, SMOOTHEST = 0.012, 0.03
"""How far most of such a background stands above its own baseline, as a share of its level, and
the least share of that which is assumed."""
BACKGROUND_GRAIN = 0.001
BACKGROUND_SHIFT_CM1 = 14.0
"""Where a background is steep, its level is as unsure as if it were moved by this."""
CUT_OFF, CUT_OFF_GRAIN = 0.38, 0.07
"""A background's variation in the outskirts, as shares of its level."""
REMOVED_SCALES = {1500.0: 0.45, 400.0: 0.03}
"""The error of a baseline that was taken from a reference, as shares of it."""
STRAY_SHARE = 0.07
"""Stray light in the outskirts, over the gain there, as a share of the tallest band."""
EXTRA_HEIGHT, EXTRA_DETAIL = 0.052, 0.0073
"""One tolerance in the sample's own bands: see `Tolerance.band_height` and `detail`."""


def tolerance_of(origin: Origin, *, raman: bool) -> Tolerance:
    if origin == "enrolled":
        return ENROLLED
    if raman:
        return MODELLED_RAMAN if origin == "modelled" else RAMAN
    return FLUORESCENCE


def ladder_of(origin: Origin, *, raman: bool) -> Ladder:
    if origin == "enrolled":
        return ENROLLED_LADDER
    return RAMAN_LADDER if raman else FLUORESCENCE_LADDER


def setting_covariance(shape: np.ndarray, tolerance: Tolerance, channels: Channels) -> np.ndarray:
    """Of what another instrument and other surroundings do to `shape`."""
    peak, gain = max(shape.max(), 0), tolerance.response * shape
    near = 3 * tolerance.band_length_cm1
    wings = tolerance.wings * channels.smoothed(np.abs(shape), near)
    cut = tolerance.outskirts * _outskirts(channels)
    offset = np.full(len(shape), tolerance.offset * peak)
    total = varying(channels.kernel(tolerance.length_cm1), gain, offset)
    total += varying(channels.kernel(tolerance.length_cm1 / 4), gain / 3)
    total += varying(channels.kernel(near), wings, STRAY_SHARE * peak * cut)
    if tolerance.outskirts:
        total += varying(channels.kernel(tolerance.band_length_cm1), cut * shape)
    total.flat[:: len(shape) + 1] += (tolerance.floor * peak) ** 2
    return total


def band_covariance(shape: np.ndarray, tolerance: Tolerance, channels: Channels) -> np.ndarray:
    """Of small changes in the places, widths and heights of the bands of `shape`."""
    slope, curvature = channels.derivatives(shape)
    total = varying(
        channels.kernel(tolerance.length_cm1),
        tolerance.shift_cm1 * slope,
        tolerance.blur_cm1**2 / 2 * curvature,
    )
    total += varying(
        channels.kernel(tolerance.band_length_cm1),
        tolerance.band_shift_cm1 * slope,
        tolerance.band_blur_cm1**2 / 2 * curvature,
    )
    total += _height_covariance(shape, tolerance, channels)
    return total


def extra_covariance(height: np.ndarray, channels: Channels, *, raman: bool) -> np.ndarray:
    """Of one tolerance in bands of the sample that have this `height`."""
    usual = RAMAN if raman else FLUORESCENCE
    tolerance = replace(usual, band_height=EXTRA_HEIGHT, detail=EXTRA_DETAIL)
    return _height_covariance(height, tolerance, channels)


def background_covariance(level: np.ndarray, above: np.ndarray, channels: Channels) -> np.ndarray:
    """Of the smooth light under Raman bands, whose rough `level` is known.

    Where little stands `above` that level, the background is evidently smoother than most, and
    weaker bands can be read on it.
    """
    longest, middle, shortest = BACKGROUND_SCALES
    outskirts = _outskirts(channels)
    level = np.maximum(level, channels.smoothed(level, shortest))
    unevenness = np.percentile((np.abs(above) / (level + 1e-30))[outskirts < 1], 70)
    rough = level * np.clip(unevenness / USUAL_UNEVENNESS, SMOOTHEST, 1)
    edge = 4 * channels.smoothed(np.abs(level - channels.smoothed(level, middle)), shortest)
    cut = outskirts * np.minimum(level, rough + edge)
    steep = BACKGROUND_SHIFT_CM1 * np.abs(np.gradient(level, channels.centre_cm1))
    total = varying(channels.kernel(shortest), CUT_OFF * cut, steep)
    total += varying(channels.grain, BACKGROUND_GRAIN * rough, CUT_OFF_GRAIN * cut)
    for length, share in BACKGROUND_SCALES.items():
        total += varying(channels.kernel(length), share * (level if length == longest else rough))
    return total


def removal_covariance(removed: np.ndarray, channels: Channels) -> np.ndarray:
    """Of the error in a baseline that was taken from under a reference's Raman bands."""
    cut = CUT_OFF * _outskirts(channels) * removed
    total = varying(channels.kernel(min(BACKGROUND_SCALES)), cut)
    for length, share in REMOVED_SCALES.items():
        total += varying(channels.kernel(length), share * removed)
    return total


def varying(correlation: np.ndarray, *sizes: np.ndarray) -> np.ndarray:
    """The covariance of independent curves with this correlation and these deviations."""
    stacked = np.array(sizes)
    total = np.dot(stacked.T.copy(), stacked)
    total *= correlation
    return total


def _height_covariance(shape: np.ndarray, tolerance: Tolerance, channels: Channels) -> np.ndarray:
    total = varying(channels.kernel(tolerance.band_length_cm1), tolerance.band_height * shape)
    total += varying(channels.grain, tolerance.detail * np.sqrt(np.abs(shape * shape.max())))
    return total


def _outskirts(channels: Channels) -> np.ndarray:
    """0 within TRUSTED_SHIFTS_CM1, rising to 1 across each end."""
    shift_cm1 = channels.source_cm1 - channels.centre_cm1
    low, high = TRUSTED_SHIFTS_CM1
    return (0.5 + np.maximum(low - shift_cm1, shift_cm1 - high) / 100).clip(0, 1)
