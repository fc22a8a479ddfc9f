"""A verdict for a capture, a spectrum, or each sample in spectrum files."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edge_app.analysis.decide.identify import identify
from edge_app.analysis.findings import Findings
from edge_app.analysis.references.desk import desk_spectrum
from edge_app.analysis.references.prepared import PreparedLibrary
from edge_app.analysis.verdict import NextStep, Outcome, Verdict
from edge_app.chain.interferogram import Interferogram
from edge_app.chain.spectrum import Optics, SourceSpectrum
from edge_app.errors import FringeidError, Warn, about
from edge_app.home.loaded import LoadedHome
from edge_app.workflows.exported import optics_of_export
from edge_app.workflows.folders import Input, inputs_in
from edge_app.workflows.measure import ProgressBar, measure, no_bar
from refdb.blemishes import mend
from refdb.sources import LASER
from refdb.spectrum import Spectrum, as_light, check_reference

if TYPE_CHECKING:
    from refdb.formats.samples import FileSample


@dataclass(frozen=True)
class InputVerdict(Verdict):
    """A verdict with the name of what it is about."""

    input: str = ""


@dataclass(frozen=True, eq=False)
class InputFindings:
    """The findings for one input, with what was measured."""

    label: str
    findings: Findings
    spectra: Sequence[SourceSpectrum]
    interferograms: Mapping[str, Interferogram] = field(default_factory=dict)
    """By state of the light. Only a capture has them."""

    @property
    def verdict(self) -> InputVerdict:
        return InputVerdict(**vars(self.findings.verdict), input=self.label)


@dataclass(frozen=True, eq=False)
class SeenFile:
    """A file's spectrum, made to look like the instrument's."""

    spectrum: SourceSpectrum
    notes: tuple[str, ...] = ()
    """What was corrected or masked, a sentence each."""
    fault: str = ""
    """Why it cannot be judged at all, if so."""


def identify_path(
    loaded: LoadedHome,
    path: Path,
    sources: Sequence[str],
    unit: str | None,
    warn: Warn,
    bar: ProgressBar = no_bar,
) -> Iterator[InputFindings]:
    """An answer for a capture, or for each sample in a file or in a folder of files.

    `sources` limits a capture's light, or names the one that lit a file's sample.
    """
    for each in inputs_in(path, warn):
        yield from identify_input(loaded, each, sources, unit, warn, bar)


def identify_input(
    loaded: LoadedHome,
    given: Input,
    sources: Sequence[str],
    unit: str | None,
    warn: Warn,
    bar: ProgressBar = no_bar,
) -> Iterator[InputFindings]:
    """Like `identify_path`, for one capture or file."""
    path = given.path
    if path.is_dir():
        yield _identify_capture(loaded.for_capture(path), path, sources, bar)
        return
    from refdb.formats import read_spectra  # a capture needs none of the readers
    from refdb.formats.samples import samples_of

    samples = samples_of(read_spectra(path, given.unit or unit))
    for number, sample in enumerate(samples, 1):
        label = f"{path} [{sample.name or number}]" if len(samples) > 1 else str(path)
        # In a folder, the source that is given is for the files that need one.
        is_raman = given.in_folder and all(spectrum.is_raman for spectrum in sample.spectra)
        wanted = given.sources or (() if is_raman else sources)
        yield _identify_sample(loaded, sample, wanted, label, warn)


def identify_spectrum(
    loaded: LoadedHome, spectrum: Spectrum, sources: Sequence[str], label: str, warn: Warn
) -> InputFindings:
    """It needs no calibration, and no source if it is Raman or names its own."""
    from refdb.formats.samples import FileSample

    return _identify_sample(loaded, FileSample(spectrum.name, (spectrum,)), sources, label, warn)


def _identify_sample(
    loaded: LoadedHome, sample: "FileSample", sources: Sequence[str], label: str, warn: Warn
) -> InputFindings:
    with about(label):
        by_source = sample.under(sources)
        for warning in dict.fromkeys(w for each in by_source.values() for w in each.warnings):
            warn(f"{label}: {warning}")
        if len(sample.spectra) == 1 and len(by_source) != 1:
            check_reference(sample.spectra[0], LASER.name)  # no source would help an infrared file
            raise FringeidError("say which one source lit the sample: --source 280, 266 or 532")
        for source, spectrum in by_source.items():
            check_reference(spectrum, source)
        files = _see_together(loaded, by_source)
    library = loaded.library(files[0].spectrum.optics)
    with about(label):
        findings = identify_seen(library, files)
    return InputFindings(label, findings, [seen.spectrum for seen in files])


def _see_together(loaded: LoadedHome, by_source: Mapping[str, Spectrum]) -> list[SeenFile]:
    """Through the optics that made them all, if those are known, and else through the desk's."""

    def known() -> Iterator[Optics | None]:
        if all(spectrum.noise is not None for spectrum in by_source.values()):
            yield _own_optics(loaded)
            yield from (optics_of_export(each, source) for source, each in by_source.items())

    for optics in filter(None, known()):
        files = [see_spectrum(spectrum, source, optics) for source, spectrum in by_source.items()]
        if all(seen.spectrum.optics is optics for seen in files):
            return files
    return [see_spectrum(spectrum, source) for source, spectrum in by_source.items()]


def see_spectrum(spectrum: Spectrum, source: str, instrument: Optics | None = None) -> SeenFile:
    """A file's spectrum as `identify` is fed it: mended, with infinite noise where it is masked.

    What `instrument` itself wrote has been through the chain, and is taken as it is.
    """
    if instrument:
        own = desk_spectrum(source, as_light(spectrum, source), instrument)
        if own.optics is instrument:
            return SeenFile(own)
    mended = mend(spectrum, source)
    light = mended.light
    seen = desk_spectrum(source, light)
    noise = seen.noise
    if mended.masked.any():
        hidden = np.interp(seen.wavenumber_cm1, light.wavenumber_cm1, mended.masked) > 0.5
        noise = np.where(hidden, np.inf, noise)
    return SeenFile(replace(seen, noise=noise), tuple(mended.notes.values()), mended.fault)


def identify_seen(library: PreparedLibrary, files: Sequence[SeenFile]) -> Findings:
    """Identify one sample from its spectrum under each of one or more sources."""
    notes = tuple(
        f"Under {seen.spectrum.source} nm: {note}" if len(files) > 1 else note
        for seen in files
        for note in seen.notes
    )
    if fault := next((seen.fault for seen in files if seen.fault), None):
        verdict = Verdict(
            Outcome.INVALID,
            f"{fault} Too little is left to judge by.",
            NextStep.MOVE_BACK.value,
            library_version=library.version,
        )
        return Findings(verdict, settled=True)
    findings = identify(library, [seen.spectrum for seen in files])
    verdict = replace(findings.verdict, notes=notes + findings.verdict.notes)
    return replace(findings, verdict=verdict)


def _own_optics(loaded: LoadedHome) -> Optics | None:
    with suppress(FringeidError):
        return loaded.spectrometer().optics
    return None


def _identify_capture(
    loaded: LoadedHome, folder: Path, sources: Sequence[str], bar: ProgressBar
) -> InputFindings:
    measured = measure(folder, loaded.spectrometer(), sources, bar=bar)
    library = loaded.library(measured.spectra[0].optics)
    with about(str(folder)):
        findings = identify(library, measured.spectra)
    return InputFindings(str(folder), findings, measured.spectra, measured.interferograms)
