"""The phase that the continuum lamp's burst shows, before any wavelength is known."""

from dataclasses import dataclass

import numpy as np

from edge_app.chain.sensor.grid import POINTS_PER_PX
from edge_app.chain.sensor.profile import Profile
from edge_app.chain.windows import fade

FREQUENCY = np.linspace(0, 1, 401)
# Ghosts and a short window leave this error however bright the lamp is, in radians; and the
# window spreads this share of the brightest light everywhere.
LEAST_ERROR_RAD, SPREAD_SHARE = 0.04, 0.005
# A phase less sure than the first is taken from its neighbours. None is less sure than the second.
USABLE_RAD, UNKNOWN_RAD = 0.3, 1.5


@dataclass(frozen=True, eq=False)
class BurstPhase:
    """Along FREQUENCY, in cycles a pixel."""

    phase_rad: np.ndarray
    sd_rad: np.ndarray

    def at(self, frequency: np.ndarray) -> np.ndarray:
        return np.interp(frequency, FREQUENCY, self.phase_rad)

    def sd(self, frequency: np.ndarray) -> np.ndarray:
        return np.interp(frequency, FREQUENCY, self.sd_rad)


def burst_phase(path_px: np.ndarray, profile: Profile, reach: float, limit: float) -> BurstPhase:
    """The phase about the burst's centre, where `path_px` is 0, up to the frequency `limit`."""
    near = np.abs(path_px) < reach / 2
    window = fade(2 * np.abs(path_px[near]) / reach)
    waves = np.exp(-2j * np.pi * np.outer(FREQUENCY, path_px[near]))
    transform = waves @ (profile.fringes[near] * window)
    size = np.abs(transform) + 1e-12
    noise = np.sqrt(np.sum(window**2 * profile.variance[near]) * POINTS_PER_PX / 2)
    sd = np.hypot(LEAST_ERROR_RAD, (noise + SPREAD_SHARE * size.max()) / size)
    sd[FREQUENCY + 2 / reach > limit] = np.inf  # the window mixes these with their aliases
    sure = sd <= max(USABLE_RAD, sd.min())
    phase = np.interp(FREQUENCY, FREQUENCY[sure], np.unwrap(np.angle(transform[sure])))
    return BurstPhase(phase, np.where(sure, sd, UNKNOWN_RAD))
