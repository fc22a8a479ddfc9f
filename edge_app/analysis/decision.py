"""From the evidence for each set of substances to one of the verdicts."""

from dataclasses import dataclass

import numpy as np

from edge_app.analysis.fit import Fit
from edge_app.analysis.search import Search
from edge_app.analysis.verdict import Outcome

SIGNAL_ODDS = 8.0
"""The log odds over mere noise from which there is light."""
NAMING_ODDS = 3.5
"""The log odds over all rivals together at which a set is named: an error rate of 3% for the
closest call, and far less on average."""
PLAUSIBLE_ODDS = 6.0
"""A rival this far behind the leader is still plausible."""
KNOWN_ODDS = 2.0
"""The log odds over a substance that the library lacks, from which a set may be named. Where
they are as far the other way, the sample is unknown even if several sets resemble it."""
BAND_VETO = 6.0
"""One band that speaks this strongly for a look-alike is not outvoted by the others."""


@dataclass(frozen=True, eq=False)
class Decision:
    outcome: Outcome
    strength: float
    """How many deviations the light stands above the noise and the blanks, all of it together."""
    ranked: list[Fit]
    """The sets worth showing, best first."""
    plausible: list[Fit]
    known_odds: float
    """Log odds of the plausible sets against something that the library lacks."""
    lead: float
    """Log odds of the best set against its rivals."""


def decide(search: Search) -> Decision:
    fits = list(search.fits.values())
    sound = sorted(filter(search.is_sound, fits), key=search.score, reverse=True)
    by_merit = sorted(fits, key=search.merit, reverse=True)
    anything = sum(observation.anything_evidence for observation in search.seen)
    stranger = _total([anything, *(found.similar + search.prior(found) for found in fits)])
    nothing = _nothing_evidence(search)
    light_odds = _total([stranger, *map(search.score, sound)]) - nothing
    strength = float(np.sqrt(2 * max(light_odds, 0)))
    if light_odds < SIGNAL_ODDS:
        return Decision(Outcome.NO_SIGNAL, strength, by_merit, [], -np.inf, 0.0)

    sound = [found for found in sound if not _is_vetoed(found, search)]
    known_odds = _total([search.score(found) for found in sound]) - stranger
    if known_odds < -KNOWN_ODDS:
        return Decision(Outcome.UNKNOWN, strength, by_merit, [], known_odds, 0.0)

    best = sound[0]
    rivals = [found for found in sound if not found.is_nested_with(best)]
    lead = search.score(best) - _total([search.score(found) for found in rivals])
    ranked = sound + [found for found in by_merit if found not in sound]
    if lead >= NAMING_ODDS and known_odds < KNOWN_ODDS:
        return Decision(Outcome.UNKNOWN, strength, ranked, [], known_odds, lead)
    if lead >= NAMING_ODDS:
        outcome = Outcome.IDENTIFIED if len(best.members) == 1 else Outcome.MIXTURE
        return Decision(outcome, strength, ranked, [best], known_odds, lead)
    close = [f for f in rivals if search.score(f) > search.score(best) - PLAUSIBLE_ODDS]
    return Decision(
        Outcome.AMBIGUOUS, strength, ranked, [best, *(close or rivals[:1])], known_odds, lead
    )


def _nothing_evidence(search: Search) -> float:
    """For noise alone, or noise and the blanks."""
    blank = search.empty.bands
    return sum(
        max(seen.dark_evidence, blank[seen.source].same if seen.source in blank else -np.inf)
        for seen in search.seen
    )


def _is_vetoed(found: Fit, search: Search) -> bool:
    return any(
        band.same < max(band.similar, seen.anything_evidence) - BAND_VETO
        for seen in search.seen
        if (band := found.bands.get(seen.source))
    )


def _total(log_values: list[float]) -> float:
    return float(np.logaddexp.reduce(log_values, initial=-np.inf))
