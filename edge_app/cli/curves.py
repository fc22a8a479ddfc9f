"""What `quantify` and `lines` share: spectra on ascending x, and instrument functions."""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from edge_app.analysis.lines.samples import Samples
from edge_app.analysis.lines.shapes import NAMED_SHAPES, LineShape, named_shape, tabulated_shape
from edge_app.cli.common import warn
from edge_app.errors import FringeidError
from refdb.errors import RefdbError
from refdb.formats import read_spectra
from refdb.spectrum import WAVENUMBER, Spectrum, as_light

SHAPE_HELP = f"The instrument function: {', '.join(NAMED_SHAPES)}, or a file with one narrow line."

Span = tuple[float, float]


class Number(click.ParamType):
    """A finite number above `least`. click's own types let NaN through."""

    name = "number"

    def __init__(self, least: float = -math.inf) -> None:
        self.least = least

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number = click.FLOAT.convert(value, param, ctx)
        if not self.least < number < math.inf:
            wanted = "finite" if self.least == -math.inf else f"finite and above {self.least:g}"
            self.fail(f"{value} is not {wanted}", param, ctx)
        return number


FINITE, POSITIVE = Number(), Number(0)

range_option = click.option(
    "--range", "span", type=FINITE, nargs=2, metavar="LOW HIGH", help="Use only this stretch of x."
)


@dataclass(frozen=True, eq=False)
class Curve:
    path: Path
    part: str
    """Which of the file's spectra it is; empty if the file has only one."""
    spectrum: Spectrum

    @property
    def label(self) -> str:
        return f"{self.path}{self.part and ': '}{self.part}"

    def samples(self, span: Span | None = None) -> Samples:
        """The values as the file has them, on ascending x."""
        light = as_light(replace(self.spectrum, unit=WAVENUMBER))
        noise = light.noise if light.noise is not None and light.noise.all() else None
        return within(Samples(light.wavenumber_cm1, light.intensity, noise), span)


def read_curves(path: Path, unit: str | None = None) -> list[Curve]:
    spectra = read_spectra(path, unit)
    for warning in dict.fromkeys(text for spectrum in spectra for text in spectrum.warnings):
        warn(f"{path}: {warning}")
    return [
        Curve(path, (spectrum.name or str(number)) if len(spectra) > 1 else "", spectrum)
        for number, spectrum in enumerate(spectra, 1)
    ]


def within(samples: Samples, span: Span | None) -> Samples:
    part = samples if span is None else samples.between(*sorted(span))
    if not len(part.x):
        low, high = samples.x[[0, -1]]
        raise FringeidError(f"x runs from {low:g} to {high:g}: ask for a stretch within that")
    return part


def load_shape(shape: str, fwhm: float | None, width_option: str = "--fwhm") -> LineShape:
    """A named instrument function, or a recorded one that `fwhm` may stretch."""
    if shape in NAMED_SHAPES:
        if fwhm is None:
            raise click.UsageError(f"a {shape} instrument function needs {width_option}")
        return named_shape(shape, fwhm)
    if not Path(shape).is_file():
        raise FringeidError(f"{shape} is no file: give one, or one of {', '.join(NAMED_SHAPES)}")
    samples = read_curves(Path(shape))[0].samples()
    with naming(shape):
        recorded = tabulated_shape(samples.x, samples.y)
    return replace(recorded, fwhm=fwhm or recorded.fwhm)


@contextmanager
def naming(label: str) -> Iterator[None]:
    """Put the input's name before an error, and make one of numbers too wild to compute with."""
    try:
        with np.errstate(over="raise", invalid="raise"):
            yield
    except (FringeidError, RefdbError) as error:
        raise FringeidError(f"{label}: {error}") from None
    except (ArithmeticError, np.linalg.LinAlgError):
        raise FringeidError(
            f"{label}: its values defeat the arithmetic: check their scale"
        ) from None


def plot_paths(plot: Path | None) -> Iterator[Path | None]:
    """A file for each result in turn: FILE.png, FILE-2.png and so on."""
    for number in itertools.count(1):
        yield plot.with_name(f"{plot.stem}-{number}{plot.suffix}") if plot and number > 1 else plot


def with_error(value: float, sd: float) -> str:
    """The value, to the place of its error's second digit."""
    if not 0 < sd < math.inf:
        return f"{value:.7g}"
    size = math.floor(math.log10(abs(value) or sd))
    digits = min(size - math.floor(math.log10(sd)) + 2, 10)
    return f"{value:.{max(digits, min(size + 1, 7), 1)}g} +/- {float(f'{sd:.2g}'):g}"
