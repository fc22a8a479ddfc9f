"""`fringeid identify`: a verdict for each capture or spectrum file."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path

import click

from edge_app.analysis.desk import band_of_file
from edge_app.analysis.identification import Identification
from edge_app.chain.band import BandSpectrum, Optics
from edge_app.chain.interferogram import Interferogram
from edge_app.chain.spectrometer import Spectrometer
from edge_app.cli.captures import measure_capture, open_spectrometer
from edge_app.cli.common import (
    PATH,
    SOURCE,
    for_each,
    json_option,
    pass_home,
    plot_option,
    unit_option,
    warn,
)
from edge_app.cli.verdicts import print_verdict
from edge_app.errors import FringeidError
from edge_app.home import Home
from edge_app.identifier import Identifier, open_identifier
from refdb.errors import RefdbError
from refdb.sources import RAMAN_SOURCE, SOURCES
from refdb.spectrum import Spectrum, as_light, check_reference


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
@plot_option
@json_option
@pass_home
def identify(
    home: Home,
    inputs: tuple[Path, ...],
    sources: tuple[str, ...],
    unit: str | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Give a verdict for each capture folder, and for each spectrum in a file.

    Spectrum files need no calibration. With several results, plots after the first are numbered.
    """
    _Run(home, tuple(dict.fromkeys(sources)), unit, plot, as_json).over(inputs)


class _Run:
    def __init__(
        self,
        home: Home,
        sources: tuple[str, ...],
        unit: str | None,
        plot: Path | None,
        as_json: bool,
    ) -> None:
        self._home, self._sources, self._unit = home, sources, unit
        self._plot, self._as_json = plot, as_json
        self._identifiers: dict[str, Identifier] = {}
        self._plots = 0

    def over(self, inputs: tuple[Path, ...]) -> None:
        for_each(inputs, lambda path: self._capture(path) if path.is_dir() else self._file(path))

    @cached_property
    def _spectrometer(self) -> Spectrometer:
        return open_spectrometer(self._home)

    @cached_property
    def _own_optics(self) -> Optics | None:
        with suppress(FringeidError):
            return self._spectrometer.optics
        return None

    def _capture(self, folder: Path) -> None:
        measurement = measure_capture(folder, self._spectrometer, self._sources)
        result = self._identify(str(folder), measurement.bands)
        self._draw(result, folder, measurement.interferograms, measurement.bands)

    def _file(self, path: Path) -> None:
        from refdb.formats import read_spectra

        spectra = read_spectra(path, self._unit)
        for number, spectrum in enumerate(spectra, 1):
            label = f"{path} [{spectrum.name or number}]" if len(spectra) > 1 else str(path)
            for warning in spectrum.warnings:
                warn(f"{label}: {warning}")
            with _about(label):
                band = self._band(spectrum)
            self._draw(self._identify(label, [band]), path, {}, [band])

    def _band(self, spectrum: Spectrum) -> BandSpectrum:
        sources = self._sources or ((RAMAN_SOURCE,) if spectrum.is_raman else SOURCES)
        check_reference(spectrum, RAMAN_SOURCE if len(sources) > 1 else sources[0])
        if len(sources) > 1:
            raise FringeidError("say which one source lit the sample: --source 280, 266 or 532")
        light = as_light(spectrum, sources[0])
        return band_of_file(sources[0], light, None if light.noise is None else self._own_optics)

    def _identify(self, label: str, bands: list[BandSpectrum]) -> Identification:
        optics = bands[0].optics
        if optics.key not in self._identifiers:
            self._identifiers[optics.key] = open_identifier(self._home, optics)
        with _about(label):
            result = self._identifiers[optics.key].identify(bands)
        print_verdict(result.verdict, label, as_json=self._as_json)
        return result

    def _draw(
        self,
        result: Identification,
        origin: Path,
        interferograms: Mapping[str, Interferogram],
        bands: list[BandSpectrum],
    ) -> None:
        if self._plot is None:
            return
        from edge_app.cli.identify_plot import plot_identification

        self._plots += 1
        stem = self._plot.stem + (f"-{self._plots}" if self._plots > 1 else "")
        plot_identification(self._plot.with_stem(stem), result, bands, origin, interferograms)


@contextmanager
def _about(label: str) -> Iterator[None]:
    try:
        yield
    except (FringeidError, RefdbError) as error:
        raise FringeidError(f"{label}: {error}") from None
