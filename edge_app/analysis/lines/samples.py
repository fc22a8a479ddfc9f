"""A stretch of spectrum with what is known of its noise."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from edge_app.analysis.lines.shapes import Profile

FAINTEST_MODE = 3e-3
"""Of the strongest mode of correlated noise. Fainter ones lie beyond the instrument's longest
path, where the spectrum holds only the error of its model."""
MOST_POINTS_A_WIDTH = 48
"""Denser points are averaged, which widens a line by under a part in 5,000."""
CORRELATED_SD = 4.0
"""Neighbouring residuals that agree by this many standard deviations are not white noise."""


@dataclass(frozen=True, eq=False)
class Samples:
    x: np.ndarray
    """Strictly ascending."""
    y: np.ndarray
    noise: np.ndarray | None = None
    """The standard deviation of each y, where it is known."""
    correlation: Profile | None = None
    """Between the noise of two points this far apart. It needs evenly spaced x."""

    def between(self, low: float, high: float) -> "Samples":
        part = (self.x >= low) & (self.x <= high)
        noise = None if self.noise is None else self.noise[part]
        return replace(self, x=self.x[part], y=self.y[part], noise=noise)

    def binned(self, fwhm: float) -> "Samples":
        """With neighbours averaged, if they are far denser than lines of this width need."""
        size = int(min(fwhm / np.median(np.diff(self.x)), len(self.x)) / MOST_POINTS_A_WIDTH)
        if size < 2 or self.correlation is not None:
            return self

        def mean(values: np.ndarray) -> np.ndarray:
            return values[: len(values) // size * size].reshape(-1, size).mean(axis=1)

        noise = None if self.noise is None else np.sqrt(mean(self.noise**2) / size)
        return Samples(mean(self.x), mean(self.y), noise)

    def whiten(self, values: np.ndarray) -> np.ndarray:
        """`values`, (m,) or (m, k), as they are where the noise is even and uncorrelated."""
        if self.noise is not None:
            values = (values.T / self.noise).T
        return values if self.correlation is None else self._decorrelation @ values

    def correlation_matrix(self) -> np.ndarray:
        index = np.arange(len(self.x))
        if self.correlation is None:
            return np.eye(len(index))
        return self.correlation(self.x - self.x[0])[np.abs(index[:, None] - index)]

    def residual_variance(self, residual: np.ndarray, parameters: int) -> float:
        """What errors rest on, from a whitened residual: never less than a stated noise."""
        variance = float(residual @ residual) / max(len(residual) - parameters, 1)
        return variance if self.noise is None else max(variance, 1.0)

    def redundancy(self, residual: np.ndarray, fwhm: float) -> float:
        """How many points count as one, when a residual shows correlation that was not stated."""
        total = residual @ residual
        if self.correlation is not None or total == 0:
            return 1.0
        agreement = min(residual[1:] @ residual[:-1] / total, 0.999)
        if agreement < CORRELATED_SD / np.sqrt(len(residual)):
            return 1.0
        points_a_line = max(2 * fwhm * len(self.x) / np.ptp(self.x), 1)
        return float(min((1 + agreement) / (1 - agreement), points_a_line))

    def polynomials(self, degree: int) -> np.ndarray:
        """(m, degree + 1) smooth backgrounds. The first is 1, and the others average zero."""
        axis = 2 * (self.x - self.x[0]) / np.ptp(self.x) - 1
        return np.polynomial.legendre.legvander(axis, degree)

    @cached_property
    def _decorrelation(self) -> np.ndarray:
        variances, modes = np.linalg.eigh(self.correlation_matrix())
        kept = variances > FAINTEST_MODE * variances[-1]
        return (modes[:, kept] / np.sqrt(variances[kept])).T


def unit_covariance(jacobian: np.ndarray) -> np.ndarray:
    """inv(J'J), in which a parameter that the data cannot fix gets a vast variance, not none."""
    sizes = np.linalg.norm(jacobian, axis=0) + np.finfo(float).tiny ** 0.25
    _, singular, directions = np.linalg.svd(jacobian / sizes, full_matrices=False)
    root = directions.T / np.maximum(singular, 1e-10) / sizes[:, None]
    return root @ root.T
