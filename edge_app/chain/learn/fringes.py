"""The course of the fringes down the frame: their tilt and bow.

Every row shows the same interferogram, shifted. The shifts are fitted as one polynomial, first
on the middle rows and then on ever more, so that no row is ever a whole fringe out.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from edge_app.chain.learn.flat import illumination
from edge_app.chain.sensor.geometry import Geometry, centred
from edge_app.chain.sensor.grid import FINE, Grid
from edge_app.chain.sensor.mosaic import green_pixels
from edge_app.chain.sensor.profile import SensorDefects
from edge_app.chain.smoothing import smooth
from edge_app.chain.windows import fade
from edge_app.errors import FringeidError

# Fringes lean less than this, and lie less than 1 / MIN_FREQUENCY pixels apart.
MAX_TILT_DEG, MIN_FREQUENCY = 20.0, 0.05
# Fringes must stand this far above the floor of the transform.
MIN_PROMINENCE = 12.0
# Fringes are strong at this share of the strongest. Those this many times finer than the coarsest
# are followed too: mercury's green with argon's red, or its blue with its green.
STRONG_SHARE, FINER = 0.1, 1.45
# Mercury's 253.7 nm line has fringes up to this many times as fine as its yellow ones. Their alias
# is kept out, but never the green line; and no alias is coarser than this, in cycles a pixel.
FAR_BLUE, LEAST_FINER, NO_ALIAS = 3.0, 1.1, 0.29
# A line has this many times the median power over this share of all frequencies around it.
LINE_OVER_FLOOR, FLOOR_SPAN = 2.0, 0.15
# The powers of y and x in the shift: on a narrow strip of rows, and on the rest.
NARROW_TERMS = ((1, 0), (1, 1), (2, 0))
ALL_TERMS = tuple((j, i) for j in range(1, 5) for i in range(5 - j))
# Half the height of the first strip; the pixels used in each step; patches each way for the check.
FIRST_ROWS, STEP_PIXELS, PATCHES = 12, 150_000, 4


@dataclass(frozen=True)
class Fringes:
    period_px: float
    """Along a row."""
    tilt_deg: float
    """Positive when a fringe moves left going down."""
    prominence: float
    """Their height in the transform over the typical height there."""


def run_along_rows(light: np.ndarray, *, mosaic: bool) -> bool:
    """Whether the fringes in a line lamp's frame lie nearer to its rows than to its columns."""

    def power(image: np.ndarray) -> float:
        # Pixels two apart share a mosaic's colour; but they share the finest fringes' phase too.
        apart = 2 if mosaic else 1
        return float(np.mean((image[:, apart:] - image[:, :-apart]) ** 2))

    light = np.minimum(light, np.percentile(light[::3, ::3], 99.5))
    return power(light.T) > power(light)


def find_fringes(light: np.ndarray, sensor: SensorDefects) -> tuple[Geometry, float]:
    """As `follow_fringes`, from the line lamp's frame less its dark."""
    usable = (sensor.flat > 0) & (green_pixels(light) if sensor.mosaic else True)
    lit = illumination(light, usable)
    contrast = np.clip(light / np.maximum(lit, lit.max() / 100) - 1, -1, 1) * usable
    if sensor.mosaic:  # each green pixel's neighbours above and below fill its gaps
        contrast = ndimage.convolve1d(contrast, [0.5, 1, 0.5], axis=0, mode="mirror")
    contrast = coarse_fringes(contrast)
    middle = sum(lit_rows(sensor.flat)) // 2
    fringes = strongest_fringes(contrast[max(0, middle - 64) : middle + 64], 50.0)
    if fringes.prominence < MIN_PROMINENCE:
        raise FringeidError(
            "the line lamp's frames show no fringes across the field: put a line lamp's frames "
            "in lines/, and check that both beams reach the sensor"
        )
    if abs(fringes.tilt_deg) > MAX_TILT_DEG:
        raise FringeidError(
            f"the fringes lean {abs(fringes.tilt_deg):.0f} degrees: turn the camera until they lie "
            f"within {MAX_TILT_DEG:.0f} degrees of its rows or its columns"
        )
    return follow_fringes(contrast, sensor.flat, fringes.tilt_deg)


def strongest_fringes(image: np.ndarray, max_tilt_deg: float = MAX_TILT_DEG) -> Fringes:
    """The strongest straight fringes in an image, from the peak of its 2-D transform."""
    height, width = image.shape
    tapered = (image - image.mean()) * np.outer(np.hanning(height), np.hanning(width))
    size = np.abs(fft.rfft2(tapered.astype(np.float32)))
    down, across = fft.fftfreq(height)[:, None], fft.rfftfreq(width)
    allowed = (across > MIN_FREQUENCY) & (np.abs(down) <= across * np.tan(np.radians(max_tilt_deg)))
    j, i = np.unravel_index(np.argmax(size * allowed), size.shape)
    near = np.linspace(-1, 1, 201)
    fy, fx = down[j, 0] + near / height, across[i] + near / width
    zoom = np.exp(-2j * np.pi * np.outer(fy, np.arange(height))) @ tapered
    zoom = np.abs(zoom @ np.exp(-2j * np.pi * np.outer(np.arange(width), fx)))
    j, i = np.unravel_index(np.argmax(zoom), zoom.shape)
    prominence = zoom[j, i] / max(float(np.median(size[allowed])), 1e-12)
    tilt_deg = float(np.degrees(np.arctan2(fy[j], fx[i])))
    return Fringes(1 / fx[i], tilt_deg, float(prominence))


def coarse_fringes(contrast: np.ndarray) -> np.ndarray:
    """The image with only its coarsest strong fringes, and those not much finer.

    A line too fine for the pixels, such as mercury's at 253.7 nm, leans and bows the wrong way.
    """
    transform = fft.rfft(contrast, 2 * contrast.shape[1])
    frequency = fft.rfftfreq(2 * contrast.shape[1])
    power = smooth(np.mean(np.abs(transform[:: 1 + len(contrast) // 64]) ** 2, axis=0), 3)
    # A scratch along the fringes has power at every frequency, and a line only at its own.
    floor = ndimage.median_filter(power, int(FLOOR_SPAN * len(power)) | 1, mode="nearest")
    power = (power - LINE_OVER_FLOOR * floor) * (frequency > MIN_FREQUENCY)
    tallest = max(power[frequency < NO_ALIAS].max(), STRONG_SHARE**2 * power.max())
    coarsest = max(frequency[np.argmax(power >= STRONG_SHARE**2 * tallest)], MIN_FREQUENCY)
    finest, alias = FINER * coarsest, 1 - FAR_BLUE * coarsest
    if frequency[np.argmax(power)] > alias:
        finest = np.clip(alias - 0.1 * coarsest, LEAST_FINER * coarsest, finest)
    kept = fade((frequency - finest) / (0.1 * coarsest)).astype(np.float32)
    return fft.irfft(transform * kept)[:, : contrast.shape[1]]


def lit_rows(weight: np.ndarray) -> tuple[int, int]:
    """The first and the last row that are lit over a good part of their length."""
    counts = np.count_nonzero(weight, axis=1)
    rows = np.flatnonzero(counts > counts.max() / 4)
    return int(rows[0]), int(rows[-1])


def follow_fringes(
    contrast: np.ndarray, weight: np.ndarray, tilt_deg: float
) -> tuple[Geometry, float]:
    """The geometry whose middle row is evenly spaced, and the rms shift that it leaves, in pixels.

    `contrast` is the line lamp's frame over its illumination, less 1. `weight` is 0 at bad pixels.
    """
    height, width = contrast.shape
    middle = (height - 1) / 2
    start = Geometry((height, width), np.zeros((7, 7)))
    coefficients = start.coefficients
    coefficients[0, :2] = (width - 1) / 2
    coefficients[1, 0] = middle * np.tan(np.radians(tilt_deg))

    first, last = lit_rows(weight)
    centre, reach = (first + last) / 2, float(FIRST_ROWS)
    while True:
        whole = reach >= last - centre
        count = max(48, STEP_PIXELS // width) * (2 if whole else 1)
        spread = np.linspace(max(first, centre - reach), min(last, centre + reach), count)
        rows = np.unique(spread.round().astype(int))
        terms = ALL_TERMS if reach > (last - first) / 6 else NARROW_TERMS
        y, x = centred(rows, height), centred(np.arange(width), width)
        # Less its mean down the frame, which the profile itself would absorb.
        basis = np.array([np.outer(y**j - np.mean(y**j), x**i) for j, i in terms], np.float32)
        for _ in range(4 if whole else 2):
            residual, slope = _misfit(start.position(rows), contrast[rows], weight[rows])
            design = (basis * slope).reshape(len(terms), -1).astype(float)
            step = np.linalg.lstsq(design @ design.T, design @ residual.ravel(), rcond=None)[0]
            # A step of pixels can only be a fit to noise; it must not run away.
            step /= max(1.0, float(np.abs(np.tensordot(step, basis, 1)).max()) / 2)
            coefficients[tuple(np.transpose(terms))] += step
        if whole:
            return start, _rms_shift(*_misfit(start.position(rows), contrast[rows], weight[rows]))
        reach *= 1.7


def _misfit(
    position: np.ndarray, contrast: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What the mean profile leaves of each pixel, and the profile's slope there, both weighted."""
    grid = Grid(position.min(), position.max())
    bins = grid.bins(position)
    total = grid.even(grid.gather(bins, weight**2))
    profile = grid.even(grid.gather(bins, contrast * weight**2)) / np.maximum(
        total, total.max() / 5
    )
    model = grid.fine(profile, 0.5)
    return (contrast - model[bins]) * weight, np.gradient(model, 1 / FINE)[bins] * weight


def _rms_shift(residual: np.ndarray, slope: np.ndarray) -> float:
    """The rms of the shifts that patches of the frame would still like to make."""

    def patch_sums(image: np.ndarray) -> np.ndarray:
        for axis, length in enumerate(image.shape):
            image = np.add.reduceat(image, np.arange(PATCHES) * length // PATCHES, axis)
        return image

    certainty = np.maximum(patch_sums(slope**2), 1e-12)
    shifts = patch_sums(residual * slope) / certainty
    return float(np.sqrt(np.average(shifts**2, weights=certainty)))
