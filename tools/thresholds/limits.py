"""The lowest thresholds at which the examples keep to the stated rates of error."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge_app.analysis.decide.evidence import View
from edge_app.analysis.decide.judgement import Judgement, judge
from edge_app.analysis.decide.odds import Fitted, Thresholds, log_odds, probabilities
from tools.thresholds.examples import Example
from tools.thresholds.weights import Weights

FALSE_NAMES, WRONG_NAMES = 0.018, 0.01
"""Of samples that the library lacks, and of those that it has. The first is a little under the 2%
aimed at, since another laboratory's figure scatters about it."""
FAINT_NAMES = 0.005
"""Wrong ones, of faint glows. It is lower because a scan has several looks at them."""
WRONG_FAMILIES, OTHER_CANDIDATES = 0.015, 0.08
"""Of samples that the library lacks: given a wrong family, and candidates from another family."""
FALSE_ALARMS = 0.003
"""Of all samples. Nearly all fall on those that the library lacks, where 1% is the limit."""
PROBABILITIES = np.round(1 / (1 + np.exp(-np.arange(-3.0, 5.01, 0.1))), 3).tolist()
LOOSEST = Thresholds(dict.fromkeys(View, 0.5), 0.5, 0.0, dict.fromkeys(View, 0.0))
_NAME_RATES = (
    ({("file", False), ("emitter", False)}, FALSE_NAMES),
    ({("left out", False)}, FALSE_NAMES),
    ({("file", True), ("emitter", True)}, WRONG_NAMES),
    ({("faint", False), ("faint", True)}, FAINT_NAMES),
)
"""By kind of example and whether the library has it. Each group must keep its rate."""
_INSTRUMENTS = {
    View.DETAIL: [{"file"}],
    View.RAMAN: [{"gs"}, {"tv"}],
    View.FLUORESCENCE: [{"file", "gs", "tv"}],
}
"""Raman bands keep the rates on each instrument alone. A coarse one names so little that it would
hide a fine one's errors."""


@dataclass(frozen=True, eq=False)
class Scored:
    example: Example
    chances: np.ndarray

    def judged(self, thresholds: Thresholds) -> Judgement:
        return judge(self.example.evidence, self.chances, thresholds, self.example.watched)

    @property
    def view(self) -> View:
        return self.example.evidence[int(self.chances.sum(axis=1).argmax())].view


def scored(examples: Iterable[Example], weights: Weights) -> list[Scored]:
    model = Fitted(LOOSEST, weights)
    return [Scored(e, probabilities(log_odds(e.evidence, model))) for e in examples]


def outcomes(each: Scored, thresholds: Thresholds) -> Mapping[str, bool]:
    example, found = each.example, each.judged(thresholds)
    is_wrong = not example.truth.issuperset(found.named)
    strangers = set(found.plausible) - example.truth - example.kin
    return {
        "trials": True,
        "first": next(iter(found.scores)) in example.truth,
        "named": bool(found.named) and set(found.named) == example.essential,
        "family": bool(found.family) and found.family == example.family,
        "wrong name": is_wrong,
        "wrong family": bool(found.family and example.family != found.family and strangers),
        "other candidates": bool(strangers) and not found.named,
        "false alarm": not example.watched.isdisjoint(found.plausible),
    }


def fitted_thresholds(trials: Sequence[Scored]) -> Thresholds:
    """Each is set in turn. Single substances' real files count, and no made-up sample."""
    kinds = {kind for group, _ in _NAME_RATES for kind, _ in group}
    real = [each for each in trials if each.example.kind in kinds]
    lacking = [each for each in real if not each.example.essential]
    found = LOOSEST

    def lowest(
        among: Sequence[Scored],
        outcome: str,
        rate: float,
        change: Callable[[float], Thresholds],
        values: Sequence[float] = PROBABILITIES,
    ) -> float:
        failing = among
        for value in values:  # only what failed at one value can fail at a higher
            failing = [each for each in failing if outcomes(each, change(value))[outcome]]
            if len(failing) <= round(rate * len(among)):
                return value
        return values[-1]

    likely = [p for p in PROBABILITIES if p >= 0.5]
    names = {}
    for view in View:
        alike = [each for each in real if each.view == view]
        names[view.value] = max(
            lowest(
                [
                    each
                    for each in alike
                    if (each.example.kind, bool(each.example.essential)) in group
                    and each.example.view in instruments
                ],
                "wrong name",
                rate,
                lambda p: replace(found, name=dict.fromkeys(View, p)),
                likely,
            )
            for group, rate in _NAME_RATES
            for instruments in _INSTRUMENTS[view]
        )
    found = replace(found, name=names)
    files = [
        each for each in lacking if each.example.view == "file" and each.example.kind != "emitter"
    ]
    family = lowest(
        lacking, "wrong family", WRONG_FAMILIES, lambda p: replace(found, family=p), likely
    )
    found = replace(found, family=family)
    alarms = {
        view.value: lowest(
            [each for each in real if each.view == view],
            "false alarm",
            FALSE_ALARMS,
            lambda p: replace(found, alarm=dict.fromkeys(View, p)),
        )
        for view in View
    }
    found = replace(found, alarm=alarms)
    candidates = lowest(
        files, "other candidates", OTHER_CANDIDATES, lambda p: replace(found, candidates=p)
    )
    return replace(found, candidates=candidates)


def tallies(
    trials: Iterable[tuple[Scored, Thresholds]],
) -> dict[tuple[str, str, str], Counter[str]]:
    """By view, kind of example, and whether the library has the sample."""
    counts: dict[tuple[str, str, str], Counter[str]] = {}
    for each, thresholds in trials:
        example = each.example
        key = example.view, example.kind, "has it" if example.essential else "lacks it"
        counts.setdefault(key, Counter()).update(outcomes(each, thresholds))
    return dict(sorted(counts.items()))
