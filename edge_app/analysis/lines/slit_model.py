"""Osipov, Borisova and Sheremetyeva's model: Lorentzian lines seen through a slit."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from edge_app.analysis.lines.shapes import LineShape


class Quantity(StrEnum):
    """What y is. T is the transmittance under the instrument function, and b the baseline error."""

    ABSORBED = "absorbed"
    """1 - T / (1 + b), which is the paper's (A + b) / (1 + b)."""
    TRANSMITTANCE = "transmittance"
    """T / (1 + b)."""
    SINGLE_BEAM = "single-beam"
    """T times a smooth continuum."""
    EMISSION = "emission"
    """The lines themselves, on a smooth background."""


@dataclass(frozen=True, eq=False)
class Parameters:
    """Values, errors or flags: one for each parameter of the model."""

    lines: np.ndarray
    """(n, 3): position, strength (the area of the optical depth, S U) and half-width."""
    slit: np.ndarray
    """(1,): the instrument function's full width at half height."""
    level: np.ndarray
    """The Legendre coefficients of the continuum, or of the background under emission."""

    def flat(self) -> np.ndarray:
        return np.r_[self.lines.ravel(), self.slit, self.level]

    def like(self, flat: np.ndarray) -> "Parameters":
        end = self.lines.size
        return Parameters(flat[:end].reshape(-1, 3), flat[end : end + 1], flat[end + 1 :])


@dataclass(frozen=True, eq=False)
class SlitModel:
    x: np.ndarray
    basis: np.ndarray
    """(m, degree + 1): the polynomials that `Parameters.level` weights."""
    shape: LineShape
    emission: bool
    panels_a_width: int

    def evaluate(self, values: Parameters) -> tuple[np.ndarray, np.ndarray]:
        """The light at each x, (m,), and its derivatives in the order of `Parameters.flat`."""
        offsets, weights = self.shape.nodes(self.panels_a_width)
        nodes = self.x[:, None] + values.slit * offsets
        depth = np.zeros(nodes.shape)
        for position, strength, half_width in values.lines:
            depth += strength * half_width / np.pi / ((nodes - position) ** 2 + half_width**2)
        level = self.basis @ values.level
        if self.emission:
            light, by_level = level + depth @ weights, self.basis
            by_depth = np.broadcast_to(weights, nodes.shape)
        else:
            passed = np.exp(-depth) * weights
            seen = passed.sum(axis=1)
            light, by_level = level * seen, self.basis * seen[:, None]
            by_depth = -level[:, None] * passed
        columns, by_slit = [], np.zeros(len(self.x))
        for position, strength, half_width in values.lines:
            distance = nodes - position
            inverse = 1 / (distance**2 + half_width**2)
            once = by_depth * inverse
            twice = once * inverse
            area, skewed = once.sum(axis=1) / np.pi, twice * distance
            height = 2 * strength * half_width / np.pi
            by_width = strength * area - height * half_width * twice.sum(axis=1)
            columns += [height * skewed.sum(axis=1), half_width * area, by_width]
            by_slit -= height * (skewed @ offsets)
        return light, np.column_stack([*columns, by_slit, by_level])
