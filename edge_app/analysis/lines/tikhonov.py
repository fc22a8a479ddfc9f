"""Where lines may be: the maxima of an under-regularised solution of the integral equation."""

import numpy as np

UNDER_REGULARISED = 0.1
"""The method wants too small a parameter: close lines part, at the price of false maxima."""
CAUTION = 1.4
"""Kim and Gu's factor, without which cross-validation now and then chooses almost nothing."""
PARAMETERS = np.geomspace(1e-7, 1, 29)
"""Tried by cross-validation, as shares of the largest eigenvalue."""


def tikhonov_solution(
    columns: np.ndarray, data: np.ndarray, parameter: float | None = None
) -> np.ndarray:
    """The z that minimises |columns z - data|^2 + alpha |z|^2.

    `parameter` is alpha over the largest eigenvalue of the normal matrix, so it has no unit.
    Without it, alpha is a tenth of what generalised cross-validation chooses.
    """
    eigenvalues, modes = np.linalg.eigh(columns.T @ columns)
    eigenvalues = eigenvalues.clip(0)
    projections = modes.T @ (columns.T @ data)
    if parameter is None:
        alphas = PARAMETERS[:, None] * eigenvalues[-1]
        explained = projections**2 * (eigenvalues + 2 * alphas) / (eigenvalues + alphas) ** 2
        freedom = len(data) - CAUTION * (eigenvalues / (eigenvalues + alphas)).sum(axis=1)
        score = (data @ data - explained.sum(axis=1)) / np.maximum(freedom, 1) ** 2
        parameter = UNDER_REGULARISED * PARAMETERS[score.argmin()]
    return modes @ (projections / (eigenvalues + parameter * eigenvalues[-1]))


def strongest_maxima(solution: np.ndarray, count: int) -> np.ndarray:
    """The indices of the `count` highest local maxima, ascending."""
    inner = solution[1:-1]
    maxima = 1 + np.flatnonzero((inner > solution[:-2]) & (inner >= solution[2:]))
    return np.sort(maxima[np.argsort(-solution[maxima])[:count]])
