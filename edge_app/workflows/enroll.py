"""Adding a measurement to the library, with the levels that this instrument saw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge_app.analysis.decide.explanation import shows_only_a_flank
from edge_app.analysis.decide.identify import identify
from edge_app.analysis.model.observation import Observation, observe
from edge_app.analysis.references.prepared import prepare_library
from edge_app.analysis.verdict import Outcome
from edge_app.chain.corrections.leak import SEARCH_CM1
from edge_app.chain.spectrum import SourceSpectrum
from edge_app.errors import FringeidError, Warn
from edge_app.home.loaded import LoadedHome
from edge_app.workflows.measure import ProgressBar, measure, no_bar
from refdb.library import Library
from refdb.library.writes import Effect
from refdb.names import clean_name
from refdb.reference import Reference, Substance
from refdb.sources import LASER, excites_raman

FAINT_SNR = 15.0
"""Identification needs 5 to 7 of a sample; a reference should be well above its samples."""


@dataclass(frozen=True)
class Enrollment:
    name: str
    """As the library shows it."""
    effects: Mapping[str, Effect]
    snr: Mapping[str, float]
    dark: tuple[str, ...]
    """The sources under which it gave no light."""
    blank: bool
    library_version: int


def enroll_capture(
    loaded: LoadedHome,
    folder: Path,
    name: str,
    sources: Sequence[str],
    warn: Warn,
    *,
    blank: bool = False,
    bar: ProgressBar = no_bar,
) -> Enrollment:
    name, credit = clean_name(name), f"the capture {folder.absolute().name}"
    with loaded.home.open_library() as library:
        spectra = measure(folder, loaded.spectrometer(), sources, bar=bar).spectra
        return enroll_spectra(library, spectra, name, credit, warn, blank=blank)


def enroll_spectra(
    library: Library,
    spectra: Sequence[SourceSpectrum],
    name: str,
    credit: str,
    warn: Warn,
    *,
    blank: bool = False,
) -> Enrollment:
    """Add one scan's spectra to the library, as the substance `name`."""
    references, snr = references_of(spectra, credit, blank=blank)
    effects = library.add(Substance(name, references, blank=blank))
    stored = library.get(name)
    if max(snr.values()) < FAINT_SNR and not blank:
        warn("the signal is faint, so matches will be loose: enroll it again with more frames")
    if any(s.shift_sd_cm1 and excites_raman(s.source) and not s.laser_cm1 for s in spectra):
        warn(
            "the laser's wavelength is unknown, so this entry's bands may be out of place: "
            "run `fringeid calibrate --standard NAME`, and enroll it again"
        )
    if not blank and any(map(shows_only_a_flank, _observed(spectra))):
        warn(
            "its main band lies too near the laser's line for this instrument, which sees only "
            "the flank: the green laser alone may not name it"
        )
    if stored.blank and not blank:
        warn("it is a blank, so it is never named: `library blank --off` changes that")
    dark = tuple(source for source in effects if stored.references[source].is_dark)
    return Enrollment(stored.name, effects, snr, dark, stored.blank, library.version)


def references_of(
    spectra: Sequence[SourceSpectrum], credit: str, *, blank: bool = False
) -> tuple[dict[str, Reference], Mapping[str, float]]:
    """A reference and a signal to noise for each source. One with no signal is kept as dark.

    Refuses what a verdict would call invalid.
    """
    alone = [spectrum for spectrum in spectra if not spectrum.together]
    if not alone:
        raise FringeidError("with two sources lit at once their light mixes: light them in turn")
    verdict = identify(prepare_library((), alone[0].optics), alone).verdict
    if verdict.verdict is Outcome.INVALID:
        raise FringeidError(f"not enrolled: {verdict.reason.rstrip('.')}: {verdict.next_step}")
    if verdict.verdict is Outcome.NO_SIGNAL and not blank:
        raise FringeidError(
            "not enrolled: nothing stands above the noise: move closer or take more frames "
            "(for an empty cuvette, pass --blank)"
        )
    references = {
        seen.source: _reference(seen.spectrum, credit, dark=not seen.is_lit)
        for seen in _observed(alone)
    }
    return references, verdict.snr


def _observed(spectra: Sequence[SourceSpectrum]) -> list[Observation]:
    alone = [spectrum for spectrum in spectra if not spectrum.together]
    return observe(prepare_library((), alone[0].optics), alone)


def _reference(spectrum: SourceSpectrum, credit: str, *, dark: bool) -> Reference:
    known = np.isfinite(spectrum.noise)
    if excites_raman(spectrum.source):
        # Ending short of the laser also tells it from one enrolled before light was placed by that.
        known &= LASER.to_shift(spectrum.wavenumber_cm1) > SEARCH_CM1
    # Each scan allows for the ripple itself. Here it would pass for noise that hides sharp bands.
    variance = spectrum.noise**2 - (spectrum.ripple_sd * spectrum.intensity) ** 2
    return Reference(
        spectrum.source,
        spectrum.wavenumber_cm1[known],
        np.zeros(known.sum()) if dark else spectrum.intensity[known],
        "enrolled",
        credit,
        np.sqrt(np.maximum(variance, 1e-6 * spectrum.noise**2))[known],
        spectrum.optics.path_cm,
        spectrum.optics.window,
    )
