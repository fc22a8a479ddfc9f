"""A steady variance from noisy squares, by averaging over groups of neighbouring points."""

import numpy as np

LEAST_FREEDOM = 10
"""A group with fewer degrees of freedom gives weights too noisy to help."""
FREEDOM_LOST = 4
"""Dividing a group's squares by its freedom less 4 makes 1 / sum(|S|^2 / v) an unbiased error,
although the weights are themselves measured: then E[w^2 v] = E[w]."""
EDGE_PENALTY = 11.0
"""In twice the log likelihood. White noise stays one group about nine times in ten."""
LEAST_VARIANCE = 1e-120
"""Keeps the weights of a perfect fit finite."""
CANDIDATE_EDGES = 96
"""Evenly spread, and half as many again crowded towards zero path, where noise changes fastest."""


def grouped_variance(
    squares: np.ndarray, freedom: np.ndarray, group_size: int | None = None
) -> np.ndarray:
    """The variance at each point: over groups of `group_size`, or with edges chosen by the data."""
    points = len(squares)
    if group_size is None:
        starts = _likeliest_starts(squares, freedom)
    else:
        starts = np.arange(max(points // group_size, 1)) * group_size
    total = np.add.reduceat(freedom, starts)
    variance = np.add.reduceat(squares, starts) / np.maximum(total - FREEDOM_LOST, total / 2)
    return np.repeat(np.maximum(variance, LEAST_VARIANCE), np.diff(starts, append=points))


def _likeliest_starts(squares: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """The partition of greatest penalised likelihood, by dynamic programming."""
    points = len(squares)
    spread = np.linspace(0, points, CANDIDATE_EDGES)
    edges = np.unique(np.r_[spread, np.geomspace(1, points, CANDIDATE_EDGES // 2)].round())
    edges = edges.astype(int)

    def spans(values: np.ndarray) -> np.ndarray:
        """[last, first]: the sum over these cells. No subtraction: the range may be vast."""
        cells = np.add.reduceat(values, edges[:-1])
        return np.cumsum(np.tril(np.outer(cells, np.ones(len(cells)))), axis=0)

    total, summed = spans(freedom), spans(squares)
    allowed = total >= min(LEAST_FREEDOM, total[-1, 0])
    cost = np.full(total.shape, np.inf)
    mean = np.maximum(summed[allowed] / total[allowed], LEAST_VARIANCE)
    cost[allowed] = total[allowed] * np.log(mean) + EDGE_PENALTY
    best = np.zeros(len(edges))
    first = np.zeros(len(edges), dtype=int)
    for last, row in enumerate(cost):
        options = best[:-1] + row
        first[last + 1] = options.argmin()
        best[last + 1] = options[first[last + 1]]
    starts = [first[-1]]
    while starts[-1] > 0:
        starts.append(first[starts[-1]])
    return edges[starts[::-1]]
