"""`fringeid scan`."""

from dataclasses import replace
from pathlib import Path

import click

from edge_app.assembly.device import abortable, open_device, settings_of, simulator_if
from edge_app.cli.common import PATH, json_option, pass_home, profile_option, simulate_option, warn
from edge_app.cli.device.progress import progress_line
from edge_app.cli.verdicts import print_verdict
from edge_app.errors import FringeidError
from edge_app.home.calibrations import store_calibration
from edge_app.home.capture import OWN_CALIBRATION, CaptureWriter
from edge_app.home.choices import load_choices
from edge_app.home.folder import Home


@click.command()
@simulate_option
@profile_option
@click.option("--delay", "delay_s", type=float, metavar="S", help="Seconds to step back in.")
@click.option("--time-limit", "time_limit_s", type=float, metavar="S", help="The longest scan.")
@click.option("--note", default="", help="Recorded with the scan.")
@click.option("--operator", metavar="NAME", help="Recorded with the scan.")
@click.option("--case", metavar="NAME", help='Numbers the scan as its next sample; "" for none.')
@click.option("--save-capture", type=PATH, metavar="FOLDER", help="Keep the frames for replay.")
@json_option
@pass_home
def scan(
    home: Home,
    simulate: str | None,
    note: str,
    case: str | None,
    save_capture: Path | None,
    as_json: bool,
    **scan_settings: object,
) -> None:
    """Make one scan on the instrument, and record it.

    Options left out follow what was chosen in the device's menu, or else the settings.
    """
    options = {name: value for name, value in scan_settings.items() if value is not None}
    settings = settings_of(home, **options)
    try:
        load_choices(home)
    except FringeidError as error:
        warn(f"the menu's choices are not used: {error}")
    simulator = simulator_if(simulate, settings)
    with (
        open_device(home, settings, simulator) as device,
        abortable(settings, device.hardware) as inbox,
        progress_line() as show,
    ):
        bit_depth = device.hardware.sensor.bit_depth
        capture = CaptureWriter(save_capture, bit_depth) if save_capture else None
        if save_capture and simulator:
            calibration = device.knowledge.spectrometer().calibration
            store_calibration(save_capture / OWN_CALIBRATION, calibration)
        recorded = replace(device, options=options).scan(
            inbox.check, show, note=note, capture=capture, case=case
        )
    if device.log.notice:
        warn(device.log.notice)
    if recorded.error:
        raise recorded.error
    entry = recorded.entry
    label = f"{'simulated ' if simulator else ''}scan {entry.counter}"
    if entry.scan.case:
        label += f" (case {entry.scan.case}, sample {entry.scan.sample_number})"
    print_verdict(entry.scan.verdict, label, as_json=as_json, extra=entry.to_json())
