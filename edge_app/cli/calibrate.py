"""`fringeid calibrate`: learn the instrument, from a capture or live."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from pathlib import Path

import click
import numpy as np

from edge_app import plots
from edge_app.analysis.lines.blend import Blend, split_blend
from edge_app.analysis.lines.reference import band_samples
from edge_app.calibrations import store_calibration
from edge_app.capture import CONTINUUM, DARK, LINES, Capture
from edge_app.chain import calibrate as chain
from edge_app.chain.band import BandSpectrum
from edge_app.chain.calibration import Calibration
from edge_app.chain.interferogram import Interferogram
from edge_app.chain.lamps import LAMPS, Lamp
from edge_app.chain.learn.response import LampSpectrum
from edge_app.chain.spectrometer import Spectrometer
from edge_app.chain.stack import Stack, Stacker, describe_size
from edge_app.cli.captures import stacking_bar
from edge_app.cli.common import PATH, emit, json_option, pass_home, plot_option, unit_option, warn
from edge_app.errors import FringeidError
from edge_app.frames import read_frame
from edge_app.home import Home
from refdb.errors import RefdbError
from refdb.formats import read_spectra
from refdb.spectrum import as_light

STATES = (DARK, LINES, CONTINUUM)
# Assumed when capture.json gives none. Amounts are ratios, so only its constancy matters.
DEFAULT_EXPOSURE_MS = 40.0
# A close pair is fitted together with its neighbours within this many line widths.
PAIR_REACH = 12


@click.command()
@click.argument("folder", type=PATH, required=False, metavar="[CAPTURE]")
@click.option(
    "--lamp",
    type=click.Choice(list(LAMPS), case_sensitive=False),
    default="hg",
    show_default=True,
    help="The line lamp: mercury, neon or argon.",
)
@click.option(
    "--continuum",
    type=PATH,
    metavar="FILE",
    help="The broadband lamp's spectrum.  [default: continuum.csv in CAPTURE]",
)
@unit_option
@click.option("--simulate", is_flag=True, help="Calibrate the simulated instrument, live.")
@plot_option
@json_option
@pass_home
def calibrate(
    home: Home,
    folder: Path | None,
    lamp: str,
    continuum: Path | None,
    unit: str | None,
    simulate: bool,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Learn the instrument from the dark/, lines/ and continuum/ frames of CAPTURE.

    Without CAPTURE the frames are taken live, step by step. A calibration that is refused
    leaves the earlier one in use.
    """
    if folder and simulate:
        raise click.UsageError("--simulate takes its own frames: leave out CAPTURE")
    known = _lamp_spectrum(continuum, unit) if continuum else None
    with _capture_from(home, folder, simulate, lamp) as (folder, home):
        capture = Capture.open(folder)
        stacks = _stacks(capture)
        if known is None and (folder / "continuum.csv").exists():
            known = _lamp_spectrum(folder / "continuum.csv", unit)
        exposure_ms = capture.light_ms(CONTINUUM, DEFAULT_EXPOSURE_MS)
        result = chain.calibrate(*stacks, lamp=lamp, continuum_cm1=known, exposure_ms=exposure_ms)
        home.make()
        store_calibration(home.calibration_folder, result.calibration)
        if known is None:
            warn(
                "the broadband lamp's spectrum is unknown, so the response is not corrected and "
                "imported references will match poorly: calibrate again with --continuum FILE"
            )
        spectrometer = Spectrometer(result.calibration)
        record = spectrometer.interferogram(stacks[1], light_ms=exposure_ms)
        (band,) = spectrometer.spectra({LINES: record})
        _report(result, LAMPS[lamp], _close_pair(band, LAMPS[lamp]), as_json)
        if plot:
            _draw(plot, folder, result.calibration, record, band, LAMPS[lamp])


def _capture_from(
    home: Home, folder: Path | None, simulate: bool, lamp: str
) -> AbstractContextManager[tuple[Path, Home]]:
    if folder:
        return nullcontext((folder, home))
    from edge_app.cli.live import live_calibration

    return live_calibration(home, simulate, lamp)


def _lamp_spectrum(path: Path, unit: str | None) -> LampSpectrum:
    spectrum, *others = read_spectra(path, unit)
    if others:
        raise FringeidError(f"{path} holds several spectra: give a file with the lamp's alone")
    for warning in spectrum.warnings:
        warn(f"{path}: {warning}")
    try:
        light = as_light(spectrum)
    except RefdbError as error:
        raise FringeidError(f"{path}: {error}") from None
    return light.wavenumber_cm1, light.intensity


def _stacks(capture: Capture) -> tuple[Stack, Stack, Stack]:
    firsts = [read_frame(capture.frames(state)[0]) for state in STATES]
    bit_depth = capture.bit_depth
    if bit_depth is None:
        bit_depth = max(8, (max(int(frame.max()) for frame in firsts).bit_length() + 1) // 2 * 2)
        warn(f"capture.json gives no bit_depth, so {bit_depth} bits are assumed from the frames")
    with stacking_bar(capture, STATES) as progress:
        dark, lines, continuum = (
            capture.stack(state, Stacker(firsts[0].shape, bit_depth), progress=progress)
            for state in STATES
        )
    return dark, lines, continuum


def _close_pair(band: BandSpectrum, lamp: Lamp) -> Blend | None:
    if lamp.close_pair_nm is None:
        return None
    listed = 1e7 / np.array(lamp.close_pair_nm)
    reach = PAIR_REACH * band.optics.resolution_cm1
    near = band_samples(band).between(listed.mean() - reach, listed.mean() + reach)
    return split_blend(near, band.optics.line_shape, list(listed))


def _report(result: chain.CalibrationResult, lamp: Lamp, pair: Blend | None, as_json: bool) -> None:
    found, residuals = result.calibration, result.residuals
    range_nm = 1e7 / found.wavenumber_cm1[[-1, 0]]
    names = ("id", "tilt_deg", "step_nm", "zero_px", "resolution_cm1", "bit_depth", "read_noise")
    fields = {name: getattr(found, name) for name in names} | {
        "range_nm": range_nm,
        "bad_pixels": int(np.count_nonzero(found.sensor.flat == 0)),
        "nonlinearity": found.sensor.nonlinearity * 2**found.bit_depth,
        "residuals": asdict(residuals),
    }
    lines = [
        f"Calibrated {describe_size(found.shape)} at {found.bit_depth} bits ({found.id}).",
        f"  fringes     tilt {found.tilt_deg:+.3f} deg, step {found.step_nm:.3f} nm, "
        f"zero at column {found.zero_px:.1f}",
        f"  spectrum    {range_nm[0]:.0f} to {range_nm[1]:.0f} nm, "
        f"resolution {found.resolution_cm1:.0f} cm-1 before apodisation",
        f"  sensor      read noise {found.read_noise:.1f} counts, {fields['bad_pixels']} pixels "
        f"left out, {fields['nonlinearity']:.1%} nonlinear",
        f"  residuals   fringes {residuals.fringe_px:.3f} px, lines {residuals.line_cm1:.1f} cm-1, "
        f"response {residuals.response:.1%}",
        f"  lamp        {residuals.lines} {lamp.name} lines explain {residuals.explained:.1%}",
    ]
    if pair:
        places = [(1e7 / n.position, 1e7 * n.position_sd / n.position**2) for n in pair.lines][::-1]
        parts = [{"wavelength_nm": nm, "wavelength_sd": sd} for nm, sd in places]
        fields["close_pair"] = {"split": pair.split, "reason": pair.reason, "lines": parts}
        split = " and ".join(f"{nm:.2f} +/- {sd:.2f}" for nm, sd in places)
        lines.append(f"  close pair  {f'split: {split} nm' if pair.split else pair.reason}")
    emit(fields, "\n".join(lines), as_json=as_json)


def _draw(
    path: Path,
    folder: Path,
    found: Calibration,
    record: Interferogram,
    band: BandSpectrum,
    lamp: Lamp,
) -> None:
    with plots.figure(path, 3, 2) as ((frame, flat), (fringes, spectrum), (response, phase)):
        plots.draw_frame(frame, folder, LINES, found.zero_px)
        flat.imshow(found.sensor.flat, cmap="gray", aspect="auto")
        flat.set(title="Flat field", xlabel="column", ylabel="row")
        plots.draw_interferogram(fringes, record)
        for nm in lamp.strong_nm:
            spectrum.axvline(nm, color="C3", linewidth=0.5, linestyle=":")
        plots.draw_spectrum(spectrum, band, f"The lamp, with the strong lines of {lamp.name}")
        for axes, values, title in (
            (response, found.response, "Response"),
            (phase, found.phase_rad, "Phase (rad)"),
        ):
            axes.plot(1e7 / found.wavenumber_cm1, values)
            axes.set(title=title, xlabel="wavelength (nm)")
