"""`fringeid spectrum`: a capture or a recorded interferogram, written as a spectrum."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from edge_app import plots
from edge_app.calibrations import load_calibration
from edge_app.capture import Capture, sources_in
from edge_app.chain.plain import transform_interferogram
from edge_app.chain.spectrometer import Spectrometer
from edge_app.chain.window_names import DEFAULT_WINDOW, WINDOWS
from edge_app.cli.arma import arma_fields, arma_of_capture, arma_of_record, arma_options
from edge_app.cli.arma_plot import draw_arma
from edge_app.cli.captures import measure_capture
from edge_app.cli.common import (
    PATH,
    SOURCE,
    emit,
    json_option,
    pass_home,
    plot_option,
    printable,
    warn,
)
from edge_app.errors import FringeidError
from edge_app.files import write_durably
from edge_app.home import Home
from edge_app.measure import lit_states
from refdb.formats import encode_spectra, read_interferogram
from refdb.spectrum import Spectrum

# Enough that a line's highest point lies within a thirtieth of its width of its centre.
POINTS_PER_LINE = 16


@dataclass(frozen=True)
class _Request:
    window: str
    arma: dict[str, Any] | None
    """ARMA's options, if that is the method."""
    plot: Path | None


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
    request = _Request(
        window, {"form": arma_form, "orders": orders} if method == "arma" else None, plot
    )
    if path.is_dir():
        if step_cm is not None or one_sided:
            raise click.UsageError("--step-cm and --one-sided are for a file, not a capture")
        result, fields = _of_capture(home, path, source or _only_source(path), request)
    else:
        if step_cm is None or not (math.isfinite(step_cm) and step_cm > 0):
            raise click.UsageError("an interferogram file needs a positive --step-cm")
        result, fields = _of_file(path, step_cm, one_sided, request)
    write_durably(output, encode_spectra([result], output.suffix))
    text = f"Wrote {len(result.x)} points, {result.x[0]:.0f} to {result.x[-1]:.0f} {result.unit}, "
    text += f"to {printable(str(output))}." + (f"\n{fields['reason']}" if request.arma else "")
    fields = {"input": path, "output": output, "points": len(result.x), "method": method, **fields}
    emit(fields, text, as_json=as_json)


def _only_source(folder: Path) -> str:
    sources = sorted({s for state in lit_states(Capture.open(folder)) for s in sources_in(state)})
    if len(sources) > 1:
        raise click.UsageError(f"the capture has {' and '.join(sources)}: choose with --source")
    return sources[0]


def _of_capture(
    home: Home, folder: Path, source: str, request: _Request
) -> tuple[Spectrum, dict[str, Any]]:
    calibration = load_calibration(home.calibration_folder)
    spectrometer = Spectrometer(calibration, request.window, POINTS_PER_LINE)
    measurement = measure_capture(folder, spectrometer, [source])
    (band,) = measurement.bands
    for flaw in band.flaws:
        warn(f"{folder}: this spectrum cannot be trusted ({flaw.replace('_', ' ')}): capture again")
    intensity, noise, sharp = band.intensity, band.noise, None
    fields = {"source": source, "frames": band.frames, "flaws": band.flaws}
    fields |= {"drift_px": band.drift_px, "resolution_cm1": band.optics.resolution_cm1}
    if request.arma:
        sharp = arma_of_capture(folder, spectrometer, band, **request.arma)
        intensity, noise = sharp.intensity, noise if sharp.noise is None else sharp.noise
        fields |= arma_fields(sharp)
    if request.plot:
        state = min(measurement.interferograms, key=len)
        with plots.figure(request.plot, 4 if sharp else 3) as axes:
            plots.draw_frame(axes[0], folder, state, calibration.zero_px)
            plots.draw_interferogram(axes[1], measurement.interferograms[state])
            plots.draw_spectrum(axes[2], band, f"Spectrum under {source} nm")
            if sharp:
                draw_arma(axes[3], sharp, band.intensity)
    per_nm = band.wavenumber_cm1**2 / 1e7
    x, y, sd = (a[::-1] for a in (1e7 / band.wavenumber_cm1, intensity * per_nm, noise * per_nm))
    return Spectrum(x, y, "nm", noise=sd), fields


def _of_file(
    path: Path, step_cm: float, one_sided: bool, request: _Request
) -> tuple[Spectrum, dict[str, Any]]:
    signal = read_interferogram(path)
    try:
        plain = transform_interferogram(signal, step_cm, request.window, one_sided=one_sided)
    except FringeidError as error:
        raise FringeidError(f"{path}: {error}") from None
    sharp = arma_of_record(plain, **request.arma) if request.arma else None
    if request.plot:
        with plots.figure(request.plot, 2) as (above, below):
            above.plot(signal, linewidth=0.5)
            above.set(title="Interferogram", xlabel="point")
            if sharp:
                draw_arma(below, sharp, plain.intensity)
            else:
                below.plot(plain.wavenumber_cm1, plain.intensity, linewidth=0.8)
                below.set(title="Spectrum", xlabel="wavenumber (cm-1)", ylabel="intensity")
    result = Spectrum(plain.wavenumber_cm1, (sharp or plain).intensity, "cm-1")
    return result, arma_fields(sharp) if sharp else {}
