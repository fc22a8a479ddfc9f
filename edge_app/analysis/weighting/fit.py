"""The weighted fit of a spectrum's transform, where stationary noise is uncorrelated."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class TransformFit:
    """One fit. Arrays of length n // 2 + 1 have a value for each point of the transform."""

    coefficients: np.ndarray
    sensitivity: np.ndarray
    """(k, n // 2 + 1), complex: the coefficients are Re(sensitivity @ the transform)."""
    residual: np.ndarray
    """The transform of what the fit leaves."""
    counts: np.ndarray
    """Real numbers in each point: a real spectrum's transform holds most values twice."""
    freedom: np.ndarray
    """`counts`, less what the fit has used up."""

    @property
    def squares(self) -> np.ndarray:
        """The residual's sum of squares at each point. It averages variance * `freedom`."""
        return self.counts * np.abs(self.residual) ** 2

    def covariance(self, variance: np.ndarray) -> np.ndarray:
        """Of the coefficients, if the noise has this variance, whatever the weights were."""
        return ((self.sensitivity * variance / self.counts) @ self.sensitivity.conj().T).real


def transform(values: np.ndarray) -> np.ndarray:
    """Along the last axis, scaled so that white noise keeps its variance."""
    return np.fft.rfft(values, norm="ortho")


def fit_transform(spectrum: np.ndarray, shapes: np.ndarray, variance: np.ndarray) -> TransformFit:
    """Fit `spectrum` (n,) by `shapes` (k, n), weighting its transform by 1 / `variance`.

    For one shape this is Baronov's A = Re sum(X conj(S) / v) / sum(|S|^2 / v).
    """
    counts = np.full(len(spectrum) // 2 + 1, 2.0)
    counts[0] = 1
    counts[-1] = 1 + len(spectrum) % 2
    data, columns = transform(spectrum), transform(shapes)
    weight = np.sqrt(counts / variance)
    weighted = columns * weight
    sizes = np.linalg.norm(weighted, axis=1, keepdims=True)
    design = np.hstack([weighted.real, weighted.imag]) / sizes
    real, imaginary = np.hsplit(np.linalg.pinv(design.T) / sizes, 2)
    sensitivity = (real - 1j * imaginary) * weight
    coefficients = (sensitivity @ data).real
    leverage = (sensitivity * columns).real.sum(axis=0)
    return TransformFit(
        coefficients, sensitivity, data - coefficients @ columns, counts, counts - leverage
    )
