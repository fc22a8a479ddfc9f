"""Least squares with no amount below zero, for a handful of columns.

scipy.optimize.nnls does the same, but importing it costs the scanning process 21 MB.
"""

import numpy as np

_RIDGE = 1e-12  # lets twin columns share an amount instead of making the system singular


def nonnegative_fit(design: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The x >= 0 that minimises |design @ x - values| (Lawson and Hanson, 1974)."""
    gram, products = design.T @ design, values @ design
    norms = np.sqrt(gram.diagonal()) + 1e-30
    products /= norms
    if len(norms) == 1:
        return np.maximum(products, 0) / norms
    gram = gram / np.outer(norms, norms) + _RIDGE * np.eye(len(norms))
    amounts, free = np.zeros(len(norms)), np.ones(len(norms), bool)
    for _ in range(10 * len(norms)):
        trial = np.zeros(len(norms))
        trial[free] = np.linalg.solve(gram[free][:, free], products[free])
        negative = np.flatnonzero(trial < 0)
        if len(negative):  # go as far as the first amount that reaches zero, and hold it there
            steps = amounts[negative] / (amounts - trial)[negative]
            amounts = np.maximum(amounts + steps.min() * (trial - amounts), 0)
            free[negative[steps.argmin()]] = False
            continue
        amounts = trial
        pull = np.where(free, 0, products - gram @ amounts)
        if pull.max() <= 1e-10 * np.abs(products).max():
            break
        free[pull.argmax()] = True
    return amounts / norms
