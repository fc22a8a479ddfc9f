"""`fringeid spectrum`: a capture or a recorded interferogram, written as a spectrum."""

import math
from pathlib import Path
from typing import Any

import click

from edge_app.chain.window_names import DEFAULT_WINDOW, WINDOWS
from edge_app.cli.common import PATH, SOURCE, emit, json_option, pass_home, plot_option, warn
from edge_app.cli.spectra.arma import arma_fields, arma_options
from edge_app.cli.stacking import stacking_bar
from edge_app.errors import FringeidError
from edge_app.files import write_durably
from edge_app.home.capture import Capture, sources_in
from edge_app.home.folder import Home
from edge_app.plots.spectrum import plot_capture, plot_record
from edge_app.values import printable
from edge_app.workflows.measure import lit_states
from edge_app.workflows.spectrum import ArmaChoice, spectrum_of_capture, spectrum_of_record
from refdb.formats import encode_spectra
from refdb.units import nm_per_cm1, to_nm


@click.command()
@click.argument("path", type=PATH, metavar="CAPTURE|FILE")
@click.option("-o", "--output", type=PATH, required=True, metavar="OUT.csv", help="CSV or .jdx.")
@click.option("--source", type=SOURCE, help="Which of a capture's sources, if it has several.")
@click.option("--step-cm", type=float, metavar="H", help="A file's path difference a point.")
@click.option("--one-sided", is_flag=True, help="The file's first point is zero path.")
@click.option("--window", type=click.Choice(WINDOWS), default=DEFAULT_WINDOW, show_default=True)
@click.option("--method", type=click.Choice(["fft", "arma"]), default="fft", show_default=True)
@arma_options
@plot_option
@json_option
@pass_home
def spectrum(
    home: Home,
    path: Path,
    output: Path,
    source: str | None,
    step_cm: float | None,
    one_sided: bool,
    window: str,
    method: str,
    arma_form: str,
    orders: tuple[int, int] | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Write the spectrum of a capture, or of a one-column interferogram file.

    A capture's is calibrated, per nm and with its noise. A file's is per cm-1.
    """
    if not path.exists():
        raise FringeidError(f"{path} does not exist: name a capture's folder or a file")
    if output.exists() and output.samefile(path):
        raise FringeidError(f"{output} is the input: name another file with -o")
    arma = ArmaChoice(arma_form, orders) if method == "arma" else None
    fields: dict[str, Any] = {}
    note = ""
    if path.is_dir():
        if step_cm is not None or one_sided:
            raise click.UsageError("--step-cm and --one-sided are for a file, not a capture")
        source = source or _only_source(path)
        capture = spectrum_of_capture(home, path, source, warn, window, arma, stacking_bar)
        result, sharp, (seen,) = capture.spectrum, capture.sharp, capture.measurement.spectra
        fields |= {"source": source, "frames": seen.frames, "flaws": seen.flaws}
        fields |= {"drift_px": seen.drift_px, "resolution_cm1": seen.optics.resolution_cm1}
        fields |= {"laser_nm": capture.laser_nm, "stretch": seen.stretch}
        if plot:
            plot_capture(plot, path, capture)
    else:
        if step_cm is None or not (math.isfinite(step_cm) and step_cm > 0):
            raise click.UsageError("an interferogram file needs a positive --step-cm")
        record = spectrum_of_record(path, step_cm, one_sided, window, arma, warn)
        result, sharp = record.spectrum, record.sharp
        if line := record.plain.line_cm1:
            fields |= {"line_cm1": line[0], "line_sd_cm1": line[1]}
            note = _line_note(*line)
        if plot:
            plot_record(plot, record)
    if sharp:
        fields |= arma_fields(sharp)
    write_durably(output, encode_spectra([result], output.suffix))
    text = f"Wrote {len(result.x)} points, {result.x[0]:.0f} to {result.x[-1]:.0f} {result.unit}, "
    text += f"to {printable(str(output))}." + (f"\n{fields['reason']}" if arma else note)
    fields = {"input": path, "output": output, "points": len(result.x), "method": method, **fields}
    emit(fields, text, as_json=as_json)


def _line_note(at_cm1: float, sd_cm1: float) -> str:
    def measured(value: float, sd: float) -> str:
        digits = max(0, 1 - math.floor(math.log10(max(sd, 1e-6 * value))))
        return f"{value:.{digits}f} +/- {sd:.{digits}f}"

    nm = to_nm(at_cm1)
    in_nm = measured(nm, sd_cm1 * nm_per_cm1(nm))
    return f"\nThe tallest line is at {measured(at_cm1, sd_cm1)} cm-1 ({in_nm} nm)."


def _only_source(folder: Path) -> str:
    sources = sorted({s for state in lit_states(Capture.open(folder)) for s in sources_in(state)})
    if len(sources) > 1:
        raise click.UsageError(f"the capture has {' and '.join(sources)}: choose with --source")
    return sources[0]
