"""A sensor's defects, and a stack's mean along the fringes once they are taken out."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from edge_app.chain.sensor.grid import POINTS_PER_PX
from edge_app.chain.smoothing import smooth
from edge_app.chain.windows import fade

# The background is what a Gaussian this wide keeps; fringes are at most 20 pixels apart.
BACKGROUND_PX = 12.0


@dataclass(frozen=True, eq=False)
class SensorDefects:
    """What each pixel adds to the light, and how it scales it."""

    dark: np.ndarray
    flat: np.ndarray
    """1 on average, and 0 for a pixel that is not to be used."""
    nonlinearity: float
    """Counts c above the dark stand for light c (1 + nonlinearity c)."""
    column_variance: float = 0.0
    """What `dark` leaves unknown of each column's offset. No number of frames averages it away."""
    mosaic: bool = False
    """It is a colour sensor, and `flat` is 1 on average over each colour."""


@dataclass(frozen=True, eq=False)
class Profile:
    """The mean along each fringe, in counts, at the projector's `position_px`."""

    fringes: np.ndarray
    background: np.ndarray
    variance: np.ndarray
    """Of a mean over one pixel's worth of position, from the scatter along the fringes."""
    passing_variance: np.ndarray
    """The part of `variance` that changes from frame to frame."""
    pixel_variance: float
    """Of a typical pixel of the averaged frame."""
    saturated: bool
    stray_fringe_power: float
    """The mean square of fringes that the geometry does not follow, beyond chance."""
    by_colour: np.ndarray
    """Fringes and background together, shaped (colours, points)."""
    unevenness: float
    """The variance of the light along the fringes, in counts squared."""

    @property
    def level(self) -> float:
        return float(self.background.mean())

    def of_background(self, counts: np.ndarray) -> np.ndarray:
        return counts / np.maximum(self.background, 1e-6)

    @property
    def contrast(self) -> np.ndarray:
        return self.of_background(self.fringes)

    def unshadowed(self, error: np.ndarray) -> "Profile":
        """As if the flat field had been higher by this share at each point."""
        light = (self.fringes + self.background) / np.maximum(1 + error, 0.1)
        return replace(self, fringes=light - self.background)


def background_of(values: np.ndarray) -> np.ndarray:
    """What is left of a profile without its fringes. Its ends fade in, or fringes would leak."""
    weights, total = _background_weights(len(values))
    return smooth(values * weights, BACKGROUND_PX * POINTS_PER_PX, weights=1) / total


@lru_cache(maxsize=2)
def _background_weights(count: int) -> tuple[np.ndarray, np.ndarray]:
    sigma = BACKGROUND_PX * POINTS_PER_PX
    inward = np.minimum(np.arange(count), np.arange(count)[::-1])
    weights = 1 - fade(inward / (2 * sigma))
    return weights, smooth(weights, sigma, weights=1)
