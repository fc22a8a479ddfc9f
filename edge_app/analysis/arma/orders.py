"""Choosing the orders, and finding how far the chosen model can be believed."""

from dataclasses import dataclass

import numpy as np

from edge_app.analysis.arma.forms import Form, models, most_likely
from edge_app.analysis.arma.model import ArmaModel
from edge_app.errors import FringeidError

HEAD_SHARES = (0, 0.06, 0.15, 0.3, 0.5)
"""Broad lines die early and fit damped waves badly: this much of the record is left to them."""
MOST_POLES = 40
FINALISTS = 4
ROUNDING = 1e-11
"""Of the record's height. Below it, the arithmetic is noisier than the data."""
SHORTENED = 0.92
"""A rival fitted to this share of the record shows what hangs on its last points."""
EXTENSION = 20
"""The record is carried on to at most this many times its length."""
REACH, REACH_POWER = 0.36, 1 / 6
"""Past the end, the waves are good for REACH * (signal to noise) ** REACH_POWER record lengths.
Set on simulated lines: further out, a narrow Gaussian passes for two beating waves."""


@dataclass(frozen=True, eq=False)
class Extension:
    """A record carried past its end."""

    model: ArmaModel
    records: np.ndarray
    """(1 + rivals, points): by `model`, then by other models that the data allow."""
    variance: float
    """Of the measured record's noise."""
    reach: float
    """How many points past the end the noise lets the model be trusted."""

    def faded(self, reach: float) -> np.ndarray:
        """`records`, ended smoothly this many points past the end, or where the models part."""
        measured = len(self.model.record)
        beyond = self.records[:, measured:]
        blocks = np.arange(0, beyond.shape[1], measured // 4)
        power = np.add.reduceat(beyond[0] ** 2, blocks)
        doubt = np.add.reduceat(((beyond[1:] - beyond[0]) ** 2).mean(axis=0), blocks)
        agreed = blocks[doubt > power].min(initial=beyond.shape[1]) + measured // 4
        reach = min(reach, agreed, beyond.shape[1] / 2)
        return self.records * np.exp(
            -(((np.arange(self.records.shape[1]) - measured).clip(0) / reach) ** 2)
        )


def extend(
    records: np.ndarray,
    length: int,
    form: Form,
    orders: tuple[int, int] | None = None,
    colour: float = 1.0,
) -> Extension:
    """Model the mean of `records` (repeats, points), with these orders (p, q) or the best.

    The result is at most `length` long. `colour` is the noise's highest density over its mean.
    """
    points = records.shape[1]
    tried = [
        model
        for head in sorted({int(share * points) for share in HEAD_SHARES})
        for model in models(records, head, _orders(points - head), form)
    ]
    floor = (ROUNDING * np.abs(records).max()) ** 2

    def noise(model: ArmaModel) -> float:
        return max(model.misfit / (points - model.parameters), floor)

    def criterion(model: ArmaModel) -> float:
        """Akaike's, with Schwarz's penalty of ln N: under his 2, noise earns poles."""
        return model.misfit / (variance * colour) + np.log(points) * model.parameters

    def finished(model: ArmaModel) -> ArmaModel:
        return most_likely(model, variance * colour) if form == Form.LIKELIHOOD else model

    variance = min(noise(model) for model in tried)
    for _ in range(2):
        variance = noise(min(tried, key=criterion))
    best, *others = sorted(map(finished, sorted(tried, key=criterion)[:FINALISTS]), key=criterion)
    variance = noise(best)
    if orders is not None:
        p, q = orders
        if not 1 <= p <= q + 1 <= points - p:
            raise FringeidError(
                f"orders ({p}, {q}) do not fit the record: keep 1 <= p <= q + 1, p + q < {points}"
            )
        others = [best]
        best = finished(*models(records, q + 1 - p, [p], form))
    short = records[:, : int(SHORTENED * points)]
    head = max(min(best.head, short.shape[1] - 2 * best.p), 0)
    p = min(best.p, short.shape[1] // 2)
    rivals = [*others[:2], finished(*models(short, head, [p], form))]
    carried = np.array([each.extended(min(EXTENSION * points, length)) for each in (best, *rivals)])
    reach = REACH * points * (np.abs(records).max() / np.sqrt(variance)) ** REACH_POWER
    return Extension(best, carried, variance, reach)


def _orders(points: int) -> list[int]:
    """Each line takes two poles, and a third of the points are left to judge the fit by."""
    most = min(points // 3, MOST_POLES)
    return [p for p in (1, 2, 3, *range(4, 24, 2), *range(24, most + 1, 3)) if p <= most]
