"""`fringeid lines fit`: positions, strengths and half-widths of Lorentzian lines."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from edge_app.analysis.lines.parameters import FittedLine, LineParameters, fit_lines
from edge_app.analysis.lines.samples import Samples
from edge_app.analysis.lines.slit_model import Quantity
from edge_app.analysis.lines.starts import Given, GivenLine, lie_in_dips
from edge_app.cli.common import PATH, emit, for_each, json_option, plot_option, printable, warn
from edge_app.cli.curves import (
    FINITE,
    POSITIVE,
    SHAPE_HELP,
    Curve,
    Number,
    Span,
    load_shape,
    naming,
    plot_paths,
    range_option,
    read_curves,
    with_error,
)
from edge_app.cli.lines_plot import draw_lines
from edge_app.errors import FringeidError
from refdb.spectrum import Kind

LARGEST_SHARE = 2.0
"""No noise takes a share this far past 1, so larger values are percentages."""


def _given(text: str, number: Number) -> Given:
    return Given(number.convert(text.removeprefix("="), None, None), held=text.startswith("="))


def _parse_lines(ctx: click.Context, param: Any, texts: tuple[str, ...]) -> list[GivenLine]:
    lines = []
    for position, *rest in (text.split(":") for text in texts):
        if len(rest) > 2:
            raise click.BadParameter("write POSITION, or POSITION:STRENGTH:HALF_WIDTH")
        values = [_given(text, POSITIVE) if text else None for text in rest]
        lines.append(GivenLine(_given(position, FINITE), *values))
    if len({line.position.value for line in lines}) < len(lines):
        raise click.BadParameter("one position is given twice")
    return lines


@click.command()
@click.argument("files", nargs=-1, required=True, type=PATH, metavar="FILE...")
@click.option(
    "--line",
    "given",
    multiple=True,
    callback=_parse_lines,
    metavar="POSITION[:STRENGTH:HALF_WIDTH]",
    help="Where a line starts; = before a number holds it. May repeat, or be left out.",
)
@click.option("--slit", type=POSITIVE, help="The instrument function's full width at half height.")
@click.option("--fit-slit", is_flag=True, help="Fit that width too.")
@click.option("--shape", default="triangle", show_default=True, help=SHAPE_HELP)
@click.option(
    "--y",
    "quantity",
    type=click.Choice([each.value for each in Quantity]),
    help="What y is.  [default: absorbed]",
)
@click.option(
    "--background",
    callback=lambda ctx, param, text: text and _given(text, Number(-1)),
    metavar="[=]B",
    help="Where the baseline error starts; = holds it.",
)
@click.option("--degree", type=click.IntRange(0, 8), help="Of the continuum or the background.")
@click.option(
    "--sd", type=POSITIVE, help="The noise of y, in place of the file's or the fit's own."
)
@click.option(
    "--only-given", is_flag=True, help="Do not allow for lines that --line does not name."
)
@range_option
@plot_option
@json_option
def fit(
    files: tuple[Path, ...],
    given: list[GivenLine],
    slit: float | None,
    fit_slit: bool,
    shape: str,
    quantity: str | None,
    background: Given | None,
    degree: int | None,
    sd: float | None,
    only_given: bool,
    span: Span | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Fit the position, strength and half-width of Lorentzian lines, with their errors."""
    function = load_shape(shape, slit, "--slit")
    plots = plot_paths(plot)

    def answer(curve: Curve) -> None:
        with naming(curve.label):
            samples = curve.samples(span)
            if sd:
                samples = replace(samples, noise=np.full(len(samples.x), sd))
            meant = Quantity(quantity) if quantity else _guess(curve, samples, given, function.fwhm)
            samples = _as_share(curve, samples, meant)
            result = fit_lines(
                samples,
                function,
                given,
                quantity=meant,
                fit_slit=fit_slit,
                background=background or None,
                degree=degree,
                find_others=not only_given,
            )
        for warning in result.warnings:
            warn(f"{curve.label}: {warning}")
        fields = {"input": curve.label, "y": meant, **asdict(result)}
        del fields["fitted"]
        emit(fields, _text(curve.label, result), as_json=as_json)
        if path := next(plots):
            sticks = [(line.position, samples.y.min(), samples.y.max()) for line in result.lines]
            draw_lines(path, curve.label, curve.spectrum.unit, samples, result.fitted, sticks)

    def work(path: Path) -> None:
        for curve in read_curves(path):
            answer(curve)

    for_each(files, work)


def _guess(curve: Curve, samples: Samples, given: list[GivenLine], slit: float) -> Quantity:
    """The absorbed share, unless the file or the place of the lines says otherwise."""
    kind = curve.spectrum.kind
    if kind == Kind.ABSORBANCE:
        raise FringeidError("it holds absorbance: give transmittance, or say what y is with --y")
    if kind == Kind.TRANSMITTANCE:
        return Quantity.TRANSMITTANCE
    if kind in (Kind.EMISSION, Kind.RAMAN):
        return Quantity.EMISSION
    if lie_in_dips(samples, [line.position.value for line in given], slit):
        warn(f"{curve.label}: the lines are dips, so y is taken as a single beam: see --y")
        return Quantity.SINGLE_BEAM
    return Quantity.ABSORBED


def _as_share(curve: Curve, samples: Samples, quantity: Quantity) -> Samples:
    top = samples.y.max()
    if quantity not in (Quantity.ABSORBED, Quantity.TRANSMITTANCE) or top <= LARGEST_SHARE:
        return samples
    if top > 100 * LARGEST_SHARE:
        raise FringeidError(f"y reaches {top:g}, so it is no share: say what it is with --y")
    warn(f"{curve.label}: y reaches {top:.3g}, so it is taken as a percentage: see --y")
    noise = None if samples.noise is None else samples.noise / 100
    return replace(samples, y=samples.y / 100, noise=noise)


def _text(label: str, result: LineParameters) -> str:
    def row(line: FittedLine) -> str:
        return (
            f"  {with_error(line.position, line.position_sd):27} "
            f"{with_error(line.strength, line.strength_sd):23} "
            f"{with_error(line.half_width, line.half_width_sd)}"
        )

    rows = [
        f"{printable(label)}: background {with_error(result.background, result.background_sd)}, "
        f"slit {with_error(result.slit, result.slit_sd)}",
        f"  {'position':28}{'strength':24}half-width",
        *map(row, result.lines),
    ]
    if result.other_lines:
        rows.append(f"  other lines allowed for: {len(result.other_lines)}")
    return "\n".join(rows)
