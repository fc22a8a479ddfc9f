"""The conditional logit model's weights, by penalised maximum likelihood."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import minimize

from edge_app.analysis.decide.evidence import View
from edge_app.analysis.decide.odds import CLAIMS, EXACT, PART, RELATIVE
from tools.thresholds.examples import Example

Weights = Mapping[str, Mapping[str, tuple[float, ...]]]

STIFFNESS = 1.0
"""The precision of a normal prior on each weight but the constants."""
MIXED_WEIGHT = 0.5
"""Of an example that is two files added up. Many are made, so that a faint part's weights are
sure, but at full weight they would make mixtures seem as common as single substances."""
RISING = (
    "over_any_light",
    "over_look_alike",
    "clear_of_look_alike",
    "over_relative",
    "cosine",
    "none_missing",
    "covered",
    "bands",
    "own_cosine",
    "own_bands",
    "none_left_over",
    "nearness",
    "bands_by_cosine",
    "span",
    "least_height",
    "over_simpler",
    "cosine_over_simpler",
    "structure",
)
FALLING = (
    "shift",
    "noise",
    "behind",
    "close_behind",
    "cosine_behind",
    "chance",
    "scatter",
    "own_chance",
    "own_scatter",
)
"""An exact match can only grow likelier with the first features, and less likely with the second.
These bounds keep the model sane on samples unlike any example."""
RISING_FOR_A_PART = (
    "cosine",
    "bands",
    "none_missing",
    "own_cosine",
    "over_any_light",
    "over_look_alike",
)
FALLING_FOR_A_PART = ("behind", "close_behind")
"""Likewise for the claim that a set is a part of the sample."""


def true_claims(example: Example) -> np.ndarray:
    """Which claims are the right ones, shape (explanations, CLAIMS). None is if all are false.

    Where an exact claim is true, the vaguer ones do not count.
    """
    right = np.zeros((len(example.evidence), len(CLAIMS)), bool)
    for row, each in zip(right, example.evidence, strict=True):
        members = set(each.members)
        row[EXACT] = members == example.essential and example.truth.issuperset(each.allowed)
        row[PART] = members <= example.truth and members != example.essential
        row[RELATIVE] = bool(each.family) and each.family == example.family
    if right[:, EXACT].any():
        right[:, [PART, RELATIVE]] = False
    return right


class Likelihood:
    """Of the right claims, over all examples. `groups` has one entry for each example."""

    def __init__(self, examples: Sequence[Example]) -> None:
        evidence = [each for example in examples for each in example.evidence]
        self._columns = list(dict.fromkeys((e.view, name) for e in evidence for name in e.features))
        self._views = []
        for view in View:
            rows = [n for n, each in enumerate(evidence) if each.view == view]
            columns = [n for n, (of, _) in enumerate(self._columns) if of == view]
            names = [self._columns[n][1] for n in columns]
            table = np.array([[evidence[n].features[name] for name in names] for n in rows])
            self._views.append((np.array(rows, int), columns, table.reshape(len(rows), len(names))))
        counts = [len(example.evidence) for example in examples]
        self._starts = np.cumsum([0, *counts[:-1]])
        self._owner = np.repeat(np.arange(len(examples)), counts)
        self._right = np.concatenate([true_claims(example) for example in examples])
        self._is_none = np.add.reduceat(self._right.sum(axis=1), self._starts) == 0
        self._offered = np.array([[True, True, bool(each.family)] for each in evidence])
        self._penalty = np.array([[STIFFNESS * (n != "constant") + 0.01] for _, n in self._columns])
        self._start = np.zeros(len(self._columns) * len(CLAIMS))
        self._weights = np.where([e.kind == "mixed" for e in examples], MIXED_WEIGHT, 1.0)
        self.groups = np.array([example.group for example in examples])

    def fitted(self, left_out: Sequence[str] = ()) -> Weights:
        counted = ~np.isin(self.groups, left_out) * self._weights
        bounds = [
            (
                0 if name in {EXACT: RISING, PART: RISING_FOR_A_PART}.get(c, ()) else None,
                0 if name in {EXACT: FALLING, PART: FALLING_FOR_A_PART}.get(c, ()) else None,
            )
            for _, name in self._columns
            for c in range(len(CLAIMS))
        ]
        options = {"maxiter": 150 if self._start.any() else 600, "ftol": 1e-7, "maxcor": 30}
        found = minimize(
            self._cost,
            self._start,
            (counted,),
            "L-BFGS-B",
            jac=True,
            bounds=bounds,
            options=options,
        ).x
        if not self._start.any():
            self._start = found
        weights: dict[str, dict[str, tuple[float, ...]]] = {}
        for (view, name), row in zip(self._columns, found.reshape(-1, len(CLAIMS)), strict=True):
            if row.round(2).any():
                weights.setdefault(view.value, {})[name] = tuple((row.round(2) + 0.0).tolist())
        return weights

    def _cost(self, flat: np.ndarray, counted: np.ndarray) -> tuple[float, np.ndarray]:
        weights, odds = flat.reshape(-1, len(CLAIMS)), np.zeros(self._right.shape)
        for rows, columns, table in self._views:
            odds[rows] = table @ weights[columns]
        odds = np.exp(odds.clip(-60, 60)) * self._offered
        right = odds * self._right
        total = 1 + np.add.reduceat(odds.sum(axis=1), self._starts)
        true = self._is_none + np.add.reduceat(right.sum(axis=1), self._starts)
        slopes = (
            odds * (counted / total)[self._owner, None]
            - right * (counted / true)[self._owner, None]
        )
        gradient = self._penalty * weights
        for rows, columns, table in self._views:
            gradient[columns] += table.T @ slopes[rows]
        cost = counted @ np.log(total / true) + (self._penalty * weights**2).sum() / 2
        return float(cost), gradient.ravel()
