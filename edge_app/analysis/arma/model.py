"""An ARMA(p, q) model of a one-sided interferogram, held as its poles.

Beyond lag q the record obeys I(l) + sum a_k I(l - k) = 0, so from point q + 1 - p on it is a sum
of p damped waves. The paper's spectrum, its (6) and (7), is the cosine transform of the first
points and of those waves carried on for ever. Poles stay accurate where the a_k would not.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

FASTEST_DECAY = 5.0
"""For each step. A wave that dies faster is a single point."""


@dataclass(frozen=True, eq=False)
class ArmaModel:
    record: np.ndarray
    head: int
    """How many first points stand as they were measured: q + 1 - p."""
    rates: np.ndarray
    """The poles' logarithms: complex, in conjugate pairs or with a real pole."""

    @classmethod
    def of_poles(cls, record: np.ndarray, head: int, poles: np.ndarray) -> "ArmaModel":
        """Light's fringes cannot grow, so a pole outside the unit circle is reflected in it."""
        decay = np.abs(np.log(np.abs(poles) + np.exp(-FASTEST_DECAY) * (np.abs(poles) == 0)))
        return cls(record, head, -np.minimum(decay, FASTEST_DECAY) + 1j * np.angle(poles))

    @property
    def p(self) -> int:
        return len(self.rates)

    @property
    def q(self) -> int:
        return self.head + self.p - 1

    @property
    def parameters(self) -> int:
        return self.head + 2 * self.p

    @cached_property
    def waves(self) -> np.ndarray:
        """(points after the head, p)."""
        return self._waves(len(self.record))

    @cached_property
    def amplitudes(self) -> np.ndarray:
        return np.linalg.lstsq(self.waves, self.record[self.head :], rcond=1e-13)[0]

    @cached_property
    def residual(self) -> np.ndarray:
        return self.record[self.head :] - (self.waves @ self.amplitudes).real

    @property
    def misfit(self) -> float:
        """V' inv(G) V in the paper's (13)."""
        return float(self.residual @ self.residual)

    def extended(self, points: int) -> np.ndarray:
        """The record as the model has it, carried on to this many points."""
        return np.r_[self.record[: self.head], (self._waves(points) @ self.amplitudes).real]

    def _waves(self, points: int) -> np.ndarray:
        return np.exp(np.outer(np.arange(points - self.head), self.rates))
