"""What speaks for each explanation, as a few numbers on scales that suit a linear model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from edge_app.analysis.decide.explanation import SourceExplanation, shows_only_a_flank
from edge_app.analysis.decide.search import EXTRA_COMPONENT
from edge_app.analysis.model.bands.cohort import Cohort
from edge_app.analysis.references.prepared import SOLVENT, PreparedLibrary
from refdb.names import name_key

FINGERPRINT_LOG_ODDS = 9.0
"""Over a near relative: where `tools.discrepancy` parts true pairs from look-alikes."""
CLEAR_MIXTURE = {
    "over_any_light": 24,
    "over_look_alike": 24,
    "over_simpler": 24,
    "over_relative": 3.5,
}
"""Log odds. A linear model cannot say "all of these", and declines many that reach them."""
OWN_COSINE, CLEAR_OWN_COSINE = 0.7, 0.5
"""A part whose own bands agree less only mends the others' errors. Of 53 true mixtures among the
examples through frames, 52 reach the first. The second is for a clear mixture, and lies between
the true and the false ones of `benchmarks.accuracy`."""
MOST_LEFT_OVER = 0.5
"""Substances that leave over most of the sample's bands, by squared height, are only a part."""
LONG_SPAN_CM1 = 3000.0
"""A range in common that holds the fingerprint and the C-H bands."""
CLOSE_LOG_ODDS = 4.0
"""Sets so close in likelihood are told apart by the noise's model, which is sure."""
FINE_RESOLUTION_CM1 = 54.0
"""That of the finest instrument among the examples. Nothing is assumed for a finer one."""


class View(StrEnum):
    """How an explanation was compared with the light. Each has weights of its own."""

    DETAIL = "detail"
    RAMAN = "raman"
    FLUORESCENCE = "fluorescence"


@dataclass(frozen=True, eq=False)
class MatchEvidence:
    """All that a judgement needs of one explanation. It holds no spectrum, so it can be kept."""

    members: tuple[int, ...]
    allowed: tuple[int, ...]
    view: View
    features: Mapping[str, float]
    family: str
    """That of a single member, if it has one."""
    structure: Mapping[int, float]
    """Of each member that is known here by its fluorescence."""
    listed: frozenset[int]
    """The members that the library knows only from a published list of bands."""
    support: float = 0.0
    """Log odds from outside this source's light."""
    contained: bool = False
    """It is plainly a part of the sample, beside a remainder."""
    contradicted: bool = False
    """It cannot be all of the sample: it leaves too much over, or another source is against it."""
    plain_water: bool = False
    """Water has no sharp band to agree with, and nothing else has its broad one."""
    on_a_flank: bool = False
    """The light is only the flank of a band out of range, which says nothing of what it is."""

    @property
    def is_clear(self) -> bool:
        """Whether the marginal likelihood alone leaves little doubt of a mixture, or of water."""
        if self.plain_water:
            return True
        if self.view == View.DETAIL or len(self.members) == 1 or self.features["behind"]:
            return False
        return self._shows_each_part(CLEAR_OWN_COSINE) and all(
            self.features.get(name, np.inf) >= _squashed(odds)
            for name, odds in CLEAR_MIXTURE.items()
        )

    @property
    def shows_fingerprint(self) -> bool:
        """Whether a match in the channels beats a near relative's, the more so the more it rests
        on C-H bands, which thousands of substances share."""
        if not self._shows_each_part(OWN_COSINE) and not self.is_clear:
            return False
        # In a mixture the test is of the faintest part, and the C-H bands are mostly another's.
        share = self.features.get("stretches", 0.0) * (len(self.members) == 1)
        needed = _squashed(FINGERPRINT_LOG_ODDS * share)
        return (
            self.contained
            or self.plain_water
            or self.features.get("over_relative", np.inf) >= needed
        )

    def _shows_each_part(self, cosine: float) -> bool:
        is_mixed = self.view == View.RAMAN and len(self.members) > 1
        return not is_mixed or self.features["own_cosine"] >= 10 * (cosine - OWN_COSINE)


def evidence_for(
    explanations: Sequence[SourceExplanation], library: PreparedLibrary
) -> list[MatchEvidence]:
    """For each of the explanations of one source's light."""
    return [_evidence(found, explanations, library) for found in explanations]


def _evidence(
    found: SourceExplanation, rivals: Sequence[SourceExplanation], library: PreparedLibrary
) -> MatchEvidence:
    seen, raman = found.seen, found.raman
    references = [reference for member in found.members if (reference := seen.reference(member))]
    family = library.facts[found.members[0]].family if len(found.members) == 1 else ""
    # The best gains nothing by its lead, so that a small library is judged as a large one is.
    rivals = [r for r in rivals if (r.raman, r.in_detail) == (raman, found.in_detail)]
    features = _of_bands(found, rivals)
    in_families = sum(bool(library.facts[member].family) for member in found.members)
    features["parts_in_families"] = float(in_families * (len(found.members) > 1))
    if found.in_detail and found.views.cohort:
        features |= _of_detail(found, found.views.cohort)
    else:
        features |= _of_channels(found, rivals) | {"has_family": float(bool(family))}
    if not raman:
        # Of the light, and so of the set that fits it best: a set gains nothing by having it.
        leader = max(rivals, key=_penalised)
        features["structure"] = float(np.log(0.02 + min(leader.structures.values())))
    is_water = (
        [name_key(library.names[member]) for member in found.members] == [SOLVENT]
        and raman
        and not (found.in_detail or features["behind"])
        and found.agreement.stretches > 0.5
        and found.gain >= CLEAR_MIXTURE["over_any_light"]
        and _is_whole(found)
    )
    return MatchEvidence(
        found.members,
        found.allowed,
        _view(found),
        features,
        family,
        found.structures,
        frozenset(e.substance for e in references if e.band_list_only),
        contained=not (found.in_detail or any(map(_is_whole, rivals))) and found.is_contained,
        contradicted=raman and found.agreement.left_over > MOST_LEFT_OVER and not is_water,
        plain_water=is_water,
        on_a_flank=shows_only_a_flank(seen),
    )


def _of_bands(found: SourceExplanation, rivals: Sequence[SourceExplanation]) -> dict[str, float]:
    """Those of a part are 0 for a substance alone."""
    agreement, is_mixed = found.agreement, found.size > 1
    whole, own = agreement.whole, agreement.own
    # Beside a substance alone there may be a blank, whose bands say nothing for it.
    bands, nearness = np.log(0.5 + (whole if is_mixed else own).bands), _nearness(1 - whole.cosine)
    simpler = (_nearness(1 - e.agreement.whole.cosine) for e in rivals if e.size < found.size)
    features = {
        "constant": 1.0,
        "cosine": 10 * (whole.cosine - 0.9),
        "nearness": nearness,
        "bands": bands,
        "bands_by_cosine": 10 * (whole.cosine - 0.7) * max(bands, 0.0),
        "none_missing": _nearness(3 * whole.missing),
        "covered": np.log(0.05 + agreement.covered),
        "further_members": np.sqrt(len(found.members) - 1),
        "cosine_over_simpler": nearness - max(simpler, default=nearness),
        "own_cosine": is_mixed and 10 * (own.cosine - OWN_COSINE),
        "own_bands": is_mixed and np.log(0.5 + own.bands) - 1,
        "least_height": is_mixed and np.log(0.01 + agreement.least_height),
    }
    if found.raman:
        features |= {
            "stretches": agreement.stretches,
            "shift": np.log1p((found.shift_cm1 / 4) ** 2),
            "containers": len(found.allowed),
        }
    return {name: float(value) for name, value in features.items()}


def _of_detail(found: SourceExplanation, cohort: Cohort) -> dict[str, float]:
    agreement, is_mixed = found.agreement, found.size > 1
    own_scatter = float(np.log(0.35 + 10 * agreement.own.scatter))
    return {
        "none_left_over": _nearness(agreement.left_over),
        "chance": 10 * cohort.chance,
        "scatter": float(np.log(0.35 + 10 * agreement.whole.scatter)) if is_mixed else own_scatter,
        "own_chance": 10 * cohort.own_chance(agreement) if is_mixed else 0.0,
        "own_scatter": own_scatter * is_mixed,
    }


def _view(found: SourceExplanation) -> View:
    return View.DETAIL if found.in_detail else View.RAMAN if found.raman else View.FLUORESCENCE


def _of_channels(found: SourceExplanation, rivals: Sequence[SourceExplanation]) -> dict[str, float]:
    fit, agreement = found.fit, found.agreement
    simpler = [rival.gain for rival in rivals if rival.size < found.size]
    cosine = max(e.agreement.whole.cosine for e in rivals if e.size <= found.size)
    over_look_alike = _squashed(fit.log_ml - fit.log_ml_look_alike)
    behind = max(map(_penalised, rivals)) - _penalised(found)
    features = {
        "noise": np.log(1 + 100 / max(agreement.snr, 1.0)),
        "cosine_behind": _nearness(1 - cosine) - _nearness(1 - agreement.whole.cosine),
        "over_any_light": _squashed(found.gain),
        "over_look_alike": over_look_alike,
        "clear_of_look_alike": max(over_look_alike, 0.0),
        "behind": _squashed(behind),
        "close_behind": min(behind, CLOSE_LOG_ODDS),
        "over_simpler": _squashed(found.gain - max(simpler, default=found.gain)),
    }
    if found.raman:
        coarseness = found.seen.channels.optics.resolution_cm1 / FINE_RESOLUTION_CM1
        features |= {
            "over_relative": _squashed(fit.log_ml - fit.log_ml_relative),
            "span": np.log(0.03 + min(agreement.span_cm1, LONG_SPAN_CM1) / LONG_SPAN_CM1),
            "coarse": np.log(max(coarseness, 1.0)),
        }
    return {name: float(value) for name, value in features.items()}


def _is_whole(found: SourceExplanation) -> bool:
    return found.gain > 0 and found.fit.log_ml > found.fit.log_ml_look_alike


def _penalised(found: SourceExplanation) -> float:
    return found.gain - EXTRA_COMPONENT * found.size


def _squashed(log_odds: float) -> float:
    """Small log odds are true to scale. Large ones only say that the model is off."""
    return float(np.arcsinh(log_odds / 4))


def _nearness(share: float) -> float:
    """Halving a share of disagreement counts the same at any size, down to about 1%."""
    return float(-np.log(0.01 + max(share, 0.0)))
