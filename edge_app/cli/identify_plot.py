"""The picture of an identification: frame, interferogram, spectrum and fit, a column a source."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edge_app.analysis.identification import Identification
from edge_app.capture import sources_in
from edge_app.chain.band import BandSpectrum
from edge_app.chain.interferogram import Interferogram
from edge_app.cli.common import printable
from edge_app.cli.verdicts import headline
from edge_app.plots import draw_frame, draw_interferogram, draw_spectrum, figure
from refdb.sources import RAMAN_SOURCE, SOURCE_NM

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABEL_LENGTH = 40


def plot_identification(
    path: Path,
    result: Identification,
    bands: Sequence[BandSpectrum],
    capture: Path,
    interferograms: Mapping[str, Interferogram],
) -> None:
    """Without `interferograms`, as for a spectrum file, only the fit is drawn."""
    rows = 4 if interferograms else 1
    with figure(path, rows, len(bands)) as axes:
        columns = np.reshape(axes, (rows, len(bands))).T
        for column, band in zip(columns, bands, strict=True):
            if interferograms:
                states = [state for state in interferograms if band.source in sources_in(state)]
                state = min(states, key=len)
                draw_frame(column[0], capture, state)
                draw_interferogram(column[1], interferograms[state])
                draw_spectrum(column[2], band, f"Spectrum under {band.source} nm")
            _draw_fit(column[-1], result, band.source)
        columns[0, 0].figure.suptitle(printable(headline(result.verdict)), wrap=True)


def _draw_fit(axes: "Axes", result: Identification, source: str) -> None:
    curves = result.curves.get(source)
    if curves is None:
        axes.set_axis_off()
        axes.text(0.5, 0.5, result.verdict.reason, ha="center")
        return
    if source == RAMAN_SOURCE:
        x, label = 1e7 / SOURCE_NM[source] - curves.wavenumber_cm1, "Raman shift (cm-1)"
    else:
        x, label = 1e7 / curves.wavenumber_cm1, "wavelength (nm)"
    axes.errorbar(x, curves.measured, curves.noise, fmt=".", color="0.3", ms=3, elinewidth=0.5)
    for curve, name, style in (
        (curves.match, result.match_name, "C3-"),
        (curves.runner_up, result.runner_up_name, "C0:"),
    ):
        if curve is not None:
            # A leading space keeps matplotlib from hiding a name that starts with "_".
            axes.plot(x, curve, style, linewidth=1.1, label=f" {printable(name)[:_LABEL_LENGTH]}")
            axes.legend()
    axes.set(title=f"Fit under {source} nm", xlabel=label, ylabel="intensity per cm-1")
