"""`fringeid calibrate`: learn the instrument, from a capture or live."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

import click

from edge_app.chain.learn.lamps import LAMPS
from edge_app.chain.learn.standards import STANDARDS
from edge_app.chain.sensor.stack import describe_size
from edge_app.cli.common import PATH, emit, json_option, pass_home, plot_option, unit_option, warn
from edge_app.cli.stacking import stacking_bar
from edge_app.errors import FringeidError
from edge_app.home.folder import Home
from edge_app.plots.calibration import plot_calibration, plot_frames, plot_standard
from edge_app.workflows.calibrate import (
    CalibrationReport,
    calibrate_from,
    calibration_fields,
    has_lamps,
    read_lamp_spectrum,
    refresh_from,
)
from edge_app.workflows.standard import standard_named


@click.command()
@click.argument("folder", type=PATH, required=False, metavar="[CAPTURE]")
@click.option(
    "--lamp",
    type=click.Choice(list(LAMPS), case_sensitive=False),
    default="hg",
    show_default=True,
    help="The line lamp: mercury (with or without argon), neon, argon or fluorescent.",
)
@click.option(
    "--continuum",
    type=PATH,
    metavar="FILE|KELVIN",
    help="The broadband lamp's spectrum, or a halogen lamp's colour temperature, as in 2900K.  "
    "[default: continuum.csv in CAPTURE]",
)
@click.option(
    "--standard",
    metavar="NAME",
    help=f"The Raman standard in standard/, which gives the laser: {', '.join(STANDARDS)}.",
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
    standard: str | None,
    unit: str | None,
    simulate: bool,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Learn the instrument from the dark/, lines/ and continuum/ frames of CAPTURE.

    Without CAPTURE the frames are taken live, step by step. A calibration that is refused
    leaves the earlier one in use.

    A CAPTURE of a Raman standard alone refreshes the stored calibration, with no lamps. So does
    --standard without CAPTURE, live.
    """
    if folder and simulate:
        raise click.UsageError("--simulate takes its own frames: leave out CAPTURE")
    if (standard and not folder) or (folder and not has_lamps(folder)):
        _refresh(home, folder, standard, simulate, plot, as_json)
        return
    known = read_lamp_spectrum(continuum, unit, warn) if continuum else None
    with _capture_from(home, folder, simulate, lamp) as (folder, home):
        with _plotted_if_refused(plot, folder):
            report = calibrate_from(home, folder, lamp, known, warn, unit, stacking_bar, standard)
        _print(report, as_json)
        if plot:
            plot_calibration(plot, folder, report)


@contextmanager
def _plotted_if_refused(plot: Path | None, folder: Path) -> Iterator[None]:
    try:
        yield
    except FringeidError as refusal:
        if plot:
            with suppress(FringeidError, OSError):  # the refusal is the one to report
                plot_frames(plot, folder, f"Refused: {refusal}")
        raise


def _refresh(
    home: Home,
    folder: Path | None,
    standard: str | None,
    simulate: bool,
    plot: Path | None,
    as_json: bool,
) -> None:
    if folder:
        with _plotted_if_refused(plot, folder):
            check = refresh_from(home, folder, standard, stacking_bar)
    else:
        from edge_app.cli.device.live import refresh_live

        check = refresh_live(home, standard_named(standard or ""), simulate)
    text = f"Refreshed the calibration ({check.calibration.id}). {check.summary}"
    emit(calibration_fields(check.calibration) | check.to_dict(), text, as_json=as_json)
    if plot:
        plot_standard(plot, check)


def _capture_from(
    home: Home, folder: Path | None, simulate: bool, lamp: str
) -> AbstractContextManager[tuple[Path, Home]]:
    if folder:
        return nullcontext((folder, home))
    from edge_app.cli.device.live import live_calibration

    return live_calibration(home, simulate, lamp)


def _print(report: CalibrationReport, as_json: bool) -> None:
    found, residuals, lamp = report.calibration, report.residuals, report.lamp
    fields = report.to_dict()
    range_nm = fields["range_nm"]
    lines = [
        f"Calibrated {describe_size(found.shape)} at {found.bit_depth} bits ({found.id}).",
        f"  fringes     tilt {found.tilt_deg:+.3f} deg, step {found.step_nm:.3f} nm, "
        f"zero at {'row' if found.transposed else 'column'} {found.zero_px:.1f}",
        f"  optics      the step changes {fields['dispersion']:.2%} over the range, ripple "
        f"{found.ripple:.1%}, contrast down to {fields['least_contrast']:.0%}",
        f"  spectrum    {range_nm[0]:.0f} to {range_nm[1]:.0f} nm, "
        f"resolution {found.resolution_cm1:.0f} cm-1 before apodisation",
        f"  sensor      {'colour, ' * found.sensor.mosaic}read noise {found.read_noise:.1f} "
        f"counts, {fields['bad_pixels']} pixels "
        f"left out, {fields['nonlinearity']:.1%} nonlinear",
        f"  residuals   fringes {residuals.fringe_px:.3f} px, lines {residuals.line_cm1:.1f} cm-1, "
        f"response {residuals.response:.1%}",
        f"  lamp        {residuals.lines} lines of {lamp.name} explain {residuals.explained:.1%}",
        f"  laser       {report.standard.laser}, by {report.standard.standard}"
        if report.standard
        else "  laser       not measured: each scan finds it by its leak, or give --standard",
    ]
    if pair := report.close_pair:
        places = fields["close_pair"]["lines"]
        split = " and ".join(
            "{wavelength_nm:.2f} +/- {wavelength_sd:.2f}".format(**p) for p in places
        )
        lines.append(f"  close pair  {f'split: {split} nm' if pair.split else pair.reason}")
    emit(fields, "\n".join(lines), as_json=as_json)
