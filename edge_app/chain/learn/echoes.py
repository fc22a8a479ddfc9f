"""Echoes of the continuum lamp's burst, far from zero path.

An etalon's ripple is an echo on both sides of zero path, and a ghost is one on either side.
"""

import numpy as np

from edge_app.chain.sensor.grid import POINTS_PER_PX, band_pass
from edge_app.chain.sensor.profile import Profile
from edge_app.chain.smoothing import smooth
from edge_app.chain.windows import fade

# An echo has this many times the usual power over SMOOTHING_PX, and ends where it has the second.
ECHO_POWER, EDGE_POWER, SMOOTHING_PX = 6.0, 2.0, 6.0
# One lower than this share of the burst does no harm.
LEAST_ECHO = 0.002
# It is a scratch if the line lamp shows this share of it too, or if less than the second share of
# its power lies where the lamp has light.
SHADOW_SHARE, IN_BAND_SHARE = 0.5, 0.5
# Nearer to zero path than this, the response's spline has taken it in.
NEAREST_PX = 30.0
# Nothing is learned where the lamp gives less than this share of its brightest light.
FAINT_SHARE = 0.04


def echo_places(
    path_px: np.ndarray, continuum: Profile, shadows: np.ndarray, burst: np.ndarray, reddest: float
) -> np.ndarray:
    """1 where the continuum lamp's profile holds an echo, and 0 elsewhere.

    `shadows` is what the line lamp's table leaves of its profile, and `burst` is 1 near zero path.
    What is coarser than `reddest` cycles a pixel is dust.
    """
    length, contrast = 2 * len(path_px), band_pass(continuum.contrast, reddest, 1.0)
    lamp = smooth(np.abs(np.fft.rfft(contrast * burst, length)), 10)
    far = contrast * (1 - burst)

    def filtered(gain: np.ndarray) -> np.ndarray:
        return np.fft.irfft(np.fft.rfft(far, length) * gain)[: len(far)]

    in_band = filtered(np.minimum(1, 5 * lamp / lamp.max()))
    power = filtered(lamp / lamp.max()) ** 2 / continuum.of_background(continuum.variance**0.5) ** 2
    power = smooth(power, SMOOTHING_PX * POINTS_PER_PX, weights=1)
    power /= np.median(power[burst < 0.5])
    ends = np.flatnonzero(np.diff(power > EDGE_POWER, prepend=False, append=False))
    places = np.zeros(len(far))
    for run in (slice(first, stop) for first, stop in ends.reshape(-1, 2)):
        energy = far[run] @ far[run]
        places[run] = (
            power[run].max() > ECHO_POWER
            and energy > LEAST_ECHO**2 * np.sum((contrast * burst) ** 2)
            and in_band[run] @ in_band[run] > IN_BAND_SHARE * energy
            and shadows[run] @ in_band[run] < SHADOW_SHARE * (in_band[run] @ far[run])
        )
    return np.minimum(1, 2 * smooth(places, SMOOTHING_PX * POINTS_PER_PX / 2))


def echo_kernel(
    path_px: np.ndarray, fringes: np.ndarray, direct: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """What turns the `direct` burst into the rest of `fringes`, as `Calibration.echoes` holds it.

    An echo whose twin would lie off the sensor is taken to have one, as an etalon's has.
    """
    if not places.any():
        return np.zeros(0)
    half = int(np.abs(path_px).max() * POINTS_PER_PX)
    length = 4 * half
    burst = np.fft.rfft(direct, length)
    places = places * fade(2 - np.abs(path_px) / NEAREST_PX)
    rest = np.fft.rfft((fringes - direct) * places, length)
    gain = rest * burst.conj() / (np.abs(burst) ** 2 + (FAINT_SHARE * np.abs(burst).max()) ** 2)
    taps = np.arange(-half, half + 1)
    lag_px = taps / POINTS_PER_PX
    # The division spreads an echo's errors far beyond the echo itself.
    kernel = np.fft.irfft(gain)[taps] * np.interp(lag_px, path_px, np.sqrt(places))
    unseen = (lag_px < path_px[0]) | (lag_px > path_px[-1])
    return np.where(unseen, kernel[::-1], kernel)
