"""Judging each source's light with the others in view, and putting the judgements together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from edge_app.analysis.decide.enrolled import (
    SOURCE_VETO,
    EnrolledMatch,
    enrolled_match,
    has_wrong_levels,
)
from edge_app.analysis.decide.evidence import MatchEvidence, evidence_for
from edge_app.analysis.decide.explanation import SourceExplanation
from edge_app.analysis.decide.judgement import Judgement, judge
from edge_app.analysis.decide.odds import EXACT, fitted, log_odds, probabilities
from edge_app.analysis.decide.search import Search
from edge_app.analysis.model import axis
from edge_app.analysis.model.observation import Observation
from edge_app.analysis.references.prepared import PreparedLibrary
from edge_app.analysis.verdict import Outcome
from refdb.sources import excites_raman

SUPPORT = 3.0
"""The most log odds that another source adds or takes away. It is a cautious guess: no public
collection has both Raman bands and fluorescence of the same samples to fit it to."""
ALARM_LOG_ODDS = 18.0
"""Over mere noise: an alarm needs light 6 deviations high. A file's noise is only an estimate, and
3 blank files of 1,000 passed for faint light."""
USUAL_LIBRARY = 1000
"""The weights were fitted with fewer references than this. Among more, each is less likely."""


@dataclass(frozen=True, eq=False)
class Reading:
    """One source's light, searched and judged."""

    axes: Mapping[float, Search]
    """A search at each error, in cm-1, that the axis may have."""
    explanations: Sequence[SourceExplanation]
    evidence: Sequence[MatchEvidence]
    error_cm1: float
    """The likeliest of those errors. It was taken off every Raman shift before `search`."""

    @property
    def search(self) -> Search:
        return self.axes[self.error_cm1]

    @property
    def seen(self) -> Observation:
        return self.search.seen

    @cached_property
    def odds(self) -> np.ndarray:
        return log_odds(self.evidence, fitted())

    @cached_property
    def judgement(self) -> Judgement:
        watched = self.search.library.watched
        return judge(self.evidence, probabilities(self.odds), fitted().thresholds, watched)

    @property
    def best(self) -> SourceExplanation | None:
        place = self.judgement.best
        return None if place is None else self.explanations[place]

    def is_explained_by(self, substances: Sequence[int]) -> bool:
        """Whether these substances are all that its light needs."""
        best, judgement = self.best, self.judgement
        if best and judgement.outcome != Outcome.UNKNOWN and set(best.members) <= set(substances):
            return True
        found = self.search.explain(substances)
        return found is not None and _fit_log_odds(found) > 0


@dataclass(frozen=True, eq=False)
class Decision:
    outcome: Outcome
    readings: Sequence[Reading]
    """One for each source, the one that says most first."""
    named: tuple[int, ...] = ()
    plausible: tuple[int, ...] = ()
    unexplained: tuple[Reading, ...] = ()
    enrolled: EnrolledMatch | None = None
    wrong_levels: bool = False

    @property
    def deciding(self) -> Reading:
        return self.readings[0]

    @property
    def strength(self) -> float:
        """How many deviations the light stands above the noise and the blanks, all together."""
        odds = sum(max(reading.search.light_log_odds, 0.0) for reading in self.readings)
        return float(np.sqrt(2 * odds))

    @cached_property
    def scores(self) -> Mapping[int, float]:
        """Each substance's probability of being in the sample, the highest first."""
        lit = [reading for reading in self.readings if reading.search.has_light]
        scores: dict[int, float] = {}
        for reading in lit or self.readings:
            is_settled = self.enrolled and reading not in self.unexplained
            doubt = np.exp(-self.enrolled.lead) if self.enrolled and is_settled else 1.0
            for substance, score in reading.judgement.scores.items():
                scores[substance] = max(scores.get(substance, 0.0), score * doubt)
        for member in self.enrolled.fit.members if self.enrolled else ():
            scores[member] = 1 / (1 + np.exp(-self.enrolled.lead)) if self.enrolled else 0.0
        return dict(sorted(scores.items(), key=lambda item: -item[1]))


def search_source(
    library: PreparedLibrary, seen: Observation, **limits: int
) -> dict[float, Search]:
    """By the error of the axis, in cm-1, that each assumes. A sure axis has only the error 0."""
    errors_cm1 = []
    if _is_axis_unsure(seen):
        errors_cm1 = [e for e, _ in axis.likely_errors(seen, 4 * seen.spectrum.shift_sd_cm1)]
    if all(abs(error) > axis.FIT_REACH_CM1 for error in errors_cm1):
        errors_cm1.append(0.0)  # the axis as it was measured is always a rival
    return {e: Search(library, axis.corrected(seen, e), **limits) for e in errors_cm1}


def read(library: PreparedLibrary, seen: Observation, **limits: int) -> Reading:
    """Search and judge one source's light. The `limits` are those of a `Search`."""
    searches = search_source(library, seen, **limits)
    # More references, and more places on the axis, are more chances of a chance match.
    support = -np.log(max(1, len(seen.templates.rows) / USUAL_LIBRARY))
    if _is_axis_unsure(seen):
        support -= np.log(2 * seen.spectrum.shift_sd_cm1 / axis.FIT_REACH_CM1)
    explanations = [found for search in searches.values() for found in search.explanations]
    priors = [axis.log_prior(seen, e) for e, each in searches.items() for _ in each.explanations]
    evidence = [
        replace(each, support=support + prior)
        for each, prior in zip(evidence_for(explanations, library), priors, strict=True)
    ]
    reading = Reading(searches, explanations, evidence, next(iter(searches)))
    if len(searches) == 1 or (best := reading.best) is None:
        return reading
    return replace(reading, error_cm1=next(e for e in searches if searches[e].seen is best.seen))


def _is_axis_unsure(seen: Observation) -> bool:
    is_wide = 2 * seen.spectrum.shift_sd_cm1 > axis.FIT_REACH_CM1
    return is_wide and excites_raman(seen.source) and seen.is_lit


def decide(readings: Sequence[Reading]) -> Decision:
    if not any(reading.search.has_light for reading in readings):
        return Decision(Outcome.NO_SIGNAL, readings)
    if match := enrolled_match([reading.axes for reading in readings]):
        readings = [
            replace(r, error_cm1=e) for r, e in zip(readings, match.errors_cm1, strict=True)
        ]
    searches = [reading.search for reading in readings]
    lit = [reading for reading in readings if reading.search.has_light]
    dark = [reading for reading in readings if reading not in lit]
    lit = sorted((_with_others_in_view(reading, lit) for reading in lit), key=_say, reverse=True)

    judgement = lit[0].judgement
    matched = [each for each in lit if match and each.seen.source in match.fit.by_source]
    open_ = [reading for reading in lit if reading not in matched]
    named = [*(match.fit.members if match else ()), *(m for e in open_ for m in e.judgement.named)]
    named = list(dict.fromkeys(named))
    ordered = [*matched, *open_, *dark]
    if named and not match and has_wrong_levels(named, searches):
        return Decision(Outcome.UNKNOWN, ordered, (), tuple(named), tuple(lit), wrong_levels=True)

    best = lit[0].best
    claimed = named or (best.members if best and judgement.outcome == Outcome.AMBIGUOUS else ())
    unexplained = tuple(e for e in open_ if not claimed or not e.is_explained_by(claimed))
    library = searches[0].library
    plausible = [
        substance
        for reading in open_
        for substance in reading.judgement.plausible
        if (
            reading.search.light_log_odds >= ALARM_LOG_ODDS
            if substance in library.watched
            else reading is ordered[0] or reading in unexplained
        )
    ]
    outcome = judgement.outcome if plausible or judgement.family else Outcome.UNKNOWN
    if named:
        outcome = Outcome.IDENTIFIED if len(named) == 1 else Outcome.MIXTURE
    plausible = list(dict.fromkeys([*named, *plausible]))
    return Decision(outcome, ordered, tuple(named), tuple(plausible), unexplained, match)


def _say(reading: Reading) -> tuple[bool, bool, bool, bool, float]:
    """A name says most, then a sure part, then candidates. Raman bands say more than a glow."""
    judgement, best = reading.judgement, reading.best
    return (
        bool(judgement.named),
        bool(judgement.sure),
        judgement.outcome == Outcome.AMBIGUOUS,
        bool(best and best.raman),
        max(judgement.scores.values(), default=0.0),
    )


def _with_others_in_view(reading: Reading, lit: Sequence[Reading]) -> Reading:
    """Raise or lower each explanation by how its members fit the other sources' light."""
    evidence = list(reading.evidence)
    chances = probabilities(reading.odds).sum(axis=1)
    for other in (each for each in lit if each is not reading):
        for place, each in enumerate(evidence):
            if chances[place] > np.exp(-2 * SUPPORT) * chances.max():
                support = _support(each.members, other)
                is_against = support < 0 and other.judgement.outcome == Outcome.UNKNOWN
                evidence[place] = replace(
                    each,
                    support=each.support + support,
                    contradicted=each.contradicted or (is_against and not other.judgement.sure),
                )
    return replace(reading, evidence=evidence)


def _support(members: Sequence[int], other: Reading) -> float:
    """The log odds that `other`'s light adds. It is 0 if no member was measured under it."""
    found = other.search.explain(members)
    if found is None:
        return 0.0
    holding = [
        odds[EXACT]
        for each, odds in zip(other.evidence, other.odds, strict=True)
        if set(each.members) >= set(found.members)
    ]
    support = float(np.clip(max(holding, default=-np.inf) + SUPPORT, 0, SUPPORT))
    is_vetoed = _fit_log_odds(found) < -SOURCE_VETO
    # Under the laser a dye's fluorescence may only be the background of another's Raman bands.
    is_background = not found.raman and excites_raman(other.seen.source)
    return -SUPPORT if is_vetoed and not support and not is_background else support


def _fit_log_odds(found: SourceExplanation) -> float:
    """For a set, against the likelier of a look-alike and any light at all."""
    return min(found.fit.log_ml - found.fit.log_ml_look_alike, found.gain)
