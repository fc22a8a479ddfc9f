"""`fringeid quantify`: the amounts of known references in spectra."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import click
import numpy as np

from edge_app.analysis.lines.samples import Samples
from edge_app.analysis.lines.shapes import LineShape, broaden
from edge_app.analysis.weighting import noise as estimators
from edge_app.analysis.weighting.amounts import Amounts, Quantifier, empty_band_variance
from edge_app.analysis.weighting.window import covered, empty_band, resampled, same_axis
from edge_app.cli.common import (
    PATH,
    emit,
    for_each,
    json_option,
    plot_option,
    printable,
    unit_option,
    warn,
)
from edge_app.cli.curves import (
    FINITE,
    POSITIVE,
    SHAPE_HELP,
    Curve,
    Span,
    load_shape,
    naming,
    plot_paths,
    range_option,
    read_curves,
    with_error,
    within,
)
from edge_app.errors import FringeidError
from edge_app.plots import figure
from refdb.formats import read_interferogram
from refdb.sources import RAMAN_SOURCE, SOURCE_NM
from refdb.spectrum import NM, SHIFT, UNITS, Kind, as_light

METHODS = ("residual", "white", "quadrature", "empty-band", "replicates", "model")
NOT_DENSITIES = (Kind.ABSORBANCE, Kind.TRANSMITTANCE, Kind.REFLECTANCE, Kind.INFRARED)


@dataclass(frozen=True, eq=False)
class _Problem:
    """One spectrum, with the references in its unit."""

    curve: Curve
    whole: Samples
    window: Samples
    references: list[Samples]


@dataclass(frozen=True, eq=False)
class _Job:
    references: Sequence[Curve]
    shape: LineShape | None
    span: Span | None
    method: str
    empty: Span | None
    interferogram: tuple[np.ndarray, float] | None
    baseline: int | None
    group: int | None

    def pose(self, curve: Curve) -> _Problem:
        with naming(curve.label):
            references = [_in_unit_of(curve, reference) for reference in self.references]
            if self.shape is not None:
                references = [replace(r, y=broaden(r.x, r.y, self.shape)) for r in references]
            whole = curve.samples()
            if self.method == "white":
                whole = replace(whole, noise=None)
            return _Problem(curve, whole, covered(within(whole, self.span), references), references)

    def solve(self, problems: Sequence[_Problem]) -> tuple[str, list[Amounts]]:
        """The method that was used, and the amounts in spectra that share one noise."""
        first = problems[0]
        with naming(first.curve.label):
            window = first.window
            shapes = np.transpose([resampled(each, window.x) for each in first.references])
            quantifier = Quantifier(window.whiten(shapes).T, self.baseline, self.group)
            spectra = [window.whiten(problem.window.y) for problem in problems]
            if self.method == "white":
                return self.method, [quantifier.plain(spectrum) for spectrum in spectra]
            method, estimator = self._estimator(first)
            return method, quantifier.weighted(spectra, estimator)

    def _estimator(self, problem: _Problem) -> tuple[str, estimators.NoiseEstimator]:
        if self.method == "empty-band":
            whole, references = problem.whole, problem.references
            band = within(whole, self.empty) if self.empty else empty_band(whole, references)
            if band is not None:
                variance = empty_band_variance(band.whiten(band.y), self.group)
                return self.method, estimators.from_known(variance)
            warn(f"{problem.curve.label}: no band is empty, so the residual is used: see --empty")
            return "residual", estimators.from_residual
        if self.method == "model":
            return self.method, estimators.from_model(self._sources(problem))
        return self.method, {
            "residual": estimators.from_residual,
            "quadrature": estimators.from_quadrature,
            "replicates": estimators.from_replicates,
        }[self.method]

    def _sources(self, problem: _Problem) -> np.ndarray | None:
        if self.interferogram is None:
            return None
        x = problem.window.x
        span_cm1 = np.ptp(1e7 / x if problem.curve.spectrum.unit == NM else x)
        path_cm = np.fft.rfftfreq(len(x), span_cm1 / (len(x) - 1))
        return estimators.noise_sources(*self.interferogram, path_cm)


@click.command()
@click.argument("spectra", nargs=-1, required=True, type=PATH, metavar="SPECTRUM...")
@click.option(
    "--reference", "references", multiple=True, required=True, type=PATH, help="May repeat."
)
@click.option(
    "--noise",
    type=click.Choice(METHODS),
    help="Where the noise is learnt from.  [default: residual]",
)
@range_option
@click.option("--empty", type=FINITE, nargs=2, metavar="LOW HIGH", help="The band with no signal.")
@click.option("--interferogram", type=PATH, help="The record that the noise model works from.")
@click.option("--step-cm", type=POSITIVE, help="The path step of that record.")
@click.option("--baseline", type=click.IntRange(0, 8), help="Allow a polynomial of this degree.")
@click.option("--group", type=click.IntRange(4), help="Average the noise over groups of this size.")
@click.option("--shape", help=f"{SHAPE_HELP} It broadens the references.")
@click.option("--fwhm", type=POSITIVE, help="Its full width at half height.")
@unit_option
@plot_option
@json_option
def quantify(
    spectra: tuple[Path, ...],
    references: tuple[Path, ...],
    noise: str | None,
    span: Span | None,
    empty: Span | None,
    interferogram: Path | None,
    step_cm: float | None,
    baseline: int | None,
    group: int | None,
    shape: str | None,
    fwhm: float | None,
    unit: str | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Measure how much of each reference is in each spectrum, under correlated noise.

    An amount of 1 is the reference as its file has it.
    """
    method = noise or ("empty-band" if empty else "model" if interferogram else "residual")
    if (empty and method != "empty-band") or (interferogram and method != "model"):
        raise click.UsageError("--empty goes with --noise empty-band, --interferogram with model")
    if (interferogram is None) != (step_cm is None):
        raise click.UsageError("--interferogram and --step-cm go together")
    job = _Job(
        references=[curve for path in references for curve in read_curves(path, unit)],
        shape=load_shape(shape or "gaussian", fwhm) if shape or fwhm else None,
        span=span,
        method=method,
        empty=empty,
        interferogram=(read_interferogram(interferogram), step_cm)
        if interferogram and step_cm
        else None,
        baseline=baseline,
        group=group,
    )
    names = _names(job.references)
    plots = plot_paths(plot)
    replicates: list[_Problem] = []

    def answer(problems: Sequence[_Problem]) -> None:
        used, results = job.solve(problems)
        for problem, amounts in zip(problems, results, strict=True):
            _print(problem.curve, names, used, amounts, as_json)
            if path := next(plots):
                _draw(path, problem, amounts)

    def read(path: Path) -> None:
        for problem in map(job.pose, read_curves(path, unit)):
            if method != "replicates":
                answer([problem])
            elif replicates and not same_axis(replicates[0].window.x, problem.window.x):
                raise FringeidError(f"{path}: replicates share one axis: leave this one out")
            else:
                replicates.append(problem)

    try:
        for_each(spectra, read)
    finally:
        if len(replicates) == 1:
            raise FringeidError("replicates need two or more spectra: add one, or drop --noise")
        if replicates:
            answer(replicates)


def _in_unit_of(curve: Curve, reference: Curve) -> Samples:
    wanted, spectrum = curve.spectrum.unit, reference.spectrum
    if len(spectrum.x) < 2:
        raise FringeidError(f"{reference.label} has one point: give a whole spectrum")
    if wanted is None or spectrum.unit in (None, wanted):
        return reference.samples()
    if spectrum.kind in NOT_DENSITIES or wanted not in UNITS:
        raise FringeidError(f"{reference.label} is in {spectrum.unit}: give it in {wanted}")
    light = as_light(spectrum)
    cm1, density = light.wavenumber_cm1, light.intensity
    if wanted == NM:
        return Samples(1e7 / cm1[::-1], (density * cm1**2 / 1e7)[::-1])
    if wanted == SHIFT:
        return Samples(1e7 / SOURCE_NM[RAMAN_SOURCE] - cm1[::-1], density[::-1])
    return Samples(cm1, density)


def _names(references: Sequence[Curve]) -> list[str]:
    """The files' stems, or their whole paths where two would be alike."""
    names = [f"{each.path.stem}{each.part and ': '}{each.part}" for each in references]
    return names if len(set(names)) == len(names) else [each.label for each in references]


def _print(curve: Curve, names: list[str], method: str, amounts: Amounts, as_json: bool) -> None:
    if amounts.mismatched:
        warn(
            f"{curve.label}: the references' fine structure is not in the spectrum, so the "
            "unweighted amounts are given: broaden the references with --fwhm"
        )
    rows = list(zip(names, amounts.amount, amounts.amount_sd, amounts.gain, strict=True))
    keys = ("name", "amount", "amount_sd", "gain")
    fields = {
        "input": curve.label,
        "noise": method,
        "weighted": method != "white" and not amounts.mismatched,
        "components": [dict(zip(keys, row, strict=True)) for row in rows],
    }
    text = ", ".join(f"{name} {with_error(amount, sd)}" for name, amount, sd, _ in rows)
    emit(fields, printable(f"{curve.label}: {text}"), as_json=as_json)


def _draw(path: Path, problem: _Problem, amounts: Amounts) -> None:
    window = problem.window
    with figure(path, 2) as (above, below):
        above.plot(window.x, window.y, color="0.6", linewidth=0.7, label="measured")
        scale = 1 if window.noise is None else window.noise
        above.plot(window.x, amounts.fitted * scale, linewidth=1, label="fitted")
        above.set(title=problem.curve.label, xlabel=problem.curve.spectrum.unit or "x")
        residual = amounts.residual_power + amounts.variance / 1000  # a zero has no logarithm
        below.plot(10 * np.log10(residual), ".", color="0.6", markersize=3, label="residual")
        below.plot(10 * np.log10(amounts.variance), label="variance")
        below.set(title="Noise", xlabel="point of the transform", ylabel="dB")
        above.legend()
        below.legend()
