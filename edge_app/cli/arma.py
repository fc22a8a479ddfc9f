"""What `fringeid spectrum --method arma` adds: its options, its inputs and its report."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from edge_app.chain.band import BandSpectrum
from edge_app.chain.plain import PlainSpectrum
from edge_app.chain.spectrometer import Spectrometer

if TYPE_CHECKING:
    from edge_app.analysis.arma.spectrum import ArmaSpectrum

Command = TypeVar("Command", bound=Callable[..., Any])

FORMS = ("likelihood", "repeats", "least-squares")
MOST_REPEATS = 8
"""Each costs a pass of the chain, and more would hardly steady the estimate."""


def arma_options(command: Command) -> Command:
    form = click.option(
        "--arma-form",
        type=click.Choice(FORMS),
        default=FORMS[0],
        show_default=True,
        help="How the ARMA model is estimated; repeats needs a capture.",
    )
    orders = click.option(
        "--orders",
        type=click.IntRange(0),
        nargs=2,
        metavar="P Q",
        help="The ARMA orders, in place of the automatic ones.",
    )
    return form(orders(command))


def arma_of_record(
    plain: PlainSpectrum, *, form: str = FORMS[0], orders: tuple[int, int] | None = None
) -> "ArmaSpectrum":
    from edge_app.analysis.arma.forms import Form
    from edge_app.analysis.arma.spectrum import arma_spectrum

    records = plain.one_sided[None] / plain.wavenumber_cm1[-1]
    return arma_spectrum(
        plain.wavenumber_cm1, records, plain.intensity, form=Form(form), orders=orders
    )


def arma_of_capture(
    folder: Path,
    spectrometer: Spectrometer,
    band: BandSpectrum,
    *,
    form: str = FORMS[0],
    orders: tuple[int, int] | None = None,
) -> "ArmaSpectrum":
    """`band` is what `spectrometer` made of all the frames in `folder`."""
    from edge_app.analysis.arma.band import sharpen
    from edge_app.analysis.arma.forms import Form
    from edge_app.measure import measure

    count = min(band.frames, MOST_REPEATS) if form == Form.REPEATS else 0
    repeats = [
        measure(folder, spectrometer, [band.source], frames=slice(first, None, count)).bands[0]
        for first in range(count)
    ]
    return sharpen(band, repeats, form=Form(form), orders=orders)


def arma_fields(result: "ArmaSpectrum") -> dict[str, object]:
    return {
        "method": "fft" if result.fell_back else "arma",
        "p": result.p,
        "q": result.q,
        "form": result.form,
        "reason": result.reason,
    }
