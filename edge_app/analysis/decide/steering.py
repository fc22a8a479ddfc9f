"""Whether a scan may stop, and which source it should light next."""

from collections.abc import Sequence

import numpy as np

from edge_app.analysis.decide.decision import Decision, Reading
from edge_app.analysis.decide.enrolled import LEAD_LOG_ODDS
from edge_app.analysis.decide.odds import fitted
from edge_app.analysis.verdict import Outcome

STOPPING_MARGIN = 1.0
"""A scan looks several times, so it stops only at log odds this far beyond those that name."""
HOPELESS = 0.002
"""It stops at `unknown` once no substance has this probability."""
STRENGTH_TO_STOP = 20.0
"""The light must stand this many deviations high, so that a fifth part would have shown."""
STRENGTH_AT_LIMIT = 500.0
"""From here on the references' errors dwarf the noise, and more frames tell nothing."""


def is_settled(decision: Decision) -> bool:
    if decision.outcome == Outcome.NO_SIGNAL or decision.strength < STRENGTH_TO_STOP:
        return False
    if decision.strength > STRENGTH_AT_LIMIT:
        return True
    if decision.enrolled:
        return decision.enrolled.lead > LEAD_LOG_ODDS + STOPPING_MARGIN
    if not decision.named:
        return max(decision.scores.values(), default=0.0) < HOPELESS
    reading = decision.deciding
    needed = fitted().thresholds.name[reading.evidence[reading.judgement.best or 0].view]
    doubt = 1 - min(decision.scores[member] for member in decision.named)
    return bool(doubt < (1 - needed) * np.exp(-STOPPING_MARGIN))


def next_source(
    best: Sequence[int], rival: Sequence[int], readings: Sequence[Reading]
) -> str | None:
    """The source whose next frame adds most to the distance between two sets of substances.

    Without a rival it is the distance from darkness.
    """
    gains = {}
    for reading in readings:
        first, second = reading.search.explain(best), reading.search.explain(rival)
        if first is None or (rival and second is None):
            continue
        seen = reading.seen
        apart = first.rough_light - (second.rough_light if second else 0)
        white = seen.lenient_whitener(raman=first.raman)
        weights = white.T @ (white @ apart)
        gains[seen.source] = weights @ seen.noise @ weights / seen.spectrum.frames
    if not gains and rival:
        return next_source(best, (), readings)
    return max(gains, key=gains.__getitem__) if np.any(list(gains.values())) else None
