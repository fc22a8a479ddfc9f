"""The three ways to find the poles for given orders."""

from collections.abc import Iterator, Sequence
from enum import StrEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import leastsq

from edge_app.analysis.arma.model import FASTEST_DECAY, ArmaModel

MOST_STEPS = 25
TOLERANCE = 1e-3
"""Of the likelihood's exponent, which is about the number of points."""


class Form(StrEnum):
    LIKELIHOOD = "likelihood"
    REPEATS = "repeats"
    LEAST_SQUARES = "least-squares"


def models(
    records: np.ndarray, head: int, orders: Sequence[int], form: Form
) -> Iterator[ArmaModel]:
    """A model of the mean of `records` (repeats, points) for each order p.

    Those of the single-record likelihood are starts, for `most_likely` to finish.
    """
    mean = records.mean(axis=0)
    if form == Form.LIKELIHOOD:
        poles = _subspace_poles(mean[head:], orders)
    elif form == Form.REPEATS:
        poles = (np.roots(repeats_coefficients(records[:, head:], p)) for p in orders)
    else:
        poles = (np.roots(least_squares_coefficients(mean[head:], p)) for p in orders)
    return (ArmaModel.of_poles(mean, head, each) for each in poles)


def least_squares_coefficients(tail: np.ndarray, p: int) -> np.ndarray:
    """(1, a_1 .. a_p) from the Yule-Walker equations. Noise in the lags biases them."""
    lags = sliding_window_view(tail, p + 1)[:, ::-1]
    return np.r_[1, np.linalg.lstsq(lags[:, 1:], -lags[:, 0], rcond=None)[0]]


def repeats_coefficients(tails: np.ndarray, p: int) -> np.ndarray:
    """(a_0 .. a_p) on a free scale, from the paper's (15): each lag comes from another record.

    They minimise sum(V^2) / (1 + a'a), the exponent of (16). Its other term, ln(1 + a'a), is left
    out: it cancels that denominator, and gives back the bias of least squares.
    """
    lags = sliding_window_view(tails, p + 1, axis=1)[:, :, ::-1]
    mixed = np.stack([np.roll(lags[:, :, k], -k, axis=0).ravel() for k in range(p + 1)], axis=1)
    return np.linalg.svd(mixed, full_matrices=False)[2][-1]


def most_likely(start: ArmaModel, variance: float) -> ArmaModel:
    """The nearest minimum of the paper's (13), ln|G| + V' inv(G) V / variance."""
    rates, points = start.rates, len(start.residual)
    if points <= 2 * start.p:
        return start
    # The free numbers: a decay for each pair or real pole, then a frequency for each pair.
    paired = np.abs(np.sin(rates.imag)) > 1e-9
    upper, single = rates[paired & (rates.imag > 0)], rates[~paired]
    pairs, decays = len(upper), len(upper) + len(single)
    eye = np.eye(start.p)
    mixing = np.vstack([-eye[:decays], -eye[:pairs]]) + 1j * np.vstack(
        [eye[decays:], np.zeros((len(single), start.p)), -eye[decays:]]
    )
    fixed = 1j * np.r_[np.zeros(pairs), single.imag, np.zeros(pairs)]
    origin = np.r_[-upper.real, -single.real, upper.imag]
    cache: dict[bytes, tuple[ArmaModel, np.ndarray, np.ndarray]] = {}

    def state(moves: np.ndarray) -> tuple[ArmaModel, np.ndarray, np.ndarray]:
        if (key := moves.tobytes()) not in cache:
            free = origin + moves / points
            signs = np.r_[np.sign(free[:decays]), np.ones(pairs)]
            free[:decays] = np.minimum(np.abs(free[:decays]), FASTEST_DECAY)
            model = ArmaModel(start.record, start.head, mixing @ free + fixed)
            terms, slopes = likelihood_terms(model, variance)
            cache[key] = model, terms, (slopes @ mixing).real * signs / points
        return cache[key]

    moves = leastsq(
        lambda moves: state(moves)[1],
        np.zeros(start.p),
        Dfun=lambda moves: state(moves)[2],
        full_output=True,
        ftol=TOLERANCE,
        maxfev=MOST_STEPS,
        factor=1.0,
        diag=np.ones(start.p),
    )[0]
    return state(moves)[0]


def likelihood_terms(model: ArmaModel, variance: float) -> tuple[np.ndarray, np.ndarray]:
    """Terms whose squares sum to (13), and their complex derivatives by each rate.

    |G| is det(W'W) over the squared Vandermonde determinant of the poles, W being the waves.
    """
    basis, singular, directions = np.linalg.svd(model.waves, full_matrices=False)
    singular = np.maximum(singular, 1e-13 * singular[0])
    moved = np.arange(len(basis))[:, None] * model.waves
    inside = basis.conj().T @ moved
    poles = np.exp(model.rates)
    gaps = poles[:, None] - poles
    gaps[gaps == 0] = 1
    root = np.sqrt(max(2 * np.log(singular).sum() - np.log(np.abs(gaps)).sum(), 1e-6))
    by_waves = (directions.conj() * inside / singular[:, None]).sum(axis=0)
    by_gaps = poles * ((1 / gaps).sum(axis=1) - 1)
    by_residual = (basis @ inside - moved) * model.amplitudes
    sd = np.sqrt(variance)
    return np.r_[model.residual / sd, root], np.vstack(
        [by_residual / sd, (by_waves - by_gaps) / root]
    )


def _subspace_poles(tail: np.ndarray, orders: Sequence[int]) -> Iterator[np.ndarray]:
    """From the shift between the rows of the record's Hankel matrix (Kung, 1983)."""
    vectors = np.linalg.svd(sliding_window_view(tail, len(tail) // 2), full_matrices=False)[0]
    for p in orders:
        shift = np.linalg.lstsq(vectors[:-1, :p], vectors[1:, :p], rcond=None)[0]
        yield np.linalg.eigvals(shift)
