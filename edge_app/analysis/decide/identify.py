"""From spectra to a verdict: search, decide, and say what was found."""

from collections.abc import Sequence

import numpy as np

from edge_app.analysis.decide import steering, wording
from edge_app.analysis.decide.decision import Decision, Reading, decide, read
from edge_app.analysis.decide.enrolled import joint_fit
from edge_app.analysis.decide.reasons import reason_for
from edge_app.analysis.decide.search import MAX_SINGLES
from edge_app.analysis.findings import Curves, Findings
from edge_app.analysis.model.fit import SourceFit
from edge_app.analysis.model.observation import observe
from edge_app.analysis.model.similarity import signal_to_noise, similarities
from edge_app.analysis.references.prepared import PreparedLibrary
from edge_app.analysis.verdict import Candidate, Component, Outcome, Verdict
from edge_app.chain.spectrum import Flaw, SourceSpectrum

NOTED_SHIFT_CM1 = 7.0
"""Two sound spectrometers differ by less."""


def identify(
    library: PreparedLibrary, spectra: Sequence[SourceSpectrum], *, exhaustive_steps: int = 0
) -> Findings:
    """Identify one sample from its spectrum under each of one or more sources.

    Each spectrum is a density per cm-1 with its noise, shape (points,), on the axis of
    `library.optics`. The model is stated in docs/explanation/identification.md.
    """
    for flaw in Flaw:
        for spectrum in spectra:
            if flaw in spectrum.flaws:
                reason, step = wording.invalid(flaw, spectrum.source)
                verdict = Verdict(
                    Outcome.INVALID, reason, step.value, library_version=library.version
                )
                return Findings(verdict, settled=True)

    observations = observe(library, spectra)
    decision = decide([read(library, s, exhaustive_steps=exhaustive_steps) for s in observations])
    order = [seen.source for seen in observations]
    readings = sorted(decision.readings, key=lambda reading: order.index(reading.seen.source))
    best, rival = _leading_sets(decision)
    return Findings(
        _verdict(library, decision, readings),
        {each.seen.source: _curves(each, decision, best, rival) for each in readings},
        _label(library, best),
        _label(library, rival),
        steering.is_settled(decision),
        steering.next_source(best, rival, readings),
    )


def _verdict(library: PreparedLibrary, decision: Decision, readings: Sequence[Reading]) -> Verdict:
    names, plausible, deciding = library.names, decision.plausible, decision.deciding
    listed = {m for each in readings for evidence in each.evidence for m in evidence.listed}
    possibly = [s for s in plausible if s in listed and s not in decision.named]
    reason, step = reason_for(decision, possibly)
    is_ambiguous = decision.outcome == Outcome.AMBIGUOUS
    return Verdict(
        decision.outcome,
        reason,
        step.value,
        _components(library, decision),
        _candidates(library, decision, readings),
        {reading.seen.source: signal_to_noise(reading.seen) for reading in readings},
        tuple(names[number] for number in plausible if number in library.watched),
        library.version,
        family=deciding.judgement.family if is_ambiguous else None,
        unexplained=tuple(each.seen.source for each in readings if each in decision.unexplained),
        possibly=tuple(names[number] for number in possibly),
        allowed_for=tuple(names[number] for number in _allowed(decision)),
        notes=_notes(decision),
        deciding_source=deciding.seen.source if deciding.search.has_light else None,
        facts={names[number]: library.facts[number] for number in plausible},
    )


def _candidates(
    library: PreparedLibrary, decision: Decision, readings: Sequence[Reading]
) -> tuple[Candidate, ...]:
    """The plausible ones are always listed. Others fill the list, and those not fitted score 0."""
    scores = dict(decision.scores)
    for substance in _preselected(decision.deciding):
        scores.setdefault(substance, 0.0)
    # What is allowed for is there, though its score is only that of being the sample itself.
    told = {*decision.plausible, *_allowed(decision)}
    others = [substance for substance in scores if substance not in told]
    shown = {*decision.plausible, *others[: max(0, MAX_SINGLES - len(decision.plausible))]}
    seen = [reading.seen for reading in readings]
    is_dark = decision.outcome == Outcome.NO_SIGNAL
    return tuple(
        Candidate(
            library.names[substance],
            substance in decision.plausible,
            similarities(substance, seen),
            0.0 if is_dark else round(float(score), 4),
        )
        for substance, score in scores.items()
        if substance in shown
    )


def _preselected(reading: Reading) -> list[int]:
    search = reading.search
    rankings = (
        each.ranking(search.library.blanks, MAX_SINGLES) for each in search.dictionaries.values()
    )
    return [substance for ranking in rankings for substance in ranking]


def _allowed(decision: Decision) -> tuple[int, ...]:
    """The containers and solvent beside the verdict's substances."""
    best = decision.deciding.best
    if decision.enrolled or best is None or set(best.members).isdisjoint(decision.plausible):
        return ()
    return best.allowed + (decision.deciding.search.solvents_beside(best) if best.in_detail else ())


def _notes(decision: Decision) -> tuple[str, ...]:
    reading, best = decision.deciding, decision.deciding.best
    error_cm1 = reading.error_cm1 + (best.shift_cm1 if best and not decision.enrolled else 0.0)
    is_sure = decision.named or reading.judgement.family
    return (
        (wording.corrected_axis(error_cm1),)
        if is_sure and abs(error_cm1) >= NOTED_SHIFT_CM1
        else ()
    )


def _components(library: PreparedLibrary, decision: Decision) -> tuple[Component, ...]:
    """Each lit source counts equally in the shares, although their levels differ a hundredfold."""
    named, allowed = decision.named, _allowed(decision)
    lit = [e for e in decision.readings if e.search.has_light and e not in decision.unexplained]
    by_source = []
    for reading in lit if len(named) > 1 else ():
        if fitted := _fitted(reading, decision, (*named, *allowed)):
            counts = {m: reading.seen.counts(fitted.curves[m]) for m in named if m in fitted.curves}
            if total := sum(counts.values()):
                by_source.append({member: count / total for member, count in counts.items()})
    origins = {
        member: reference.origin
        for reading in reversed(decision.readings)
        for member in named
        if (reference := reading.seen.reference(member))
    }
    amounts = decision.enrolled.fit.amounts if decision.enrolled else {}
    if not decision.enrolled and "enrolled" in origins.values():
        amounts = joint_fit(named, allowed, [reading.search for reading in lit]).amounts
    components = []
    for member in named:
        share = np.mean([each.get(member, 0) for each in by_source] or [1 / len(named)])
        amount, amount_sd = amounts.get(member, (None, None))
        name = library.names[member]
        components.append(
            Component(name, round(float(share), 4), amount, amount_sd, origins[member])
        )
    return tuple(sorted(components, key=lambda component: -component.share))


def _leading_sets(decision: Decision) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The best explanation with its containers, and the best that claims something else."""
    reading = decision.deciding
    if reading.best is None:
        return decision.named, ()
    members = decision.named or reading.best.members
    order = np.argsort(-np.logaddexp.reduce(reading.odds, axis=1))
    others = [reading.explanations[place].members for place in order]
    others += [(substance,) for substance in _preselected(reading)]
    parts = (*members, *(() if decision.enrolled else reading.best.allowed))
    rival = next((m for m in others if not (set(m) <= set(parts) or set(m) >= set(members))), ())
    return parts, rival


def _label(library: PreparedLibrary, substances: Sequence[int]) -> str:
    return " + ".join(library.names[substance] for substance in substances)


def _fitted(reading: Reading, decision: Decision, substances: Sequence[int]) -> SourceFit | None:
    own = decision.enrolled.fit if decision.enrolled else None
    if own and set(substances) >= set(own.members) and reading.seen.source in own.by_source:
        return own.by_source[reading.seen.source]
    found = reading.search.explain(substances)
    return found.fitted if found else None


def _curves(
    reading: Reading, decision: Decision, best: Sequence[int], rival: Sequence[int]
) -> Curves:
    """The measured values are on the axis as the best explanation corrects it."""
    seen, found = reading.seen, reading.search.explain(best)
    values = seen.corrected(found.shift_cm1 if found else 0.0)

    def drawn(light: np.ndarray, *, raman: bool) -> np.ndarray:
        return (light + (seen.background_beside(values - light) if raman else 0)) * seen.unit

    fitted, second = _fitted(reading, decision, best), reading.search.explain(rival)
    return Curves(
        seen.channels.centre_cm1[seen.keep],
        values * seen.unit,
        seen.sd * seen.unit,
        drawn(fitted.light, raman=fitted.raman) if fitted else None,
        drawn(second.rough_light, raman=second.raman) if second else None,
    )
