"""Why a decision came out as it did, and what to do next."""

from collections.abc import Iterable, Sequence

import numpy as np

from edge_app.analysis.decide import steering, wording
from edge_app.analysis.decide.decision import Decision, Reading, read
from edge_app.analysis.decide.explanation import shows_only_a_flank
from edge_app.analysis.decide.judgement import MIN_STRUCTURE
from edge_app.analysis.decide.wording import Words
from edge_app.analysis.model import axis
from edge_app.analysis.references.channels import DeskOptics
from edge_app.analysis.verdict import NextStep, Outcome
from edge_app.chain.smoothing import quantile
from refdb.sources import excites_raman

DRIFT_COSINE, DRIFT_BANDS = 0.8, 2.5
"""A drift is suspected from this cosine, and claimed only on so many bands: with fewer, one salt's
single band is another's, shifted."""
DROWNED = 20.0
"""Fluorescence is blamed when it is this many times as tall as any band on it."""


def reason_for(decision: Decision, possibly: Sequence[int]) -> Words:
    """`possibly` are the plausible substances that rest on a published list of bands."""
    reason, step = _main_reason(decision, possibly)
    told = {*decision.named, *decision.deciding.judgement.plausible}
    if decision.outcome != Outcome.UNKNOWN:
        for reading in decision.unexplained:
            guesses = [s for s in reading.judgement.plausible if s not in told]
            reason += " " + wording.unexplained(reading.seen.source, _names(decision, guesses))
            told.update(guesses)
            step = NextStep.CONFIRM if step == NextStep.NONE_NEEDED else step
    if decision.outcome != Outcome.AMBIGUOUS:
        told = {*decision.named, *decision.deciding.judgement.sure}
        watched = decision.deciding.search.library.watched
        if doubts := [s for s in decision.plausible if s in watched and s not in told]:
            reason += " " + wording.cannot_rule_out(_names(decision, doubts))
    return reason, step


def _main_reason(decision: Decision, possibly: Sequence[int]) -> Words:
    reading, noisy = decision.deciding, not steering.is_settled(decision)
    judgement = reading.judgement
    if decision.outcome == Outcome.NO_SIGNAL:
        return wording.no_signal(blank=any(each.seen.is_lit for each in decision.readings))
    if decision.wrong_levels:
        return wording.wrong_levels(_names(decision, decision.plausible))
    if decision.named:
        return _named(decision)
    if judgement.family:
        members = _names(decision, judgement.plausible)
        return wording.family(judgement.family, members, noisy=noisy)
    sure = _names(decision, judgement.sure)
    if decision.outcome == Outcome.UNKNOWN:
        return wording.partly_known(sure) if sure and decision.plausible else _unknown(decision)
    if judgement.plausible[0] in possibly:
        return wording.possibly(_names(decision, possibly))
    structures = reading.evidence[judgement.best or 0].structure.values()
    return wording.ambiguous(
        _names(decision, (s for s in judgement.plausible if s not in judgement.sure)),
        sure,
        glow=min(structures, default=np.inf) < MIN_STRUCTURE,
        noisy=noisy,
    )


def _named(decision: Decision) -> Words:
    own = set(decision.enrolled.fit.members if decision.enrolled else ())
    by_raman = {
        member
        for reading in decision.readings
        if reading.search.has_light and reading.best and reading.best.raman
        for member in reading.best.members
        if reading.judgement.outcome != Outcome.UNKNOWN
    }
    return wording.named(
        _names(decision, decision.named),
        enrolled=own.issuperset(decision.named),
        by_glow=_names(decision, (m for m in decision.named if m not in own | by_raman)),
    )


def _unknown(decision: Decision) -> Words:
    lit = [reading for reading in decision.readings if reading.search.has_light]
    searched = any(reading.explanations for reading in lit)
    weak = decision.strength < steering.STRENGTH_TO_STOP
    for reading in lit if searched and not weak else ():
        if excites_raman(reading.seen.source):
            if shows_only_a_flank(reading.seen):
                return wording.only_a_flank()
            if words := _drifted(reading):
                return words
            if _is_drowned(reading):
                return wording.fluorescent()
    sources = sorted(reading.seen.source for reading in lit)
    return wording.unknown(sources, searched=searched, weak=weak)


def _drifted(reading: Reading) -> Words | None:
    """If a substance would be named at an error of the axis that no fit may take."""
    seen, library = reading.seen, reading.search.library
    errors = axis.likely_errors(seen, axis.DRIFT_REACH_CM1)
    if not errors or any(abs(error) < axis.FIT_REACH_CM1 for error, _ in errors):
        return None
    error_cm1, cosine = errors[0]
    if cosine < DRIFT_COSINE:
        return None
    again = read(library, axis.corrected(seen, error_cm1), max_components=1)
    best = again.best
    if not (best and again.judgement.named and best.agreement.own.bands >= DRIFT_BANDS):
        return None
    error_cm1 += reading.error_cm1 + again.error_cm1 + best.shift_cm1
    is_file = isinstance(library.optics, DeskOptics)
    return wording.shifted(library.names[best.members[0]], error_cm1, file=is_file)


def _is_drowned(reading: Reading) -> bool:
    seen = reading.seen
    bands = seen.spread(seen.signal(raman=True)) @ seen.templates.peaks[True].band_pass
    return bool(quantile(seen.background - seen.sd, 0.75) > DROWNED * bands.max())


def _names(decision: Decision, substances: Iterable[int]) -> list[str]:
    names = decision.deciding.search.library.names
    return [names[substance] for substance in substances]
