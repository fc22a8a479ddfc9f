"""The sources' own light that reaches the spectrometer, and light from the room."""

import numpy as np

from edge_app.chain.calibration import Calibration
from edge_app.chain.corrections.leak import LineWindow
from edge_app.chain.spectrum import Optics
from refdb.units import to_cm1, to_nm

# A green laser is pumped by a diode near 808 nm, and doubles a line at 1064 nm. Each is sought
# between these wavelengths, and spreads over this many cm-1.
PUMP_LINES = ((795.0, 820.0, 30.0), (1055.0, 1072.0, 10.0))
# The 280 nm LED's light falls by a factor e over this many nm, from 290 to 310 nm, by P. J.
# Aphalo's measurement (photobiologyLEDs). It is fitted up to the second, over the third at least.
LED, LED_TAIL_NM, LED_FIT_NM, LEAST_FIT_NM = "280", 5.0, 322.0, 14.0
# Nearer to its peak than this, the LED's light falls more slowly, and no spectrum is read.
LED_TAIL_FROM_NM = 289.0
# The tail is believed at this many sigma, and this share of the light where the fit starts.
TAIL_SIGMA, TAIL_SHARE = 5.0, 0.3
# LEDs differ, and the response is poorly known on a filter's edge: the tail may be this far out.
TAIL_ERROR = 1.5
# Behind dispersive optics the LED's peak, beyond the calibrated range, has the wrong phase. It then
# swings to both signs up to this wavelength, and dies away over this many nm.
LED_REACH_NM, LED_FADE_NM = 335.0, 12.0
# The green laser excites nothing this far to the blue of itself (490 nm).
ANTI_STOKES_CM1 = 20400.0
# Light there that is not the sample's spoils a scan at this share of the whole.
BLUE_SHARE = 0.25


def pump_searches(calibration: Calibration) -> list[LineWindow]:
    step_cm = calibration.path_nm * 1e-7
    searches = []
    for first, last, width in PUMP_LINES:
        lowest, highest = calibration.frequency(to_cm1(np.array([last, first]))) / step_cm
        searches.append(LineWindow(lowest, highest, width, phase_known=False))
    return searches


def led_tail(optics: Optics, intensity: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """What of a spectrum under 280 nm is the LED's own light, scattered by a white sample.

    The tail falls far faster than any fluorescence, which a parabola follows over this range.
    """
    nm = to_nm(optics.wavenumber_cm1)
    under = (nm < LED_FIT_NM) & (
        optics.response > 0.3 * np.interp(-LED_FIT_NM, -nm, optics.response)
    )
    under &= nm > LED_TAIL_FROM_NM
    if not under.any() or np.ptp(nm[under]) < LEAST_FIT_NM:
        return np.zeros(len(nm))
    beyond = (np.maximum(nm, LED_TAIL_FROM_NM) - nm[under].min()) / LED_TAIL_NM
    basis = np.column_stack([np.exp(-beyond), np.vander(beyond, 3)])
    weighted = basis[under] / noise[under, None]
    covariance = np.linalg.inv(weighted.T @ weighted)
    fit = covariance @ weighted.T @ (intensity / noise)[under]
    points_per_line = optics.resolution_cm1 / (optics.wavenumber_cm1[1] - optics.wavenumber_cm1[0])
    sd = np.sqrt(covariance[0, 0] * 1.5 * points_per_line)
    believed = fit[0] > max(TAIL_SIGMA * sd, TAIL_SHARE * (fit[0] + fit[-1]))
    return basis[:, 0] * fit[0] * believed


def misphased_led(optics: Optics, intensity: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The size of the LED's light that no tail describes. Light below zero gives it away."""
    nm = to_nm(optics.wavenumber_cm1)
    near = (nm > LED_TAIL_FROM_NM) & (nm < LED_REACH_NM) & np.isfinite(noise)
    if not (intensity[near] < -TAIL_SIGMA * noise[near]).any():
        return np.zeros(len(nm))
    fading = np.exp(-np.maximum(nm - LED_REACH_NM, 0) / LED_FADE_NM)
    return TAIL_ERROR * np.abs(intensity[near]).max() * fading


def has_blue_light(detected: np.ndarray, noise: float, optics: Optics) -> bool:
    """Whether much of the light lies where the green laser cannot have put it."""
    axis = optics.wavenumber_cm1
    blue = detected[axis > ANTI_STOKES_CM1]
    points_per_cell = 2 * optics.resolution_cm1 / (axis[1] - axis[0])
    chance = 8 * noise * np.sqrt(len(blue) * points_per_cell)
    return bool(blue.sum() > max(chance, BLUE_SHARE * detected.sum()))
