"""The examples: samples whose substances are known, each searched in a library that lacks its
laboratory. Only the evidence is kept, so weights can be fitted again with no spectrum at hand."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from edge_app.analysis.decide.decision import search_source
from edge_app.analysis.decide.evidence import MatchEvidence, evidence_for
from edge_app.analysis.model.observation import observe
from edge_app.analysis.references.prepared import PreparedLibrary
from edge_app.chain.spectrum import SourceSpectrum
from edge_app.errors import FringeidError
from edge_app.evaluation.survey import ULTRAVIOLET, Libraries, SurveyFile
from edge_app.evaluation.trials import without
from refdb.sources import LASER
from refdb.spectrum import Spectrum
from refdb.starter import starter_substances
from refdb.units import WAVENUMBER
from tools.thresholds.views import SampleView

HELD_OUT = ("reports/", "gatech_salts/", "wasatch_hdpe_wp/", "00368_25um")
"""Files whose paths hold one of these are tests, and nothing is fitted to them."""
SHIFTED_SHARE, TABLE_SHARE, MIXED_SHARE = 0.15, 0.1, 0.4
"""The shares of files that are repeated on a shifted axis, of library tables that serve as samples,
and of files that are mixed with another of their laboratory."""
MIXED_RANGE = (0.08, 0.85)
"""A part's share of the signal. Behind a container's wall it is small."""
EMITTER_GROUPS = 5
"""Nearly all fluorescence is from one laboratory, so it is parted by substance instead."""
SOLVENT_SHIFT_CM1, TILT = 120.0, 0.15
"""For the same reason, an emitter's own file is shifted and tilted by deviations of this size, as
the five pairs from different laboratories are."""


@dataclass(frozen=True, eq=False)
class Example:
    label: str
    group: str
    """Examples of one group are left out together: its laboratory, as a rule."""
    kind: str
    """"file", "left out", "shifted", "table", "mixed", "emitter" or "faint"."""
    view: str
    evidence: Sequence[MatchEvidence]
    truth: frozenset[int]
    """Those of its substances that the library has, containers too."""
    essential: frozenset[int]
    """Those that should be named. It is empty if the library lacks any of them."""
    family: str
    kin: frozenset[int]
    """The library's members of that family."""
    watched: frozenset[int]


def examples(files: Sequence[SurveyFile], view: SampleView) -> Iterator[Example]:
    rng, libraries = np.random.default_rng(0), Libraries(view.optics)
    files = [file for file in files if not any(part in file.file for part in HELD_OUT)]
    raman = [file for file in files if file.source == LASER.name and _is_in(file, view.share)]
    for laboratory, group in groupby(raman, lambda file: file.laboratory):
        yield from _of_laboratory(list(group), libraries.without(laboratory), view, rng)
    library = libraries.without()
    for table in _tables(rng, TABLE_SHARE * view.share):
        yield from _in_and_out("table", [table], view.see(table), library, view)
    emitters = [file for file in files if file.source == ULTRAVIOLET and len(file.names) == 1]
    emitters = list({file.names: file for file in emitters}.values())
    for file in emitters:
        if _is_in(file, view.share):
            yield from _of_emitter(file, emitters[rng.integers(len(emitters))], library, view, rng)


def _is_in(file: SurveyFile, share: float) -> bool:
    return zlib.crc32(file.file.encode()) % 100 < 100 * share


def _of_laboratory(
    files: list[SurveyFile], library: PreparedLibrary, view: SampleView, rng: np.random.Generator
) -> Iterator[Example]:
    known = {library.names[number] for number in library.templates[LASER.name].substances}
    parts = [file for file in files if len(file.names) == 1 and file.names <= known]
    containers = {library.names[number] for number in library.containers}
    walls = [file for file in parts if file.names <= containers]
    for file in files:
        yield from _in_and_out("file", [file], view.see(file), library, view)
        if file in parts and rng.random() < SHIFTED_SHARE and view.name == "file":
            moved = replace(file.spectrum, x=file.spectrum.x + rng.uniform(-10, 10))
            spectrum = view.see(replace(file, spectrum=moved))
            yield from _in_and_out("shifted", [file], spectrum, library, view)
        if len(file.names) == 1 and parts and rng.random() < MIXED_SHARE * (1 + (file in parts)):
            others = walls if walls and rng.random() < 0.3 else parts
            other = others[rng.integers(len(others))]
            if other.names != file.names and not (file.family and file.family == other.family):
                mixed = view.mixed(file, other, rng.uniform(*MIXED_RANGE))
                yield from _example("mixed", [file, other], mixed, library, view)


def _of_emitter(
    file: SurveyFile,
    other: SurveyFile,
    library: PreparedLibrary,
    view: SampleView,
    rng: np.random.Generator,
) -> Iterator[Example]:
    group = f"emitters {zlib.crc32(min(file.names).encode()) % EMITTER_GROUPS}"
    light = file.labelled.light
    x = light.wavenumber_cm1
    tilt = np.exp(rng.normal(0, TILT) * (x - x[light.intensity.argmax()]) / 4000)
    changed = Spectrum(x + rng.normal(0, SOLVENT_SHIFT_CM1), light.intensity * tilt, WAVENUMBER)
    file, other = replace(file, laboratory=group), replace(other, laboratory=group)
    moved = replace(file, file=f"{file.file}, shifted", spectrum=changed)
    yield from _in_and_out("emitter", [file], view.see(file), library, view)
    yield from _in_and_out("emitter", [moved], view.see(moved), library, view)
    for each in (file, moved):
        yield from _in_and_out("faint", [file], view.faint(each), library, view)
    if other.names != file.names:
        mixed = view.mixed(file, other, rng.uniform(0.3, 0.7))
        yield from _example("mixed", [file, other], mixed, library, view)
        yield from _example("mixed", [file, other], mixed, without(library, other.names), view)


def _tables(rng: np.random.Generator, share: float) -> Iterator[SurveyFile]:
    for substance in starter_substances():
        table = substance.references.get(LASER.name)
        if table and not table.band_list_only and rng.random() < share:
            spectrum = Spectrum(table.wavenumber_cm1, table.intensity, WAVENUMBER)
            names = frozenset([substance.name])
            yield SurveyFile(
                substance.name, "tables", LASER.name, names, substance.family, spectrum
            )


def _in_and_out(
    kind: str,
    files: Sequence[SurveyFile],
    spectrum: SourceSpectrum | None,
    library: PreparedLibrary,
    view: SampleView,
) -> Iterator[Example]:
    """With the library as it is, and then without the sample's substance."""
    for example in _example(kind, files, spectrum, library, view):
        yield example
        if example.essential:
            names = frozenset(library.names[min(example.essential)] for _ in files)
            kind = "left out" if kind == "file" else kind
            yield from _example(kind, files, spectrum, without(library, names), view)


def _example(
    kind: str,
    files: Sequence[SurveyFile],
    spectrum: SourceSpectrum | None,
    library: PreparedLibrary,
    view: SampleView,
) -> Iterator[Example]:
    """There is none if the sample shows no light in this view."""
    try:
        (seen,) = observe(library, [spectrum] if spectrum else [])
    except FringeidError:
        return
    search = search_source(library, seen)[0.0]
    if not search.has_light or not search.explanations:
        return
    names = frozenset().union(*(file.names for file in files))
    truth = frozenset(int(s) for s in seen.templates.substances if library.names[s] in names)
    essential = truth - set(library.containers) or truth
    family = files[0].family if len(names) == 1 else ""
    yield Example(
        " + ".join(file.file for file in files),
        files[0].laboratory,
        kind,
        view.name,
        evidence_for(search.explanations, library),
        truth,
        essential if len(truth) == len(names) else frozenset(),
        family,
        frozenset(n for n, facts in enumerate(library.facts) if family and facts.family == family),
        frozenset(number for number in library.watched if library.names[number] not in names),
    )
