"""What the line lamp's fit leaves: its residuals, the sensor's nonlinearity, and shadows."""

from dataclasses import dataclass

import numpy as np

from edge_app.chain.learn.axis.pattern import LampRecord, LinePattern, positive_fit
from edge_app.chain.learn.axis.steps import find_pattern
from edge_app.chain.learn.lamps import Lamp
from edge_app.chain.sensor.grid import POINTS_PER_PX, band_pass
from edge_app.chain.sensor.profile import BACKGROUND_PX, background_of
from edge_app.chain.smoothing import smooth
from edge_app.chain.windows import fade
from refdb.units import to_cm1

# A line counts as seen at this many sigma, and this share of the strongest.
SEEN_SIGMA, SEEN_SHARE = 8.0, 0.01
# Sensors are linear to a few percent at full scale; this is the spread expected beforehand.
NONLINEARITY_SD = 0.05
# A residual with this many times the usual power is a shadow, if this far from zero path.
SHADOW_POWER, CENTRE_PX = 2.5, 6.0
# A scratch is sharp enough to show at frequencies over this share of the reddest light's, where it
# leaves at least the second share of the light.
SCRATCH_BAND, SCRATCH_DEPTH = 0.6, 0.002


@dataclass(frozen=True, eq=False)
class LampFit:
    pattern: LinePattern
    model: np.ndarray
    """The fitted contrast."""
    seen: np.ndarray
    """True for each of the pattern's lines that shows."""
    error_cm1: float
    """The rms distance of the lines from their places, the brighter ones counting more."""
    explained: float
    """The share of the fringes' power, beyond the noise."""
    strong_seen: float
    """The share of the lamp's strong lines."""


def fit_lamp(record: LampRecord, lamp: Lamp) -> LampFit:
    pattern = find_pattern(record, lamp)
    weight = 1 / record.sigma
    data = record.contrast * weight
    waves = pattern.waves(record) * weight[:, None]
    heights = positive_fit(waves.real, data)
    brightest = heights[pattern.is_ruler].max()
    noise_floor = SEEN_SIGMA / np.maximum(np.linalg.norm(waves.real, axis=0), 1e-12)
    seen = heights > np.maximum(noise_floor, SEEN_SHARE * brightest)
    seen &= pattern.width_cm1 == 0
    residual = data - waves.real @ heights

    # How far each line would move if it alone could: the residual against its wave's derivative.
    path_cm = record.path_px * pattern.step_nm * 1e-7
    slopes = -2 * np.pi * path_cm[:, None] * waves.imag[:, seen] * heights[seen]
    certainty = np.sum(slopes**2, axis=0)
    moves = residual @ slopes / certainty + pattern.own[1, seen]
    certainty *= pattern.is_ruler[seen]
    error_cm1 = np.sqrt(certainty @ moves**2 / max(certainty.sum(), 1e-300))

    # A blend may hand all its light to one of its lines, so look a little to either side.
    apart = np.subtract.outer(to_cm1(np.array(lamp.strong_nm)), pattern.table_cm1[seen])
    shown = (np.abs(apart) * np.abs(path_cm).max() < 0.5).any(axis=1)
    if lamp.close_pair_nm and lamp.brighter_nm:
        # At a wrong step, a weak line of the table stands in for a strong one of the lamp.
        brighter, *pair = (
            heights[pattern.table_cm1 == to_cm1(nm)].sum()
            for nm in (lamp.brighter_nm, *lamp.close_pair_nm)
        )
        shown &= brighter > max(pair)
    noise = len(data) / POINTS_PER_PX
    left = (residual @ residual - noise) / max(data @ data - noise, 1e-12)
    return LampFit(
        pattern=pattern,
        model=waves.real @ heights / weight,
        seen=seen,
        error_cm1=float(error_cm1),
        explained=float(np.clip(1 - left, 0, 1)),
        strong_seen=float(shown.mean()),
    )


def fit_nonlinearity(record: LampRecord, fit: LampFit, full_scale: int) -> float:
    """The sensor's `nonlinearity`, from the fringes at sums and differences of the lamp's lines.

    The answer shrinks towards 0 as far as the noise hides those fringes. A mosaic's colours each
    see other lines, so it is taken as linear.
    """
    projector = record.projector
    if projector.sensor.mosaic:
        return 0.0
    flat_square = projector.mean_along(projector.sensor.flat**2)
    ghost = fit.model**2 * record.profile.background * flat_square
    ghost -= background_of(ghost)
    # Only frequencies clear of the lines themselves can tell.
    taper = np.hanning(len(ghost)) / record.sigma
    frequency = np.fft.rfftfreq(len(ghost), 1 / POINTS_PER_PX)
    lit = fit.pattern.frequency[fit.seen | (fit.pattern.width_cm1 > 0)]
    distance = np.abs(np.subtract.outer(frequency, np.append(lit, 1 - lit))).min(axis=1)
    clear = (distance > 4 / np.ptp(record.path_px)) & (frequency < projector.frequency_limit)
    clear &= frequency > 1 / (2 * BACKGROUND_PX)
    ghosts = np.fft.rfft(ghost * taper)[clear]
    left = np.fft.rfft((record.contrast - fit.model) * taper)[clear]
    # Dust and scratches make the noise uneven along the spectrum, so it is read from what is left.
    noise = smooth(np.abs(left) ** 2, 15, weights=1) + 1e-12
    information = np.sum(np.abs(ghosts) ** 2 / noise) + (full_scale / NONLINEARITY_SD) ** 2
    return -float(np.sum((left * ghosts.conj()).real / noise) / information)


def shadows(record: LampRecord, pattern: LinePattern) -> np.ndarray:
    """The share by which the flat field is too low along each fringe, by the line lamp."""
    model = pattern.model(record)
    return (record.contrast - model) / np.maximum(1 + model, 0.5)


def shadows_near_zero(
    path_px: np.ndarray, error: np.ndarray, reach: float, scratch: np.ndarray, pattern: LinePattern
) -> np.ndarray:
    """Of the `shadows`, those that stand out within `reach` of zero path.

    There the continuum lamp cannot tell a scratch along the fringes from its own burst. The line
    lamp can, since its fringes are known. But at the very centre whatever light its table lacks is
    in step, and so are phosphors further out: there only what is `scratched` counts.
    """
    power = smooth(error**2, 3 * POINTS_PER_PX, weights=1) + 1e-20
    sure = np.maximum(1 - SHADOW_POWER * np.median(power) / power, 0)
    distance = np.abs(path_px)
    is_known = 0 if pattern.width_cm1.any() else 1 - fade(distance / CENTRE_PX - 1)
    return error * sure * fade(2 * (distance / reach - 1.5)) * np.maximum(is_known, scratch)


def scratched(error: np.ndarray, reddest: float) -> np.ndarray:
    """1 where the `shadows` hold a scratch, told by its part that is coarser than any light's
    fringes, which have `reddest` cycles a pixel at least."""
    coarse = band_pass(error, SCRATCH_BAND * reddest, reddest)
    power = smooth(coarse**2, 3 * POINTS_PER_PX, weights=1)
    least = max(SCRATCH_DEPTH**2, SHADOW_POWER**2 * float(np.median(power)))
    return np.maximum(1 - least / np.maximum(power, least), 0)
