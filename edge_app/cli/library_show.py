"""`fringeid library show`: one substance in words, and as a plot."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np

from edge_app.cli.common import emit, json_option, pass_home, plot_option
from edge_app.home import Home
from edge_app.plots import figure
from refdb.library.reads import Entry
from refdb.reference import Reference, Substance
from refdb.sources import RAMAN_SOURCE, SOURCE_NM

ORIGINS = {
    "enrolled": "enrolled, with its level",
    "imported": "imported",
    "modelled": "modelled, not measured on this instrument",
}
PLOTTED_SHIFTS_CM1 = (0.0, 6500.0)
"""From the laser to 813 nm."""


@click.command()
@click.argument("name")
@plot_option
@json_option
@pass_home
def show(home: Home, name: str, plot: Path | None, as_json: bool) -> None:
    """Show a substance's references, and where they came from."""
    with home.open_library() as library:
        substance = library.get(name)
    fields = vars(substance) | {"references": list(map(_fields, substance.references.values()))}
    emit(fields, "\n".join(_lines(substance)), as_json=as_json)
    if plot:
        _draw(plot, substance)


def tags(entry: Entry | Substance) -> list[str]:
    return list(filter(None, (entry.category, "blank" * entry.blank, "WATCHED" * entry.watched)))


def _fields(reference: Reference) -> dict[str, Any]:
    return {
        "source": reference.source,
        "origin": reference.origin,
        "dark": reference.is_dark,
        "range_nm": 1e7 / reference.wavenumber_cm1[[-1, 0]],
        "solvent": reference.solvent,
        "credit": reference.credit,
        "bands": reference.bands,
    }


def _lines(substance: Substance) -> Iterator[str]:
    notes = tags(substance) + ([f"CAS {substance.cas}"] if substance.cas else [])
    yield substance.name + (f" ({', '.join(notes)})" if notes else "")
    if substance.synonyms:
        yield f"also called: {'; '.join(substance.synonyms)}"
    for source, reference in substance.references.items():
        blue_nm, red_nm = _fields(reference)["range_nm"]
        solvent = f", in {reference.solvent}" if reference.solvent else ""
        yield f"\nunder {source} nm: {ORIGINS[reference.origin]}{', dark' * reference.is_dark}"
        yield f"  measured from {blue_nm:.0f} to {red_nm:.0f} nm{solvent}"
        yield f"  from: {reference.credit or 'not stated'}"
        if reference.bands is not None:
            yield "       nm  shift cm-1  width cm-1  height"
            for position, width, height in sorted(reference.bands.tolist(), reverse=True):
                shift = _shift_cm1(source, position)
                yield f"  {1e7 / position:7.1f} {shift:11.0f} {width:11.0f} {height:7.3f}"


def _shift_cm1(source: str, wavenumber_cm1: Any) -> Any:
    return 1e7 / SOURCE_NM[source] - wavenumber_cm1


def _draw(path: Path, substance: Substance) -> None:
    with figure(path, len(substance.references)) as panels:
        for axes, reference in zip(np.ravel(panels), substance.references.values(), strict=True):
            x, label = 1e7 / reference.wavenumber_cm1, "wavelength (nm)"
            shown = np.ones(len(x), bool)
            if reference.source == RAMAN_SOURCE:
                x, label = _shift_cm1(RAMAN_SOURCE, reference.wavenumber_cm1), "shift (cm-1)"
                shown = (x > PLOTTED_SHIFTS_CM1[0]) & (x < PLOTTED_SHIFTS_CM1[1])
            if reference.noise is not None:
                noise = 2 * reference.noise[shown]
                axes.fill_between(x[shown], -noise, noise, color="0.85", label="noise (2 sd)")
                axes.legend()
            axes.plot(x[shown], reference.intensity[shown], linewidth=0.9)
            axes.set(
                title=f"{substance.name} under {reference.source} nm: {ORIGINS[reference.origin]}",
                xlabel=label,
                ylabel="counts / ms / cm-1" if reference.has_level else "relative, per cm-1",
            )
