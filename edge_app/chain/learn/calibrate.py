"""Learning an instrument from a dark, a line lamp and a continuum lamp."""

from dataclasses import dataclass, replace

import numpy as np

from edge_app.chain.calibration import RAMAN_NM, Calibration
from edge_app.chain.learn import checks
from edge_app.chain.learn.axis.burst import burst_phase
from edge_app.chain.learn.axis.lines import (
    LampFit,
    fit_lamp,
    fit_nonlinearity,
    scratched,
    shadows,
    shadows_near_zero,
)
from edge_app.chain.learn.axis.pattern import LampRecord, LinePattern
from edge_app.chain.learn.checks import Residuals
from edge_app.chain.learn.dark import learn_dark
from edge_app.chain.learn.echoes import echo_kernel, echo_places
from edge_app.chain.learn.flat import blurred, find_burst, learn_flat, near_burst, rough_sensor
from edge_app.chain.learn.fringes import find_fringes, run_along_rows
from edge_app.chain.learn.lamps import LAMPS
from edge_app.chain.learn.response import RANGE_CM1, LampSpectrum, learn_response
from edge_app.chain.sensor.geometry import Geometry
from edge_app.chain.sensor.grid import band_pass
from edge_app.chain.sensor.mosaic import is_mosaic
from edge_app.chain.sensor.profile import Profile, SensorDefects
from edge_app.chain.sensor.projection import Projector
from edge_app.chain.sensor.stack import Stack
from edge_app.chain.transform import longest_path_cm
from edge_app.chain.windows import line_width
from refdb.units import to_cm1

# Dividing out a contrast lower than this would add more noise than resolution.
MIN_CONTRAST = 0.15
# A scratch that takes the first share of the light is mended, if the lamp explains the second.
DEEP_SCRATCH, LIKELY_LAMP = 0.08, 0.5


@dataclass(frozen=True, eq=False)
class CalibrationResult:
    calibration: Calibration
    residuals: Residuals
    warnings: tuple[str, ...] = ()
    """What the calibration cannot serve or vouch for, each with its remedy."""


def calibrate(
    dark: Stack,
    lines: Stack,
    continuum: Stack,
    *,
    lamp: str = "hg",
    continuum_cm1: LampSpectrum | None,
    exposure_ms: float,
) -> CalibrationResult:
    """Calibrate, or raise FringeidError with the reason why these frames will not do.

    The stacks share one shape, (rows, columns), in counts. `continuum_cm1` is the continuum lamp's
    density per cm-1 on an ascending wavenumber axis. The chain extends Golyak and Esakov (2012).
    """
    checks.check_frames(dark, lines, continuum)
    mosaic = is_mosaic(continuum.mean() - dark.mean())
    transposed = run_along_rows(lines.mean() - dark.mean(), mosaic=mosaic)
    if transposed:
        dark, lines, continuum = (_turned(stack) for stack in (dark, lines, continuum))
    checks.check_size(dark.total.shape)
    black = learn_dark(dark)
    rough = rough_sensor(continuum, black)
    geometry, fringe_px = find_fringes(lines.mean() - rough.dark, rough)

    projector = Projector(geometry, rough)
    burst = projector.project(continuum)
    centre, reach = find_burst(projector.position_px, burst)
    own = near_burst(projector.position_px - centre, reach)
    sensor = learn_flat(continuum, projector, burst, own, 0.0)
    projector = Projector(geometry, sensor)
    burst = _unaliased(projector, continuum)
    record, fit = _fit_lines(projector, projector.project(lines), burst, centre, reach, lamp)
    sensor = blurred(sensor, fit_nonlinearity(record, fit, 2**dark.bit_depth))

    # From here on, position counts even steps of path from the burst's centre.
    geometry, pattern = _evened(geometry, fit.pattern, centre), fit.pattern.evened()
    sensor, echoes_at = _final_flat(lines, continuum, record, geometry, sensor, pattern, reach)
    projector = Projector(geometry, sensor)
    position, burst = projector.position_px, _unaliased(projector, continuum)
    contrast = np.maximum(pattern.envelope(position), MIN_CONTRAST)
    response = learn_response(
        position,
        burst.fringes / contrast,
        burst.variance / contrast**2,
        reach=reach,
        step_nm=pattern.step_nm,
        dispersion=pattern.dispersion,
        frequency_limit=projector.frequency_limit,
        lamp=continuum_cm1,
    )
    path_px = position - response.zero_position
    places = np.interp(position, *echoes_at)
    path_cm = longest_path_cm(path_px, pattern.step_nm, pattern.dispersion)
    raman_sd = float(pattern.axis_sd_cm1(to_cm1(np.array(RAMAN_NM))).max())
    residuals = Residuals(
        fringe_px, fit.error_cm1, int(fit.seen.sum()), fit.explained, response.error, raman_sd
    )
    calibration = Calibration(
        bit_depth=dark.bit_depth,
        exposure_ms=exposure_ms,
        black_level=black.black_level,
        read_noise=black.read_noise,
        sensor=sensor,
        geometry=geometry,
        path_nm=pattern.step_nm,
        zero_position=response.zero_position,
        contrast=np.interp(np.linspace(position[0], position[-1], 129), position, contrast),
        wavenumber_cm1=response.wavenumber_cm1,
        response=response.response,
        phase_rad=response.phase_rad,
        resolution_cm1=line_width("boxcar") / path_cm,
        dispersion=pattern.dispersion,
        echoes=echo_kernel(path_px, burst.fringes / contrast, response.burst, places),
        transposed=transposed,
        axis_sd_cm1=raman_sd,
    )
    checks.check_residuals(residuals, calibration, response)
    doubts = checks.doubts(
        calibration, response, pattern, LAMPS[lamp], projector.raster_share, fit.explained
    )
    return CalibrationResult(calibration, residuals, tuple(doubts))


def _fit_lines(
    projector: Projector, lines: Profile, burst: Profile, centre: float, reach: float, lamp: str
) -> tuple[LampRecord, LampFit]:
    """A scratch near zero path spoils the burst's phase, so the fit is made again without it."""
    path_px = projector.position_px - centre

    def record_of(lines: Profile, burst: Profile) -> LampRecord:
        phase = burst_phase(path_px, burst, reach, projector.frequency_limit)
        return LampRecord(projector, lines, centre, phase)

    record = record_of(lines, burst)
    checks.check_record(record, lamp)
    fit = fit_lamp(record, LAMPS[lamp])
    error = shadows(record, fit.pattern)
    error *= scratched(error, _reddest(fit.pattern)) * near_burst(path_px, reach)
    if error.min() < -DEEP_SCRATCH and fit.explained > LIKELY_LAMP:
        record = record_of(lines.unshadowed(error), burst.unshadowed(error))
        fit = fit_lamp(record, LAMPS[lamp])
    checks.check_lamp(record, lamp, fit)
    return record, fit


def _reddest(pattern: LinePattern) -> float:
    """The frequency of the coarsest fringes that any light can make, in cycles a pixel."""
    return RANGE_CM1[0] * pattern.step_nm * 1e-7


def _final_flat(
    lines: Stack,
    continuum: Stack,
    record: LampRecord,
    geometry: Geometry,
    sensor: SensorDefects,
    pattern: LinePattern,
    reach: float,
) -> tuple[SensorDefects, tuple[np.ndarray, np.ndarray]]:
    """The sensor, with the lamp's echoes kept out of its flat field and scratches put into it;
    and positions, with 1 at each that holds an echo."""

    def shadows_under(projector: Projector) -> np.ndarray:
        return shadows(LampRecord(projector, projector.project(lines), 0.0, record.phase), pattern)

    projector = Projector(geometry, sensor)
    position, burst = projector.position_px, projector.project(continuum)
    near = near_burst(position, reach)
    first_shadows = shadows_under(projector)
    reddest = _reddest(pattern)
    places = echo_places(position, burst, first_shadows, near, reddest)
    sensor = learn_flat(continuum, projector, burst, np.maximum(near, places), reddest)
    projector = Projector(geometry, sensor)
    scratch = np.interp(projector.position_px, position, scratched(first_shadows, reddest))
    error = shadows_near_zero(
        projector.position_px, shadows_under(projector), reach, scratch, pattern
    )
    sensor = replace(sensor, flat=sensor.flat * (1 + projector.paint(error)))
    return sensor, (position, np.maximum(near, places) * places.any())


def _turned(stack: Stack) -> Stack:
    view = stack.transposed()
    return replace(view, total=view.total.copy(), clipped=view.clipped.copy())


def _evened(geometry: Geometry, pattern: LinePattern, centre: float) -> Geometry:
    rows, columns = geometry.outline()
    position = pattern.even_path(geometry.position(rows, columns) - centre)
    return Geometry.through(geometry.shape, rows, columns, position)


def _unaliased(projector: Projector, stack: Stack) -> Profile:
    """The profile without the aliases of an untilted sensor, which no lamp's spectrum explains."""
    profile = projector.project(stack)
    if projector.frequency_limit > 0.5:
        return profile
    return replace(profile, fringes=band_pass(profile.fringes, 0.0, projector.frequency_limit))
