"""Learning the instrument from a calibration capture, and storing what was learned."""

import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from edge_app.analysis.lines.blend import Blend, split_blend
from edge_app.analysis.lines.reference import spectrum_samples
from edge_app.chain.calibration import Calibration
from edge_app.chain.interferogram import Interferogram
from edge_app.chain.learn.calibrate import calibrate
from edge_app.chain.learn.checks import Residuals
from edge_app.chain.learn.lamps import LAMPS, Lamp
from edge_app.chain.learn.response import LampSpectrum, halogen_spectrum
from edge_app.chain.sensor.stack import Stack, Stacker
from edge_app.chain.spectrometer import Spectrometer
from edge_app.chain.spectrum import SourceSpectrum
from edge_app.errors import FringeidError, Warn, about
from edge_app.home.calibrations import load_calibration, store_calibration
from edge_app.home.capture import CONTINUUM, DARK, LINES, STANDARD, Capture
from edge_app.home.folder import Home
from edge_app.home.frames import read_frame, stated_bit_depth
from edge_app.values import plain
from edge_app.workflows.measure import ProgressBar, interferograms_of, no_bar
from edge_app.workflows.standard import (
    StandardCheck,
    read_standard,
    refresh_calibration,
    standard_named,
)
from refdb.formats import read_spectra
from refdb.sources import LASER
from refdb.spectrum import as_light
from refdb.units import nm_per_cm1, to_cm1, to_nm

STATES = (DARK, LINES, CONTINUUM)
# Assumed when capture.json gives none. Amounts are ratios, so only its constancy matters.
DEFAULT_EXPOSURE_MS = 40.0
# A close pair is fitted together with its neighbours within this many line widths.
PAIR_REACH = 12
# A lamp given by its colour temperature, as in "2900K".
_KELVIN = re.compile(r"([0-9]+(?:\.[0-9]*)?) ?K?", re.IGNORECASE)
# The share by which the step may be out just after the lamps, beside what their fit shows.
FRESH_STRETCH_SD = 2e-5


@dataclass(frozen=True, eq=False)
class CalibrationReport:
    calibration: Calibration
    residuals: Residuals
    lamp: Lamp
    lamp_record: Interferogram
    lamp_spectrum: SourceSpectrum
    """The line lamp, as the new calibration sees it."""
    close_pair: Blend | None
    standard: StandardCheck | None = None

    def to_dict(self) -> dict[str, Any]:
        """The fields that `fringeid calibrate --json` prints."""
        fields = calibration_fields(self.calibration) | {"residuals": asdict(self.residuals)}
        if self.standard:
            fields |= {"standard": self.standard.standard, "laser_sd_nm": self.standard.laser_sd_nm}
        if pair := self.close_pair:
            places = [(to_nm(line.position), line.position_sd) for line in pair.lines][::-1]
            parts = [{"wavelength_nm": n, "wavelength_sd": sd * nm_per_cm1(n)} for n, sd in places]
            fields["close_pair"] = {"split": pair.split, "reason": pair.reason, "lines": parts}
        return plain(fields)


def calibration_fields(found: Calibration) -> dict[str, Any]:
    """What a calibration says of itself, however it was made."""
    names = "id", "tilt_deg", "step_nm", "zero_px", "resolution_cm1", "bit_depth", "read_noise"
    ends = found.wavenumber_cm1[[-1, 0]]
    blue, red = found.frequency(ends) / ends
    return plain(
        {name: getattr(found, name) for name in names}
        | {
            "laser_nm": found.laser_cm1 and to_nm(found.laser_cm1),
            "range_nm": to_nm(ends),
            "bad_pixels": int(np.count_nonzero(found.sensor.flat == 0)),
            "nonlinearity": found.sensor.nonlinearity * 2**found.bit_depth,
            "dispersion": blue / red - 1,
            "ripple": found.ripple,
            "least_contrast": found.contrast.min(),
            "fringes_along": "rows" if found.transposed else "columns",
            "colour": found.sensor.mosaic,
            "unserved": found.unserved,
        }
    )


def has_lamps(folder: Path) -> bool:
    """False for a capture of a standard alone, which can only refresh a calibration."""
    files = Capture.open(folder).files
    return LINES in files or CONTINUUM in files or not (STANDARD in files or LASER.name in files)


def refresh_from(
    home: Home, folder: Path, standard: str | None, bar: ProgressBar = no_bar
) -> StandardCheck:
    """Refresh the home's calibration on the standard in a capture's standard/ or 532/."""
    spectrometer = Spectrometer(load_calibration(home.calibration_folder))
    record = _standard_record(Capture.open(folder), spectrometer, bar)
    check = read_standard(spectrometer, record, standard)
    return refresh_calibration(home.calibration_folder, check)


def calibrate_from(
    home: Home,
    folder: Path,
    lamp: str,
    known: LampSpectrum | None,
    warn: Warn,
    unit: str | None = None,
    bar: ProgressBar = no_bar,
    standard: str | None = None,
) -> CalibrationReport:
    """Make the capture's calibration the home's. One that is refused leaves the earlier in use.

    `known` is the broadband lamp's spectrum; without it, the capture's continuum.csv is read.
    `standard` names the Raman standard in standard/; without it, that is recognised.
    """
    if lamp not in LAMPS:
        raise FringeidError(f"there is no lamp {lamp!r}: choose from {', '.join(LAMPS)}")
    capture = Capture.open(folder)
    if standard:
        standard = standard_named(standard)
        capture.frames(_standard_state(capture))
    stacks = _stacks(capture, warn, bar)
    if known is None and (folder / "continuum.csv").exists():
        known = read_lamp_spectrum(folder / "continuum.csv", unit, warn)
    exposure_ms = capture.light_ms(CONTINUUM, DEFAULT_EXPOSURE_MS)
    result = calibrate(*stacks, lamp=lamp, continuum_cm1=known, exposure_ms=exposure_ms)
    found, check = result.calibration, None
    spectrometer = Spectrometer(found)
    record = spectrometer.interferogram(stacks[1], light_ms=exposure_ms)
    (seen,) = spectrometer.spectra({LINES: record})
    if standard or capture.files.get(STANDARD):
        stretch_sd = FRESH_STRETCH_SD + found.axis_sd_cm1 / LASER.wavenumber_cm1
        try:
            scan = _standard_record(capture, spectrometer, no_bar)
            check = read_standard(spectrometer, scan, standard, stretch_sd)
            found = check.calibration
        except FringeidError as error:
            if standard:
                raise
            warn(f"the laser was not measured, since {error}")
    home.make()
    store_calibration(home.calibration_folder, found)
    for warning in result.warnings:
        warn(warning)
    if known is None:
        warn(
            "the broadband lamp's spectrum is unknown, so the response is not corrected and "
            "imported references will match poorly: calibrate again with --continuum FILE, "
            "or for a halogen lamp with its colour temperature, as in --continuum 2900K"
        )
    pair = _close_pair(seen, LAMPS[lamp])
    return CalibrationReport(found, result.residuals, LAMPS[lamp], record, seen, pair, check)


def _standard_state(capture: Capture) -> str:
    return LASER.name if STANDARD not in capture.files and LASER.name in capture.files else STANDARD


def _standard_record(
    capture: Capture, spectrometer: Spectrometer, bar: ProgressBar
) -> Interferogram:
    state = _standard_state(capture)
    capture.frames(state)
    return interferograms_of(capture, spectrometer, [state], bar=bar)[state]


def read_lamp_spectrum(path: Path, unit: str | None, warn: Warn) -> LampSpectrum:
    """From a file; or, where `path` is a colour temperature such as 2900K, a halogen lamp's."""
    if (kelvin := _KELVIN.fullmatch(str(path))) and not path.exists():
        return halogen_spectrum(float(kelvin[1]))
    spectrum, *others = read_spectra(path, unit)
    if others:
        raise FringeidError(f"{path} holds several spectra: give a file with the lamp's alone")
    for warning in spectrum.warnings:
        warn(f"{path}: {warning}")
    with about(path):
        light = as_light(spectrum)
    return light.wavenumber_cm1, light.intensity


def _stacks(capture: Capture, warn: Warn, bar: ProgressBar) -> tuple[Stack, Stack, Stack]:
    firsts = [read_frame(capture.frames(state)[0]) for state in STATES]
    bit_depth = capture.bit_depth or stated_bit_depth(capture.frames(DARK)[0])
    if bit_depth is None:
        bit_depth = max(8, (max(int(frame.max()) for frame in firsts).bit_length() + 1) // 2 * 2)
        warn(f"capture.json gives no bit_depth, so {bit_depth} bits are assumed from the frames")
    with bar(sum(len(capture.files[state]) for state in STATES)) as progress:
        dark, lines, continuum = (
            capture.stack(state, Stacker(firsts[0].shape, bit_depth), progress=progress)
            for state in STATES
        )
    return dark, lines, continuum


def _close_pair(seen: SourceSpectrum, lamp: Lamp) -> Blend | None:
    if lamp.close_pair_nm is None:
        return None
    listed = to_cm1(np.array(lamp.close_pair_nm))
    reach = PAIR_REACH * seen.optics.resolution_cm1
    near = spectrum_samples(seen).between(listed.mean() - reach, listed.mean() + reach)
    return split_blend(near, seen.optics.line_shape, list(listed))
