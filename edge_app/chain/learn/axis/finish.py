"""The line lamp's last fit, which fixes the wavenumber axis and says how sure that is."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from edge_app.chain.learn.axis.pattern import (
    DISPERSION,
    FREE_SD_CM1,
    RATIOS,
    LampRecord,
    LinePattern,
    refined,
)
from edge_app.chain.sensor.grid import POINTS_PER_PX
from edge_app.chain.smoothing import smooth

# A scratch or a phosphor spoils the record over about this many pixels.
BLEMISH_PX = 6.0
# What a table misses lies in a few lines and not at random, so it errs this many times as much.
MISFIT_FACTOR = 2.0
# A first term below this is a glass's, not a crystal's. The ratios then span those of fused silica
# and crown glass, and are given here with their spreads.
MOST_IN_GLASS = 0.02
GLASS_RATIOS, GLASS_SPREAD = (0.034, 0.0026, -0.067), (0.005, 0.0012, 0.01)
# Mirrors have no dispersion. As often, ill-matched plates leave a first term of about this size.
TRACE = 0.002
# Dispersion is believed at this many sigma. Less would only bend the axis beyond the last line.
DISPERSION_SIGMA = 3.0
ROUNDS = 12
# Noise reaches this many times its median height in a transform, which is padded this many times.
CHANCE_HEIGHT, PADDING = 3.0, 4


def finished(pattern: LinePattern, record: LampRecord) -> LinePattern:
    """Fitted with the error that the table has shown, and without a dispersion that is noise."""
    model = pattern.model(record)
    every, error = np.arange(len(record.path_px)), _table_error(record.contrast - model, record)
    pattern = _with_crowded_lines_loosened(pattern, record, model, error)
    if abs(pattern.parameters[DISPERSION]) < MOST_IN_GLASS:
        parameters, expected, spread = np.array(
            [pattern.parameters, pattern.expected, pattern.spread]
        )
        parameters[RATIOS] = expected[RATIOS] = GLASS_RATIOS
        spread[RATIOS] = GLASS_SPREAD
        pattern = replace(pattern, parameters=parameters, expected=expected, spread=spread)
    bent = refined(pattern, record, every, error, ROUNDS)
    assert bent.covariance is not None
    first, variance = bent.parameters[DISPERSION], bent.covariance[DISPERSION, DISPERSION]
    if first**2 > DISPERSION_SIGMA**2 * variance:
        return bent
    parameters, spread = bent.parameters.copy(), bent.spread.copy()
    parameters[DISPERSION] = spread[DISPERSION] = 0
    plain = refined(
        replace(bent, parameters=parameters, spread=spread), record, every, error, ROUNDS
    )
    assert plain.covariance is not None
    # The dispersion that the lamp could not rule out stays in the uncertainty.
    along = bent.covariance[DISPERSION] / variance
    unknown = np.outer(along, along) * _unseen_square(first, variance)
    return replace(plain, covariance=plain.covariance + unknown)


def _table_error(left: np.ndarray, record: LampRecord) -> np.ndarray:
    """What the pattern leaves at each point beyond the noise, and nowhere less than is usual."""
    excess = left**2 - record.sigma**2 / POINTS_PER_PX
    local = smooth(excess, BLEMISH_PX * POINTS_PER_PX, weights=1)
    least = max(float(np.median(local)), 1e-6 * record.contrast.var())
    return MISFIT_FACTOR * np.sqrt(np.maximum(local, least))


def _with_crowded_lines_loosened(
    pattern: LinePattern, record: LampRecord, model: np.ndarray, error: np.ndarray
) -> LinePattern:
    """Light that the table lacks, such as an alias, moves a line that it lies beside: by up to
    its share of that line's height, in line widths."""
    weight = np.hanning(len(model)) / np.hypot(record.sigma, error)
    length = PADDING * len(model)
    light, left = (
        np.abs(np.fft.rfft(each * weight, length)) for each in (model, record.contrast - model)
    )
    beside = maximum_filter1d(left, 4 * PADDING + 1) - CHANCE_HEIGHT * np.median(
        left[: length // 4]
    )
    at = np.rint(pattern.frequency / POINTS_PER_PX * length).astype(int)
    share = np.maximum(beside[at], 0) / np.maximum(light[at], 1e-12)
    width_cm1 = 0.5 / (pattern.longest_px * pattern.step_nm * 1e-7)
    sd = np.hypot(pattern.place_sd_cm1, np.minimum(share, 1) * width_cm1)
    return replace(
        pattern, place_sd_cm1=np.where(pattern.is_ruler, sd.clip(0, FREE_SD_CM1 / 2), sd)
    )


def _unseen_square(first: float, variance: float) -> float:
    """The mean square of the true first term, which is 0 or a trace, given this measurement."""
    share = TRACE**2 / (TRACE**2 + variance)
    odds = np.sqrt(1 - share) * np.exp(share * first**2 / (2 * variance))
    return float(odds / (1 + odds) * ((share * first) ** 2 + share * variance))
