"""`fringeid identify`: a verdict for each capture, spectrum file or folder of files."""

from pathlib import Path

import click

from edge_app.cli.common import (
    PATH,
    SOURCE,
    for_each,
    json_option,
    pass_home,
    plot_option,
    plot_paths,
    unit_option,
    warn,
)
from edge_app.cli.stacking import stacking_bar
from edge_app.cli.verdicts import print_verdict
from edge_app.home.folder import Home
from edge_app.home.loaded import LoadedHome
from edge_app.workflows.folders import Input, ResultTable, inputs_in
from edge_app.workflows.identify import InputFindings, identify_input


@click.command()
@click.argument("inputs", nargs=-1, required=True, type=PATH, metavar="INPUT...")
@click.option(
    "--source",
    "sources",
    type=SOURCE,
    multiple=True,
    help="Use only these bands of a capture, or name the source that lit a file's sample.",
)
@unit_option
@click.option("--table", type=PATH, metavar="FILE.csv", help="Write a row for each result.")
@plot_option
@json_option
@pass_home
def identify(
    home: Home,
    inputs: tuple[Path, ...],
    sources: tuple[str, ...],
    unit: str | None,
    table: Path | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Give a verdict for each capture, and for each sample in a file or a folder of files.

    Spectrum files need no calibration. With several results, plots after the first are numbered.
    """
    loaded, plots, wanted = LoadedHome(home), plot_paths(plot), tuple(dict.fromkeys(sources))
    results = ResultTable(table)
    found: list[Input] = []

    def collect(path: Path) -> None:
        with results.noting_errors(path):
            found.extend(inputs_in(path, warn))

    def work(given: Input) -> None:
        with results.noting_errors(given.path):
            for answer in identify_input(loaded, given, wanted, unit, warn, stacking_bar):
                print_verdict(answer.verdict, answer.label, as_json=as_json)
                results.add(answer.label, answer.verdict)
                if picture := next(plots):
                    _plot(picture, answer, given.path)

    try:
        for_each(inputs, collect)
    finally:
        try:
            for_each(found, work)
        finally:
            results.write()
    with home.open_library() as library:
        if advice := library.watch_advice:  # an upgraded home would otherwise stay silent
            warn(advice)


def _plot(picture: Path, answer: InputFindings, path: Path) -> None:
    from edge_app.plots.fit import plot_findings

    plot_findings(picture, answer.findings, answer.spectra, path, answer.interferograms)
