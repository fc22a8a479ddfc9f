"""The examples: a measured sample beside its own reference, or beside a close look-alike."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from edge_app.analysis import tolerance
from edge_app.analysis.band_model import BandModel
from edge_app.analysis.channels import Channels
from edge_app.analysis.desk import band_of_file
from edge_app.analysis.fit import fit
from edge_app.analysis.gaussian import whiten
from edge_app.analysis.nonnegative import nonnegative_fit
from edge_app.analysis.observation import observe
from edge_app.analysis.prepared import PreparedLibrary, Shelf, prepare_library
from edge_app.analysis.screening import Screen
from edge_app.analysis.variation import covariance, curve_of, in_fingerprint, varying
from edge_app.chain.band import BandSpectrum
from edge_app.evaluation.bench import Bench
from edge_app.evaluation.labelled import Labelled, as_substances, read_labelled
from edge_app.evaluation.trials import Plan, measured, without
from edge_app.sim.spec import PRESETS
from refdb.sources import RAMAN_SOURCE
from refdb.starter import starter_substances

FIXED, SETTING, PLACES, HEIGHTS, EXTRA, FINGERPRINT = range(6)
"""Which of a rung's factors multiplies a table."""
TABLES = {
    "BACKGROUND": (tolerance.BACKGROUND, FIXED),
    "EXTRA_RAMAN": (tolerance.EXTRA_RAMAN, EXTRA),
    "REMOVED_BASELINE": (tolerance.REMOVED_BASELINE, FIXED),
    "LOST_IN_A_TABLE": (tolerance.LOST_IN_A_TABLE, SETTING),
    "RAMAN.setting": (tolerance.RAMAN.setting, SETTING),
    "RAMAN.places": (tolerance.RAMAN.places, PLACES),
    "RAMAN.heights": (tolerance.RAMAN.heights, HEIGHTS),
    "OTHER_FINGERPRINT": (tolerance.OTHER_FINGERPRINT, FINGERPRINT),
    "EXTRA_FINGERPRINT": (tolerance.EXTRA_FINGERPRINT, FINGERPRINT),
}

STARTER = "starter"
A, B, NIR, RED = "*00352*", "*00368_10um*", "*00341*", "*00204*"
X, XS = "wasatch_785x/*", "wasatch_785xs/*"
TUNING = {
    B: (2.0, [A, X, XS, STARTER, RED, NIR]),
    A: (2.0, [B, X, XS, STARTER, RED]),
    RED: (1.0, [A, B, X]),
    "arcadia_*": (1.0, [A, B, X, XS, STARTER]),
    "ramanchada2/*": (1.0, [X, XS, STARTER]),
    NIR: (0.6, [A, B, X, XS]),
    X: (0.6, [A, B, XS, RED]),
    XS: (0.6, [A, X, NIR]),
}
"""Samples, their weight and their libraries. Those taken with a green laser, as ours are, count
most. Whatever is not named here is held apart."""
VIEWS = {"gs": (1.0, 1), "tv": (0.4, 2), "file": (0.4, 0)}
"""How the samples are seen: the weight, and the number of frames."""
LEVEL = 200.0
LOOK_ALIKES = 3
UNEVEN_SHARE, UNEVEN, UNEVEN_CM1 = 0.3, 0.25, 120.0
"""Few files show how a crystal's axes or a saturated detector change the bands' heights. So this
share of the examples is repeated with a random gain of this log deviation and this length."""


@dataclass(frozen=True, eq=False)
class Pair:
    is_true: bool
    weight: float
    channels: Channels
    keep: slice
    residual: np.ndarray
    fixed: np.ndarray
    """The covariance that is not fitted."""
    curves: np.ndarray
    """A row for each term of the TABLES, at a size of 1."""
    anything: float
    """The evidence for any substance at all, with the odds against one entry of the library."""


def make_pairs(folder: Path) -> Iterator[Pair]:
    rng = np.random.default_rng(0)
    spectra = {key: read_labelled(folder, [key], RAMAN_SOURCE, ()) for key in TUNING}
    for view, (view_weight, frames) in VIEWS.items():
        bands = _seen_through(view, frames, [each for group in spectra.values() for each in group])
        optics = next(iter(bands.values())).optics
        libraries = {
            key: prepare_library(as_substances(group, RAMAN_SOURCE), optics)
            for key, group in spectra.items()
        }
        libraries[STARTER] = prepare_library(starter_substances(), optics)
        libraries = {key: _raman_only(library) for key, library in libraries.items()}
        uneven = {key: _with_uneven_heights(library, rng) for key, library in libraries.items()}
        for key, (weight, keys) in TUNING.items():
            for sample, other in ((s, k) for s in spectra[key] if len(s.names) == 1 for k in keys):
                again = [uneven[other]] if rng.random() < UNEVEN_SHARE else []
                for library in (libraries[other], *again):
                    yield from pairs_of(library, sample, bands[sample.file], weight * view_weight)


def _seen_through(view: str, frames: int, samples: list[Labelled]) -> dict[str, BandSpectrum]:
    if view not in PRESETS:
        return {sample.file: band_of_file(RAMAN_SOURCE, sample.light) for sample in samples}
    bench, plan = Bench(PRESETS[view]), Plan(RAMAN_SOURCE, frames, LEVEL)
    return {sample.file: measured(bench, plan, {sample: 1.0}) for sample in samples}


def _raman_only(library: PreparedLibrary) -> PreparedLibrary:
    shelf = library.shelves[RAMAN_SOURCE]
    raman = Shelf(shelf.channels, shelf.rows[shelf.rows["raman"]])
    return replace(library, shelves={RAMAN_SOURCE: raman})


def _with_uneven_heights(library: PreparedLibrary, rng: np.random.Generator) -> PreparedLibrary:
    shelf = library.shelves[RAMAN_SOURCE]
    rows, kernel = shelf.rows.copy(), shelf.channels.kernel(UNEVEN_CM1)
    rows["shape"] *= np.exp(UNEVEN * rng.multivariate_normal(0 * kernel[0], kernel, len(rows)))
    return replace(library, shelves={RAMAN_SOURCE: Shelf(shelf.channels, rows)})


def pairs_of(
    library: PreparedLibrary, sample: Labelled, band: BandSpectrum, weight: float
) -> Iterator[Pair]:
    true = [number for number, name in enumerate(library.names) if name in sample.names]
    (seen,) = observe(library, [band])
    anything = seen.anything_evidence + np.log(len(seen.shelf.rows))
    for number in (*true, *_look_alikes(without(library, sample.names), band)):
        entry = seen.entry(number)
        if entry and entry.raman and (parts := _linearised(BandModel(seen, [entry], {}))):
            yield Pair(number in true, weight, seen.channels, seen.keep, *parts, anything)


def _look_alikes(library: PreparedLibrary, band: BandSpectrum) -> list[int]:
    (seen,) = observe(library, [band])
    ranked = Screen(library, [seen]).rankings((), LOOK_ALIKES)[0]
    fits = (fit((number,), (), [seen]) for number in ranked)
    return [f.members[0] for f in fits if f.same > max(f.similar, seen.anything_evidence) - 15]


def _linearised(model: BandModel) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The residual, the fixed covariance and the curves, once the response has been followed."""
    seen, (entry,) = model.seen, model.entries
    channels, keep = seen.channels, seen.keep
    table = whiten(model.base, model.table)[0]
    amount = nonnegative_fit(table[:, :1], table[:, 1])
    if not amount.any():
        return None
    model.follow_response(amount)
    gain, light = amount * model.gains[0], amount * model.table[:, 0]

    reference, background = seen.entries.curves(entry), seen.background_curves
    bands = seen.band_curves(raman=True)
    fixed = model.base - covariance(tolerance.BACKGROUND, background, channels, keep)
    fixed += varying(channels.grain[keep, keep], gain * reference["noise"][keep])
    fixed += np.outer(light, light) / 2  # the amount is free
    sources = {
        "BACKGROUND": (background, 1),
        "EXTRA_RAMAN": (bands, 1),
        "OTHER_FINGERPRINT": (in_fingerprint(reference, channels), gain),
        "EXTRA_FINGERPRINT": (in_fingerprint(bands, channels), 1),
        "LOST_IN_A_TABLE": (reference, gain * (entry.origin == "modelled")),
    }
    rows = []
    for name, (terms, _) in TABLES.items():
        curves, factor = sources.get(name, (reference, gain))
        rows += [factor * curve_of(term, curves, channels)[keep] for term in terms]
    return model.table[:, 1] - light, fixed, np.array(rows)
