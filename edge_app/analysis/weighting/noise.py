"""Ways to learn the variance at each point of a spectrum's transform.

Each takes the fits of one or more spectra on one axis, and gives the variance that they share.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from edge_app.analysis.weighting.fit import TransformFit, transform
from edge_app.analysis.weighting.groups import grouped_variance

MODEL_PASSES = 4
"""The sources' strengths are weighted by the variance that they predict, so they are iterated."""
ENVELOPE_POINTS = 5
"""Averaging over this many points takes the fringes out of a squared interferogram."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the fits so far say about the noise."""

    fits: Sequence[TransformFit]
    signal: np.ndarray
    """The transform of the fitted sum of references, for the first spectrum."""
    group_size: int | None


NoiseEstimator = Callable[[Evidence], np.ndarray]


def from_residual(evidence: Evidence) -> np.ndarray:
    """From all that the fit leaves: twice the evidence of `from_quadrature`."""
    (fit,) = evidence.fits
    return grouped_variance(fit.squares, fit.freedom, evidence.group_size)


def from_quadrature(evidence: Evidence) -> np.ndarray:
    """From Im(X conj(S)) / |S|, which is pure noise. For several references S is their sum."""
    (fit,) = evidence.fits
    quadrature = (fit.residual * np.exp(-1j * np.angle(evidence.signal))).imag
    freedom = (fit.counts - 1) * fit.freedom / 2
    return grouped_variance(fit.counts * quadrature**2, freedom, evidence.group_size)


def from_replicates(evidence: Evidence) -> np.ndarray:
    """From the scatter between repeated measurements, whose amounts may differ."""
    residuals = np.array([fit.residual for fit in evidence.fits])
    first = evidence.fits[0]
    squares = first.counts * (np.abs(residuals - residuals.mean(axis=0)) ** 2).sum(axis=0)
    return grouped_variance(squares, first.freedom * (len(residuals) - 1), evidence.group_size)


def from_known(variance: np.ndarray) -> NoiseEstimator:
    """From a variance measured on a window of the same spacing and any length."""

    def estimate(evidence: Evidence) -> np.ndarray:
        wanted = np.linspace(0, 1, len(evidence.signal))
        return np.exp(np.interp(wanted, np.linspace(0, 1, len(variance)), np.log(variance)))

    return estimate


def from_model(sources: np.ndarray | None = None) -> NoiseEstimator:
    """From the instrument's noise sources, (m, n // 2 + 1), with strengths fitted to the residual.

    Without them the window's own signal stands for the interferogram, beside centre bursts of
    every width for the light outside the window.
    """

    def estimate(evidence: Evidence) -> np.ndarray:
        from scipy.optimize import nnls

        (fit,) = evidence.fits
        shapes = _window_sources(evidence.signal) if sources is None else sources
        variance = from_residual(evidence)
        for _ in range(MODEL_PASSES):
            design = (shapes * fit.freedom / variance).T
            sizes = np.linalg.norm(design, axis=0) + np.finfo(float).tiny
            strengths, _ = nnls(design / sizes, fit.squares / variance, maxiter=100 * len(shapes))
            variance = np.sqrt(variance * np.maximum((strengths / sizes) @ shapes, variance / 100))
        # Whatever the sources fail to describe is still noise.
        return variance * grouped_variance(fit.squares / variance, fit.freedom)

    return estimate


def noise_sources(interferogram: np.ndarray, step_cm: float, path_cm: np.ndarray) -> np.ndarray:
    """How each source's variance runs over `path_cm`, given the whole measured interferogram.

    The rows are detector and quantisation (constant), nonlinearity (either sign of I in the
    gain 1 + 2 a I), misalignment (I^2) and path jitter (the slope of I, squared).
    """
    signal = interferogram - np.median(interferogram)
    spectrum = transform(signal)
    slope = np.fft.irfft(1j * np.arange(len(spectrum)) * spectrum, len(signal))
    distance_cm = np.abs(np.arange(len(signal)) - np.abs(signal).argmax()) * step_cm
    bins = np.rint(distance_cm / path_cm[1]).astype(int)
    filled = np.bincount(bins) > 0
    centres_cm = np.flatnonzero(filled) * path_cm[1]
    rows = [np.ones(len(signal)), signal.clip(0), (-signal).clip(0), signal**2, slope**2]
    means = [np.bincount(bins, row)[filled] / np.bincount(bins)[filled] for row in rows]
    return np.array([np.interp(path_cm, centres_cm, mean) for mean in means])


def _window_sources(signal: np.ndarray) -> np.ndarray:
    index = np.arange(len(signal))
    power = np.convolve(np.abs(signal) ** 2, np.ones(ENVELOPE_POINTS), "same")
    bursts = np.exp(-index / np.geomspace(2, len(signal), 8)[:, None])
    return np.vstack([np.ones(len(signal)), np.sqrt(power), power, bursts])
