"""The zero path difference, phase and response, from the continuum lamp's burst of fringes."""

from dataclasses import dataclass

import numpy as np
from scipy import constants
from scipy.interpolate import BSpline

from edge_app.chain.dispersion import fringe_frequency, fringe_wavenumber
from edge_app.chain.sensor.grid import POINTS_PER_PX
from edge_app.chain.sensor.profile import BACKGROUND_PX
from edge_app.errors import FringeidError

# No silicon sensor behind glass sees beyond this range (1100 to 250 nm).
RANGE_CM1 = (9090.0, 40000.0)
# The response is a spline with knots this far apart, and as smooth as the data allow.
KNOT_CM1 = 700.0
# The range ends where the response falls below this share of its peak or is less sure than this,
# or where the lamp gives less than this share of its highest density.
MIN_RESPONSE, MAX_RESPONSE_ERROR, MIN_LAMP = 0.05, 0.15, 0.005
# It keeps the light beyond the lamp's file from growing to cancel that within.
BEYOND_RIDGE = 1e-4
# Tungsten barely glows below the first, and melts at the second.
FILAMENT_K = (1800.0, 3700.0)
SECOND_RADIATION_CM_K = 100 * constants.h * constants.c / constants.k
TOO_COARSE = "the pixels are too coarse for bluer light's fringes"

LampSpectrum = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Response:
    wavenumber_cm1: np.ndarray
    response: np.ndarray
    phase_rad: np.ndarray
    zero_position: float
    error: float
    """The response's typical relative standard deviation."""
    explained: float
    """The share of the burst's power."""
    burst: np.ndarray
    """The fitted fringes, at every position."""
    blue_end: str
    """What ends the range in the blue, as a clause."""


def halogen_spectrum(kelvin: float) -> LampSpectrum:
    """A filament of this colour temperature, by Planck's law, as energy per cm-1."""
    if not FILAMENT_K[0] <= kelvin <= FILAMENT_K[1]:
        raise FringeidError(
            f"no filament glows at {kelvin:g} K: give a halogen lamp's colour temperature, from "
            f"{FILAMENT_K[0]:.0f}K to {FILAMENT_K[1]:.0f}K, or any other lamp's spectrum as a file"
        )
    axis = np.arange(RANGE_CM1[0] - 100, RANGE_CM1[1] + 100, 20.0)
    return axis, axis**3 / np.expm1(SECOND_RADIATION_CM_K * axis / kelvin)


def learn_response(
    position_px: np.ndarray,
    fringes: np.ndarray,
    variance: np.ndarray,
    *,
    reach: float,
    step_nm: float,
    dispersion: np.ndarray,
    frequency_limit: float,
    lamp: LampSpectrum | None,
) -> Response:
    """Fit the burst, near position 0, as the lamp's spectrum times a smooth complex response.

    Without `lamp` only the phase and the range can be learned, and the response is left flat.
    """
    ends = np.array([1 / (1.5 * BACKGROUND_PX), frequency_limit])
    lowest, highest = fringe_wavenumber(ends, step_nm, dispersion).clip(*RANGE_CM1)
    axis = np.arange(lowest, highest, 20.0)
    frequency = fringe_frequency(axis, step_nm, dispersion)
    density = np.ones(len(axis)) if lamp is None else _on_axis(lamp, axis)
    knots = np.arange(axis[0] - 3 * KNOT_CM1, axis[-1] + 4 * KNOT_CM1, KNOT_CM1)
    splines = BSpline.design_matrix(axis, knots, 3).toarray()
    count = splines.shape[1]
    # The lamp may shine on beyond its file, or may not. That light gets splines of its own.
    unknown = (
        np.zeros(len(axis), bool) if lamp is None else (axis < lamp[0][0]) | (axis > lamp[0][-1])
    )
    beyond = splines[:, splines[unknown].any(axis=0)] * unknown[:, None]

    around = np.abs(position_px) < 2 * reach
    angle = (2 * np.pi * np.outer(position_px[around], frequency)).astype(np.float32)
    cos, sin = np.cos(angle), -np.sin(angle)
    inside = splines * density[:, None]
    columns = np.hstack([cos @ inside, sin @ inside, cos @ beyond, sin @ beyond])
    near = np.abs(position_px) < reach
    weight = 1 / np.sqrt(variance[near] * POINTS_PER_PX)
    design, data = columns[near[around]] * weight[:, None], fringes[near] * weight
    solution, covariance = _smoothest_fit(design, data, count)
    burst = np.zeros(len(fringes))
    burst[around] = columns @ solution
    gain = splines @ (solution[:count] + 1j * solution[count : 2 * count])
    covariance = covariance[: 2 * count, : 2 * count]
    spread = (covariance[:count, :count] + covariance[count:, count:]) / 2
    error = np.sqrt(np.sum(splines @ spread * splines, axis=1)) / np.maximum(np.abs(gain), 1e-300)

    size, detected = np.abs(gain), np.abs(gain) * density
    sure = (error < MAX_RESPONSE_ERROR) & (density > MIN_LAMP * density.max())
    usable = _run_around(sure & (size > MIN_RESPONSE * size[sure].max(initial=0)), detected)
    blue_end = _blue_end(usable.stop, unknown, density)
    axis, frequency, gain, detected = (a[usable] for a in (axis, frequency, gain, detected))
    # Zero path is where the light as a whole is in step: no slope is left in its phase.
    phase = np.unwrap(np.angle(gain))
    slope = np.polyfit(frequency, phase, 1, w=detected)[0]
    return Response(
        wavenumber_cm1=axis,
        response=np.ones(len(axis)) if lamp is None else np.abs(gain) / np.abs(gain).max(),
        phase_rad=phase - slope * frequency,
        zero_position=float(-slope / (2 * np.pi)),
        error=float(np.median(error[usable])),
        explained=float(1 - np.sum((design @ solution - data) ** 2) / (data @ data)),
        burst=burst,
        blue_end=blue_end,
    )


def _blue_end(stop: int, unknown: np.ndarray, density: np.ndarray) -> str:
    if stop == len(density):
        return TOO_COARSE
    if unknown[stop]:
        return "the continuum lamp's file ends there"
    if density[stop] < 10 * MIN_LAMP:
        return "the continuum lamp gives too little bluer light, as a halogen lamp does"
    return "the optics or the sensor pass too little bluer light"


def _on_axis(lamp: LampSpectrum, axis: np.ndarray) -> np.ndarray:
    """The lamp's density, 1 at its highest, and 0 beyond its file."""
    density = np.maximum(np.interp(axis, *lamp, left=0, right=0), 0)
    if not density.any():
        raise FringeidError(
            "the continuum lamp's spectrum has no light in this instrument's range: "
            "check the file's unit"
        )
    return density / density.max()


def _smoothest_fit(
    design: np.ndarray, data: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Penalised least squares, and its covariance; the penalty is the likeliest one.

    The first `count` columns make one smooth curve, and so do the next. Any others are free.
    """
    bend = np.kron(np.eye(2), np.diff(np.eye(count), 3, axis=0))
    gram, moment = design.T @ design, design.T @ data
    unit, free = np.trace(gram[: 2 * count, : 2 * count]) / (2 * count), len(gram) - 2 * count
    penalty = np.pad(bend.T @ bend + 1e-9 * np.eye(2 * count), (0, free)) * unit
    gram += np.diag(np.pad(np.full(free, BEYOND_RIDGE * unit), (2 * count, 0)))
    freedom = len(data) / POINTS_PER_PX

    def misfit(strength: float) -> float:
        return float(data @ data - moment @ np.linalg.solve(gram + strength * penalty, moment))

    def cost(strength: float) -> float:
        volume = np.linalg.slogdet(gram + strength * penalty)[1] - len(bend) * np.log(strength)
        return freedom * np.log(max(misfit(strength), 1e-12)) + volume

    strength = min(np.logspace(-5, 4, 37), key=cost)
    inverse = np.linalg.inv(gram + strength * penalty)
    return inverse @ moment, inverse * max(1.0, misfit(strength) / freedom)


def _run_around(usable: np.ndarray, light: np.ndarray) -> slice:
    """The unbroken run of usable points that holds the brightest of them."""
    peak = int(np.argmax(light * usable))
    gaps = np.flatnonzero(~usable)
    run = slice(gaps[gaps <= peak].max(initial=-1) + 1, gaps[gaps >= peak].min(initial=len(usable)))
    if run.stop - run.start < 50:
        raise FringeidError(
            "the continuum lamp's fringes are too faint to give the response: "
            "use more light or more frames"
        )
    return run
