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
EXTENSION = 10
"""The record is carried on to at most this many times its length."""
REACH, REACH_POWER = 0.36, 1 / 6
"""Past the end, the waves are good for REACH * (signal to noise) ** REACH_POWER record lengths.
Set on simulated lines: further out, a narrow Gaussian passes for two beating waves."""


@dataclass(frozen=True, eq=False)
class Extension:
    """A record carried past its end."""

    model: ArmaModel
    record: np.ndarray
    rivals: np.ndarray
    """(r, points): the same by other models that the data allow."""
    variance: float
    """Of the measured record's noise."""
    reach: float
    """How many points past the end the model is good for."""

    def fade(self, boldness: float) -> np.ndarray:
        """A smooth end for `record`, at this multiple of the reach."""
        beyond = (np.arange(len(self.record)) - len(self.model.record)).clip(0)
        return np.exp(-((beyond / (boldness * self.reach)) ** 2))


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
    record, *rest = (model.extended(min(EXTENSION * points, length)) for model in (best, *rivals))
    reach = REACH * points * (np.abs(record).max() / np.sqrt(variance)) ** REACH_POWER
    gain = _belief(record, np.array(rest), points)
    return Extension(best, record * gain, rest * gain, variance, reach)


def _orders(points: int) -> list[int]:
    """Each line takes two poles, and a third of the points are left to judge the fit by."""
    most = min(points // 3, MOST_POLES)
    return [p for p in (1, 2, 3, *range(4, 24, 2), *range(24, most + 1, 3)) if p <= most]


def _belief(record: np.ndarray, rivals: np.ndarray, measured: int) -> np.ndarray:
    """Wiener's gain at each point: it fades the extension out where the models part."""
    blocks = np.arange(measured, len(record), max(measured // 4, 1))
    power = np.add.reduceat(record**2, blocks) + np.finfo(float).tiny
    doubt = np.add.reduceat(((rivals - record) ** 2).mean(axis=0), blocks)
    gain = np.minimum.accumulate(power / (power + doubt))
    index = np.arange(len(record))
    fade = np.cos(np.pi / 2 * np.clip(2 * index / len(record) - 1, 0, 1)) ** 2
    return fade * np.interp(index, np.r_[measured, blocks + measured / 8], np.r_[1, gain])
