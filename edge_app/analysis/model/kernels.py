"""The curves along which a spectrum can vary, and their covariances under a table of terms."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from edge_app.analysis.model.discrepancy import GRAIN, WHITE, Kernel, KernelTerm
from edge_app.analysis.references.baseline import FINGERPRINT_END_CM1
from edge_app.analysis.references.channels import Channels

WEAK_BAND = 0.05
"""Look-alikes share their tall bands, and differ in those of about this share of the tallest."""

Basis = Mapping[str, np.ndarray]
"""Each over all of a source's channels."""


def shape_curves(shape: np.ndarray, channels: Channels) -> dict[str, np.ndarray]:
    peak, outskirts = max(shape.max(), 0), channels.outskirts
    slope, curvature = channels.derivatives(shape)
    return {
        "shape": shape,
        "flat": np.full(len(shape), peak),
        "root": np.sqrt(np.abs(shape) * peak),
        "wings": np.abs(shape),
        "slope": slope,
        "curvature": curvature,
        "outskirts": outskirts * peak,
        "shape in outskirts": outskirts * shape,
        "shape at an edge": channels.steepness * shape,
    }


def reference_curves(row: np.void, channels: Channels) -> Basis:
    """From a row of a `TemplateTable`."""
    shape, noise, unsure = (row[name].astype(float) for name in ("shape", "noise", "unsure"))
    return shape_curves(shape, channels) | {
        "noise": noise,
        "unsure": unsure,
        "unsure in outskirts": channels.outskirts * unsure,
        "bend": _bend(unsure, 50, channels),
    }


def band_curves(height: np.ndarray, channels: Channels, *, raman: bool) -> Basis:
    """For a sample whose bands have this `height`."""
    peak = height[channels.outskirts < 1].max(initial=0) if raman else height.max()
    weak = WEAK_BAND * peak
    return {
        "height": height,
        "height in outskirts": channels.outskirts * height,
        "root": np.sqrt(height * peak),
        "weak": height * weak / (height + weak + 1e-30),
    }


def background_curves(level: np.ndarray, channels: Channels) -> Basis:
    """For the smooth light under Raman bands, whose rough `level` is known."""
    bend = _bend(level, 50, channels)
    level = np.maximum(level, channels.smoothed(level, 150))
    return {
        "level": level,
        "level in outskirts": channels.outskirts * level,
        "steep": np.abs(np.gradient(level, channels.centre_cm1)),
        "bend": bend,
        "cut off": channels.outskirts * _bend(level, 150, channels),
    }


def fingerprint(channels: Channels) -> np.ndarray:
    """True in the channels below the C-H bands."""
    return channels.centre_cm1 > channels.source_cm1 - FINGERPRINT_END_CM1


def in_fingerprint(curves: Basis, channels: Channels) -> Basis:
    within = fingerprint(channels)
    return {name: curve * within for name, curve in curves.items()}


def covariance(terms: Kernel, curves: Basis, channels: Channels, keep: slice) -> np.ndarray:
    """Of all these terms together, between the channels to `keep`."""
    return covariances((terms,), curves, channels, keep)[0]


def covariances(
    kernels: tuple[Kernel, ...], curves: Basis, channels: Channels, keep: slice
) -> np.ndarray:
    """The `covariance` of each, shape (kernels, kept channels, kept channels)."""
    terms, sizes, runs = _runs(kernels)
    rows = np.array([curve_of(term, curves, channels) for term in terms])[:, keep] * sizes
    columns, count = rows.T.copy(), rows.shape[1]  # a copy, since BLAS's symmetric product is slow
    totals, part = np.zeros((len(kernels), count, count)), np.empty((count, count))
    for number, length_cm1, run in runs:
        total = totals[number]
        if length_cm1 == WHITE:
            total.reshape(-1)[:: count + 1] += np.square(rows[run]).sum(axis=0)
        else:
            np.dot(columns[:, run], rows[run], out=part)
            part *= correlation(length_cm1, channels)[keep, keep]
            total += part
    return totals


def curve_of(term: KernelTerm, curves: Basis, channels: Channels) -> np.ndarray:
    """Wings are spread over the length on which they vary."""
    curve = curves[term.curve]
    return channels.smoothed(curve, term.length_cm1) if term.curve == "wings" else curve


def correlation(length_cm1: float, channels: Channels) -> np.ndarray:
    if length_cm1 == WHITE:
        return np.eye(len(channels))
    return channels.grain if length_cm1 == GRAIN else channels.kernel(length_cm1)


def varying(correlation: np.ndarray, *sizes: np.ndarray) -> np.ndarray:
    """The covariance of independent curves with this correlation and these deviations."""
    stacked = np.array(sizes)
    total = np.dot(stacked.T.copy(), stacked)
    total *= correlation
    return total


@cache
def _runs(kernels: tuple[Kernel, ...]) -> tuple[Kernel, np.ndarray, list[tuple[int, float, slice]]]:
    """All the terms in runs of one kernel and one length, their sizes as a column, and the runs."""
    terms: list[KernelTerm] = []
    runs = []
    for number, kernel in enumerate(kernels):
        for length_cm1 in dict.fromkeys(term.length_cm1 for term in kernel):
            first = len(terms)
            terms += [term for term in kernel if term.length_cm1 == length_cm1]
            runs.append((number, length_cm1, slice(first, len(terms))))
    return tuple(terms), np.array([[term.size] for term in terms], float), runs


def _bend(level: np.ndarray, length_cm1: float, channels: Channels) -> np.ndarray:
    """How far `level` departs, near each channel, from a curve that is smooth over this length."""
    return channels.smoothed(np.abs(level - channels.smoothed(level, length_cm1)), length_cm1)
