"""One least-squares solution of the slit model, from given starting values."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.optimize import least_squares

from edge_app.analysis.lines.samples import Samples, unit_covariance
from edge_app.analysis.lines.shapes import LineShape
from edge_app.analysis.lines.slit_model import Parameters, SlitModel
from edge_app.analysis.lines.starts import nearest_gaps
from edge_app.errors import FringeidError

PANELS_A_WIDTH = (2, 16)
"""The fewest and most panels of the integral under the slit. A panel spans one half-width."""
NARROWEST = 1 / 64
"""Half-widths below this share of the slit cannot be integrated, nor measured."""
SLIT_FREEDOM = 10.0
"""A fitted slit stays within this factor of its start."""
TOLERANCE = 1e-6
MOST_STEPS = 80
MOST_TERMS = 2e7
"""Points times lines times nodes: about half a second for each step of the fit."""
FINEST_DETAIL = 1e-3
"""Of the swing of y. A smaller residual is no evidence of a further line."""
SUSPECT_SD = 3.0


@dataclass(frozen=True, eq=False)
class SlitProblem:
    samples: Samples
    shape: LineShape
    emission: bool
    degree: int

    @property
    def least_variance(self) -> float:
        floor = np.full(len(self.samples.x), FINEST_DETAIL * np.ptp(self.samples.y))
        return float(np.median(self.samples.whiten(floor)) ** 2)

    def solve(self, start: Parameters, held: Parameters) -> "SlitFit":
        """The best fit. Positions and slit wait at first, or a poor start would scatter them."""
        if (~held.flat()).sum() >= len(self.samples.x):
            raise FringeidError("there are more parameters than points: fit fewer lines")
        waiting = held.like(held.flat())
        waiting.lines[:, 0] = waiting.slit[0] = True
        rough = self._descend(start, waiting, PANELS_A_WIDTH[0], tolerance=1e-2)
        fit = self._descend(rough.values, held, PANELS_A_WIDTH[0], TOLERANCE)
        # Once more: narrow lines need a finer integral, and a line may have met its bound.
        panels = np.clip(fit.values.slit[0] / fit.values.lines[:, 2].min(), *PANELS_A_WIDTH)
        return self._descend(fit.values, held, int(panels), TOLERANCE)

    def _descend(
        self, start: Parameters, held: Parameters, panels: int, tolerance: float
    ) -> "SlitFit":
        samples = self.samples
        if len(samples.x) * len(start.lines) * len(self.shape.nodes(panels)[0]) > MOST_TERMS:
            raise FringeidError(
                f"{len(start.lines)} lines by {len(samples.x)} points is too much to fit at "
                "once: narrow the --range"
            )
        basis = samples.polynomials(self.degree)
        model = SlitModel(samples.x, basis, self.shape, self.emission, panels)
        free, origin = ~held.flat(), start.flat()
        # Each step is in slits or swings of y, or is a logarithm for what must stay positive.
        unit = start.like(np.zeros(len(origin)))
        unit.lines[:, 0], unit.level[:] = self.shape.fwhm, np.ptp(samples.y)
        linear = unit.flat() > 0
        size = np.linalg.norm(samples.whiten(np.full(len(samples.x), np.ptp(samples.y))))

        def values_at(steps: tuple[float, ...]) -> np.ndarray:
            moves = np.zeros(len(origin))
            moves[free] = np.array(steps) - 1
            return np.where(linear, origin + moves * unit.flat(), origin * np.exp(moves * ~linear))

        @lru_cache(maxsize=1)
        def misfit(steps: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
            values = values_at(steps)
            light, slopes = model.evaluate(start.like(values))
            slopes = (slopes * np.where(linear, unit.flat(), values))[:, free]
            return samples.whiten(light - samples.y) / size, samples.whiten(slopes) / size

        # The steps start at 1, since the solver takes its first trust region from their length.
        steps, converged = np.ones(free.sum()), True
        if free.any():
            lower, upper = (1 + bound[free] for bound in self._bounds(start))
            found = least_squares(
                lambda steps: misfit(tuple(steps))[0],
                steps,
                lambda steps: misfit(tuple(steps))[1],
                (lower, upper),
                ftol=tolerance,
                gtol=1e-13,
                max_nfev=MOST_STEPS,
            )
            steps, converged = found.x, found.success
        values = start.like(values_at(tuple(steps)))
        return SlitFit(self, values, held, *model.evaluate(values), converged)

    def _bounds(self, start: Parameters) -> tuple[np.ndarray, np.ndarray]:
        """How far each parameter may move. A line keeps to its own side of its neighbours."""
        slit, x = self.shape.fwhm, self.samples.x
        position, _, half_width = start.lines.T
        upper = start.like(np.full(len(start.flat()), np.inf))
        reach = np.clip(nearest_gaps(position) / 2, slit / 2, 2 * (slit + half_width))
        upper.lines[:, 0], upper.lines[:, 1] = reach / slit, np.log(1e4)
        lower = start.like(-upper.flat())
        for bound, width, factor in ((lower, NARROWEST * slit, -1), (upper, np.ptp(x), 1)):
            bound.lines[:, 2] = np.log(width / half_width)
            bound.slit[0] = np.log(slit * SLIT_FREEDOM**factor / start.slit[0])
        return np.minimum(lower.flat(), -1e-6), np.maximum(upper.flat(), 1e-6)


@dataclass(frozen=True, eq=False)
class SlitFit:
    problem: SlitProblem
    values: Parameters
    held: Parameters
    light: np.ndarray
    slopes: np.ndarray
    converged: bool

    @cached_property
    def residual(self) -> np.ndarray:
        samples = self.problem.samples
        return samples.whiten(samples.y - self.light)

    @property
    def misfit(self) -> float:
        return float(self.residual @ self.residual)

    @property
    def freedom(self) -> int:
        return len(self.residual) - int((~self.held.flat()).sum())

    @property
    def redundancy(self) -> float:
        seen_width = self.values.slit[0] + 2 * np.median(self.values.lines[:, 2])
        return self.problem.samples.redundancy(self.residual, seen_width)

    @property
    def variance(self) -> float:
        used = len(self.residual) - self.freedom
        return self.problem.samples.residual_variance(self.residual, used) * self.redundancy

    def looks_wrong(self) -> bool:
        """Whether the residual's slow part is more than white noise would have."""
        agreement = self.residual[1:] @ self.residual[:-1] / self.misfit
        expected = self.freedom / len(self.residual) - 1  # the fit has taken slow modes away
        return bool(agreement > expected + SUSPECT_SD / np.sqrt(len(self.residual)))

    def covariance(self) -> np.ndarray:
        """In the order of `Parameters.flat`; zero for what is held."""
        free = ~self.held.flat()
        covariance = np.zeros((len(free), len(free)))
        if free.any():
            slopes = self.problem.samples.whiten(self.slopes[:, free])
            covariance[np.ix_(free, free)] = self.variance * unit_covariance(slopes)
        return covariance
