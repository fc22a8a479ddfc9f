"""`fringeid lines resolve`: lines hidden under the instrument function."""

from dataclasses import asdict
from pathlib import Path

import click
import numpy as np

from edge_app.analysis.lines.reference import band_samples
from edge_app.analysis.lines.resolve import Resolved, resolve_as_published, resolve_lines
from edge_app.analysis.lines.samples import Samples
from edge_app.analysis.lines.shapes import Kernel, sampled_shape
from edge_app.cli.common import (
    PATH,
    SOURCE,
    emit,
    for_each,
    json_option,
    plot_option,
    printable,
    warn,
)
from edge_app.cli.curves import (
    FINITE,
    POSITIVE,
    SHAPE_HELP,
    Span,
    load_shape,
    naming,
    plot_paths,
    range_option,
    read_curves,
    with_error,
    within,
)
from edge_app.cli.lines_plot import draw_lines
from edge_app.home import Home
from refdb.spectrum import WAVENUMBER


@click.command()
@click.argument("inputs", nargs=-1, required=True, type=PATH, metavar="FILE...")
@click.option("--shape", default="gaussian", show_default=True, help=SHAPE_HELP)
@click.option("--fwhm", type=POSITIVE, help="Its full width at half height, in the unit of x.")
@click.option(
    "--fwhm-at",
    "widths",
    type=(FINITE, POSITIVE),
    multiple=True,
    metavar="X W",
    help="The width at one x. Repeat it for a width that changes along the axis.",
)
@click.option("--source", "sources", type=SOURCE, multiple=True, help="Limits a capture's bands.")
@range_option
@click.option("--published", is_flag=True, help="The paper's four steps, and no more.")
@click.option("--alpha", type=POSITIVE, help="Tikhonov's parameter over the largest eigenvalue.")
@plot_option
@json_option
@click.pass_obj
def resolve(
    home: Home,
    inputs: tuple[Path, ...],
    shape: str,
    fwhm: float | None,
    widths: tuple[Span, ...],
    sources: tuple[str, ...],
    span: Span | None,
    published: bool,
    alpha: float | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Find the narrow lines under a wide instrument function.

    A capture folder brings its own instrument function, and its lines are given in cm-1.
    """
    if fwhm and widths:
        raise click.UsageError("give --fwhm or --fwhm-at, not both")
    files = not all(path.is_dir() for path in inputs)
    kernel = (
        Kernel.of(load_shape(shape, widths[0][1] if widths else fwhm), widths) if files else None
    )
    method = resolve_as_published if published else resolve_lines
    plots = plot_paths(plot)

    def answer(label: str, unit: str | None, samples: Samples, kernel: Kernel) -> None:
        with naming(label):
            samples = within(samples, span)
            result = method(samples, kernel, alpha)
        if result.crowded(kernel.fwhm):
            warn(f"{label}: lines fill the axis: check the width, and that they point upwards")
        fields = {"input": label, "unit": unit, "background": result.background}
        lines = [asdict(line) for line in result.lines]
        emit({**fields, "lines": lines}, _text(label, unit, result), as_json=as_json)
        if path := next(plots):
            _draw(path, label, unit, samples, result)

    def work(path: Path) -> None:
        if kernel and not path.is_dir():
            for curve in read_curves(path):
                answer(curve.label, curve.spectrum.unit, curve.samples(), kernel)
            return
        from edge_app.cli.captures import measure_capture, open_spectrometer

        for band in measure_capture(path, open_spectrometer(home), sources).bands:
            label = f"{path}: {band.source}"
            for flaw in band.flaws:
                warn(f"{label}: the frames are flawed ({flaw}), so some lines may be false")
            calibrated = sampled_shape(band.optics.line_shape, band.optics.resolution_cm1)
            answer(label, WAVENUMBER, band_samples(band), Kernel.of(calibrated))

    for_each(inputs, work)


def _text(label: str, unit: str | None, result: Resolved) -> str:
    count = len(result.lines)
    rows = [
        f"{printable(label)}: {count} line{'s' * (count != 1)}, background {result.background:.4g}"
    ]
    if count:
        rows.append(f"  {f'position ({unit})' if unit else 'position':28}amplitude")
    rows += [
        f"  {with_error(line.position, line.position_sd):27} "
        f"{with_error(line.amplitude, line.amplitude_sd)}"
        for line in result.lines
    ]
    return "\n".join(rows)


def _draw(path: Path, label: str, unit: str | None, samples: Samples, result: Resolved) -> None:
    sticks = []
    for line in result.lines:
        foot = float(np.interp(line.position, result.x, result.ground))
        sticks.append((line.position, foot, foot + line.amplitude))
    fitted = np.interp(samples.x, result.x, result.peaks + result.ground)
    draw_lines(path, label, unit, samples, fitted, sticks)
