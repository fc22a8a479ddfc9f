"""Placing a leak that bands crowd, as they do on a sensor of low resolution.

Nothing but smooth light lies to the blue of the laser, and the filter leaves a gap to its red. So
the line is fitted there by generalised least squares, with the bands beyond the gap as noise.
"""

from collections.abc import Callable

import numpy as np

from edge_app.chain.windows import fade, side_weights

# The sample's light is taken to begin this far from the laser, in cm-1. It seldom begins nearer.
GAP_CM1 = 140.0
# The spectrum is read at this many independent points to either side, and the line is tried at
# this many places.
SIDE_CELLS, TRIALS = 6, 33
# The bands that stand for the sample's light lie this share of such a step apart.
BAND_CELLS = 0.25
# The line shape holds to this share of the light nearby.
SHAPE_ERROR = 0.002
# A multimode laser, or an error of the contrast, widens the line by about this share.
WIDENING = 0.02
# The line is believed at this many sigma, and if the fit leaves this little for each point.
SIGNIFICANCE, MOST_MISFIT = 6.0, 2.0


def place_by_flank(
    path_cm: np.ndarray,
    signal: np.ndarray,
    variance: np.ndarray,
    lowest: float,
    highest: float,
    phase_rad: Callable[[np.ndarray], np.ndarray],
) -> tuple[float, float, float] | None:
    """The line's frequency, its standard deviation and the height of its fringes; or None.

    The arguments are those of `find_leak`, and the frequencies are in cycles a cm.
    """
    short, longest = sorted((-path_cm[0], path_cm[-1]))
    long_side = 1 if path_cm[-1] == longest else -1
    weight = side_weights(path_cm * long_side, short) * fade(np.abs(path_cm) / longest)
    cell = 1 / (2 * longest)
    side = SIDE_CELLS + int((highest - lowest) / 2 / cell)
    cells = np.arange(-side, side + 1.0)
    middle = (lowest + highest) / 2
    frequency = middle + cells * cell
    angle = 2 * np.pi * np.outer(frequency, path_cm) + phase_rad(frequency)[:, None]
    waves = np.cos(angle.astype(np.float32)) * (2 * weight / weight.sum())
    seen = waves @ signal
    size = np.abs(seen)
    near = np.sqrt(_shape(np.subtract.outer(cells, cells) / 3) ** 2 @ size**2)
    noise = (waves * variance) @ waves.T + np.diag((SHAPE_ERROR * near) ** 2)
    smooth = np.vander(cells / side, 3) * size[-SIDE_CELLS // 2 :].max()
    noise += smooth @ smooth.T

    trials = (np.linspace(lowest, highest, TRIALS) - middle) / cell
    bands = np.arange(-side - 4, side, BAND_CELLS)
    shapes = (
        BAND_CELLS**0.5 * _shape(np.subtract.outer(cells, bands)) * np.interp(bands, cells, near)
    )
    beyond_gap = np.subtract.outer(trials - GAP_CM1 / cell, bands) / BAND_CELLS + 1
    crowd = (shapes * beyond_gap.clip(0, 1)[:, None] ** 2) @ shapes.T
    apart = np.subtract.outer(cells, trials).T
    line = _shape(apart)
    wider = np.diff(line, 2, prepend=0, append=0) * np.interp(trials, cells, size)[:, None]
    wider *= WIDENING
    covariance = noise + crowd + wider[:, None] * wider[..., None]
    both = np.stack([line, np.broadcast_to(seen, line.shape)], axis=2)
    products = both.swapaxes(1, 2) @ np.linalg.solve(covariance, both)
    certainty, pull, power = products[:, 0, 0], products[:, 0, 1], products[:, 1, 1]
    misfit = power - np.maximum(pull, 0) ** 2 / certainty
    cost = misfit + np.linalg.slogdet(covariance)[1] + np.log(certainty)
    best = int(np.argmin(cost))
    chance = np.exp((cost[best] - cost) / 2)
    at = np.average(trials, weights=chance)
    sd = np.sqrt(np.average((trials - at) ** 2, weights=chance) + (trials[1] - trials[0]) ** 2 / 12)
    stands_out = pull[best] > SIGNIFICANCE * np.sqrt(certainty[best])
    if not stands_out or misfit[best] > MOST_MISFIT * len(cells) or not 0 < best < TRIALS - 1:
        return None
    return float(middle + at * cell), float(sd * cell), float(pull[best] / certainty[best])


def _shape(cells: np.ndarray) -> np.ndarray:
    """Of a line under Hann's window."""
    return np.sinc(cells) + (np.sinc(cells - 1) + np.sinc(cells + 1)) / 2
