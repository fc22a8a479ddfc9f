"""From evidence to probabilities, by a conditional logit model (McFadden, 1974).

Each explanation makes three claims, and all compete with one more: that the library lacks the
sample. The weights and thresholds in fitted.json are the output of `python -m tools.thresholds`.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from edge_app.analysis.decide.evidence import MatchEvidence
from edge_app.values import reader

FITTED_PATH = Path(__file__).with_name("fitted.json")
CLAIMS = ("exact", "part", "relative")
"""The sample is this set; holds it and more; or is an unlisted member of its family."""
EXACT, PART, RELATIVE = range(len(CLAIMS))
CLEAR_MIXTURE_LOG_ODDS = 2.4
"""What a clear mixture is granted over all other claims: about 11 in 12 of them are right."""
CONTAINED_LOG_ODDS = 2.0
"""What a part that has passed its own strict test is granted, if the weights give it less."""


@dataclass(frozen=True)
class Thresholds:
    """Each is a probability."""

    name: Mapping[str, float]
    """That a substance is in the sample, from which it is named; by `View`."""
    family: float
    candidates: float
    """That the sample is any of the explanations, below which it is unknown."""
    alarm: Mapping[str, float]
    """That a watched substance is in the sample; by `View`."""


@dataclass(frozen=True)
class Fitted:
    thresholds: Thresholds
    weights: Mapping[str, Mapping[str, tuple[float, ...]]]
    """By view and feature, one for each of the CLAIMS."""


@cache
def fitted() -> Fitted:
    return reader(Fitted)(json.loads(FITTED_PATH.read_bytes()), "")


def log_odds(evidence: Sequence[MatchEvidence], model: Fitted) -> np.ndarray:
    """Of each claim against a substance that the library lacks, shape (explanations, CLAIMS)."""
    odds = np.zeros((len(evidence), len(CLAIMS)))
    for row, each in zip(odds, evidence, strict=True):
        weights = model.weights[each.view]
        row += np.dot([each.features[name] for name in weights], list(weights.values()))
        if each.contained:
            row[PART] = max(row[PART], CONTAINED_LOG_ODDS)
        row += each.support
        if each.contradicted:
            row[[EXACT, PART]] = -np.inf, np.logaddexp(row[EXACT], row[PART])
        if each.contradicted or not each.family:
            row[RELATIVE] = -np.inf
    for place, each in enumerate(evidence):
        if each.is_clear and not each.contradicted:
            _grant(odds, evidence, place)
    return odds


def _grant(odds: np.ndarray, evidence: Sequence[MatchEvidence], place: int) -> None:
    """Lift a clear set over all other claims. Mixtures of its size rise with it, since a relative
    in place of one of its members may explain the light as well."""
    size = len(evidence[place].members)
    lifted = np.array([size > 1 and len(each.members) == size for each in evidence])
    lifted[place] = True
    others = odds.copy()
    others[lifted, EXACT] = -np.inf
    rivals = np.logaddexp.reduce(others.ravel(), initial=0.0)
    granted = rivals + CLEAR_MIXTURE_LOG_ODDS + min(evidence[place].support, 0.0)
    odds[lifted, EXACT] += max(granted - odds[place, EXACT], 0.0)


def probabilities(odds: np.ndarray) -> np.ndarray:
    return np.exp(odds - np.logaddexp.reduce(odds.ravel(), initial=0.0))
