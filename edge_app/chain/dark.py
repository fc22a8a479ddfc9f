"""Subtracting a scan's own dark without adding its noise."""

from dataclasses import dataclass

import numpy as np

from edge_app.chain.grid import POINTS_PER_PX
from edge_app.chain.projection import Profile
from edge_app.chain.stack import Stack

# A frequency of the dark with this many times the noise's power is a pattern: e^-12 by chance.
PATTERN_POWER = 12.0
# Light in the dark shows as fringes: a point this many sigma high, or this much power in all.
BURST_SIGMA, EXCESS_POWER = 6.0, 2.0


@dataclass(frozen=True, eq=False)
class DarkChange:
    """How a scan's dark differs from the calibration's, along the fringes."""

    fringes: np.ndarray
    background: np.ndarray
    variance: np.ndarray
    """What subtracting it adds; negative where it removes a fixed pattern's scatter."""
    light: float
    """The level of light that reached the sensor with the sources off, in counts."""


def dark_change(stack: Stack, profile: Profile, full_scale: int) -> DarkChange:
    """Keep of a dark's profile only what is more than noise.

    A dark of a few frames, subtracted whole, would cap a long scan at those few frames' noise.
    """
    z = profile.fringes / np.sqrt(profile.variance)
    has_fringes = np.abs(z).max() > BURST_SIGMA or np.mean(z**2) > EXCESS_POWER
    if has_fringes and profile.level > full_scale / 1000:
        return DarkChange(profile.fringes, profile.background, profile.variance, profile.level)

    # The share of the pixels' scatter that stays from frame to frame is worth subtracting.
    gain = 0.0
    if stack.frame_noise is not None:
        gain = max(0.0, 1 - stack.frame_noise**2 / stack.frames / profile.pixel_variance)
    transform = np.fft.rfft(profile.fringes)
    pattern = np.abs(transform) ** 2 > PATTERN_POWER * POINTS_PER_PX * profile.variance.sum()
    fringes = np.fft.irfft(transform * np.where(pattern, 1, gain), len(z))
    return DarkChange(fringes, profile.background, -(gain**2) * profile.variance, 0.0)
