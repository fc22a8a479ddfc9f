"""The fringes that a lamp's table of lines would make, and their least-squares fit to a record."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.optimize import nnls

from edge_app.chain.dispersion import fringe_frequency, series
from edge_app.chain.learn.axis.burst import BurstPhase
from edge_app.chain.sensor.grid import POINTS_PER_PX
from edge_app.chain.sensor.profile import Profile
from edge_app.chain.sensor.projection import Projector

# The places of a pattern's parameters: a phase; a shift in pixels; the step's change; three terms
# of spacing; four of the contrast's log; the dispersion's first term, and the others as multiples
# of it.
PHASE, SHIFT, STEP, DISPERSION, COUNT = 0, 1, 2, 10, 14
SPACING, CONTRAST, RATIOS = slice(3, 6), slice(6, 10), slice(11, 14)
# What is expected of each beforehand, and its spread, which holds still those that a short reach
# cannot tell. The ratios span those of glasses, of calcite (Ghosh, Opt. Commun. 163, 95) and of a
# measured birefringent wedge (HagesLab's Interferogram_FFT).
EXPECTED = np.array([*[0.0] * 11, 0.045, 0.006, -0.08])
SPREAD = np.array([0.5, 0.3, 1.0, 0.02, 0.02, 0.01, 0.2, 0.7, 0.2, 0.3, 0.03, 0.02, 0.004, 0.02])
# Only ill-matched plates make the step shorter in the blue, and by less than this first term.
LEAST_DISPERSION = -0.012
# A line whose phase the continuum lamp leaves this unsure finds its own.
UNSURE_RAD = 0.3
# A line whose place is this unsure, in cm-1, measures nothing.
FREE_SD_CM1 = 500.0
# A fit ends when a round lowers its cost by less than this share.
SETTLED = 2e-3


@dataclass(frozen=True, eq=False)
class LampRecord:
    """The line lamp's profile, and what the continuum lamp says about its phase."""

    projector: Projector
    profile: Profile
    zero_px: float
    phase: BurstPhase

    @cached_property
    def path_px(self) -> np.ndarray:
        return self.projector.position_px - self.zero_px

    @cached_property
    def contrast(self) -> np.ndarray:
        return self.profile.contrast

    @cached_property
    def sigma(self) -> np.ndarray:
        """Of each point of `contrast`, as if the points were independent."""
        return self.profile.of_background(np.sqrt(self.profile.variance * POINTS_PER_PX))

    @cached_property
    def raster(self) -> np.ndarray:
        return self.projector.raster().conj().astype(np.complex64)


@dataclass(frozen=True, eq=False)
class LinePattern:
    """The fringes that a lamp's lines would make, but for each line's height."""

    table_cm1: np.ndarray
    width_cm1: np.ndarray
    """0 for an atom's line."""
    place_sd_cm1: np.ndarray
    """How far each may lie from the table."""
    first_step_nm: float
    longest_px: float
    parameters: np.ndarray
    expected: np.ndarray
    spread: np.ndarray
    """Of `parameters`, beforehand. One with no spread is held."""
    own: np.ndarray
    """Each line's own phase, and its own distance from the table in cm-1, shaped (2, lines)."""
    misfit: float = np.inf
    """The share of the power that is left, within the reach last fitted."""
    covariance: np.ndarray | None = None
    """Of `parameters`."""

    @property
    def step_nm(self) -> float:
        """At zero path and 532 nm."""
        return float(self.first_step_nm * (1 + self.parameters[STEP]))

    @property
    def dispersion(self) -> np.ndarray:
        return self.parameters[DISPERSION] * np.append(1, self.parameters[RATIOS])

    @cached_property
    def frequency(self) -> np.ndarray:
        places = self.table_cm1 + self.own[1]
        bent = fringe_frequency(places, self.step_nm, self.dispersion)
        return np.where(self.is_ruler, bent, places * self.step_nm * 1e-7)

    @cached_property
    def is_ruler(self) -> np.ndarray:
        """False for a line that finds its own place. It is listed where it appears, and the
        dispersion does not move it."""
        return self.place_sd_cm1 < FREE_SD_CM1

    def even_path(self, path_px: np.ndarray) -> np.ndarray:
        """The path difference in units of the step at zero path."""
        return path_px * polyval(path_px / self.longest_px, [1, *self.parameters[SPACING]])

    def evened(self) -> "LinePattern":
        """The same, for a record whose positions are `even_path` already."""
        parameters = self.parameters.copy()
        parameters[SPACING] = 0
        return replace(self, parameters=parameters)

    def envelope(self, path_px: np.ndarray) -> np.ndarray:
        return np.exp(
            polyval(path_px / self.longest_px, [0, *self.parameters[CONTRAST]]).clip(-9, 3)
        )

    def waves(self, record: LampRecord, near: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Complex, shaped (points, lines). Their real parts are the fringes, aliases included."""
        path_px, frequency = record.path_px[near], self.frequency
        even = self.even_path(path_px)
        phase = record.phase.at(frequency) + self.own[0] + self.parameters[PHASE]
        cycles = np.outer(even + self.parameters[SHIFT], frequency) + phase / (2 * np.pi)
        angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
        # What is left of the fringes of a Gaussian band.
        decay = -((np.pi * even * self.step_nm * 1e-7) ** 2) / (4 * np.log(2))
        size = np.exp(np.outer(decay, self.width_cm1**2).clip(-30).astype(np.float32))
        size *= self.envelope(path_px)[:, None]
        waves = np.empty(angle.shape, np.complex64)
        waves.real, waves.imag = size * np.cos(angle), size * np.sin(angle)
        passed, alias = record.projector.passed(frequency), record.projector.passed(1 - frequency)
        if record.projector.sensor.mosaic:
            return waves * passed.astype(np.float32)
        return waves * (np.float32(passed) + np.outer(record.raster[near], np.float32(alias)))

    def model(self, record: LampRecord) -> np.ndarray:
        """The contrast that these lines make, at the heights that suit the record best."""
        waves = self.waves(record).real.astype(float)
        return waves @ positive_fit(waves / record.sigma[:, None], record.contrast / record.sigma)

    def frequency_slopes(self, wavenumber_cm1: np.ndarray) -> np.ndarray:
        """How the frequency there changes with each parameter, shaped (wavenumbers, COUNT)."""
        terms, plain = series(wavenumber_cm1), wavenumber_cm1 * self.step_nm * 1e-7
        slopes = np.zeros((len(plain), COUNT))
        slopes[:, STEP] = (1 + terms @ self.dispersion) / (1 + self.parameters[STEP])
        slopes[:, DISPERSION] = terms @ np.append(1, self.parameters[RATIOS])
        slopes[:, RATIOS] = terms[:, 1:] * self.parameters[DISPERSION]
        return slopes * plain[:, None]

    def axis_sd_cm1(self, wavenumber_cm1: np.ndarray) -> np.ndarray:
        """How well the fit fixes these wavenumbers."""
        slopes = self.frequency_slopes(wavenumber_cm1) / (self.step_nm * 1e-7)
        return np.sqrt(np.sum(slopes @ self.covariance * slopes, axis=1))

    def slopes(self, path_px: np.ndarray, lit: np.ndarray, lines: np.ndarray) -> np.ndarray:
        """How the fringes change with each parameter, then with each of the `lines`' own two.

        `lit` holds the waves of those lines, times their heights.
        """
        even, share = self.even_path(path_px), path_px[:, None] / self.longest_px
        turn, table = -lit.imag, self.table_cm1[lines]
        along = 2 * np.pi * turn @ self.frequency[lines]
        moves = self.frequency_slopes(table)
        moves[~self.is_ruler[lines]] = 0
        moves[:, STEP] = self.frequency[lines] / (1 + self.parameters[STEP])
        slopes = 2 * np.pi * even[:, None] * (turn @ moves)
        slopes[:, PHASE], slopes[:, SHIFT] = turn.sum(axis=1), along
        slopes[:, SPACING] = (along * path_px)[:, None] * share ** np.arange(1, 4)
        slopes[:, CONTRAST] = lit.real.sum(axis=1)[:, None] * share ** np.arange(1, 5)
        return np.hstack([slopes, turn, turn * (2 * np.pi * self.step_nm * 1e-7 * even[:, None])])


def positive_fit(columns: np.ndarray, data: np.ndarray) -> np.ndarray:
    """Non-negative least squares, by way of the small triangular system."""
    size = columns.shape[1]
    gram = columns.T @ columns
    root = np.linalg.cholesky(gram + (1e-7 * np.trace(gram) / size + 1e-30) * np.eye(size))
    return nnls(root.T, np.linalg.solve(root, columns.T @ data), maxiter=50 * size)[0]


class _Trial:
    """A pattern with the heights that suit it best."""

    def __init__(
        self, pattern: LinePattern, record: LampRecord, near: np.ndarray, weight: np.ndarray
    ) -> None:
        self.pattern, self._on = pattern, (record, near, weight)
        self.data = record.contrast[near] * weight
        self.waves = pattern.waves(record, near) * weight[:, None]
        columns = np.ascontiguousarray(self.waves.real)
        self.heights = positive_fit(columns, self.data)
        self.residual = self.data - columns @ self.heights
        is_line = pattern.width_cm1 == 0
        self.own_sd = np.array([record.phase.sd(pattern.frequency) * is_line, pattern.place_sd_cm1])
        self.cost = float(
            np.sum(self.residual**2)
            + np.sum(_in_spreads(pattern.parameters - pattern.expected, pattern.spread) ** 2)
            + np.sum(_in_spreads(pattern.own, self.own_sd) ** 2)
        )

    def with_unsure_phases_found(self) -> "_Trial":
        """A line far out of phase would drag the other parameters along before it found its own."""
        unsure = self.own_sd[0] > UNSURE_RAD
        if not unsure.any():
            return self
        waves, own = self.waves[:, unsure], self.pattern.own.copy()
        # With the unsure lines' light put back, so that no line keeps what belongs to a neighbour.
        light = self.residual + waves.real @ self.heights[unsure]
        own[0, unsure] = np.angle(np.exp(1j * own[0, unsure]) * (light @ waves).conj())
        return min(self, _Trial(replace(self.pattern, own=own), *self._on), key=lambda t: t.cost)

    def improved(self) -> tuple["_Trial", np.ndarray]:
        """After a step of Gauss and Newton's method; and the parameters' covariance."""
        pattern, lit = self.pattern, np.flatnonzero(self.heights)
        lit_waves = self.waves[:, lit]
        path_px = self._on[0].path_px[self._on[1]]
        spread = np.append(pattern.spread, self.own_sd[:, lit])
        off = np.append(pattern.parameters - pattern.expected, pattern.own[:, lit])
        off = _in_spreads(off, spread)
        free = np.flatnonzero(spread)
        slopes = pattern.slopes(path_px, lit_waves * self.heights[lit], lit)[:, free] * spread[free]
        # Heights are free, but a near-twin of another line must not make the system singular.
        scale = np.maximum(np.linalg.norm(lit_waves.real, axis=0), 1e-9)
        design = np.hstack([slopes, lit_waves.real * (1e3 / scale)])
        inverse = np.linalg.inv(design.T @ design + np.eye(design.shape[1]))
        pull = design.T @ self.residual - np.pad(off[free], (0, len(lit)))
        step, covariance = np.zeros(len(spread)), np.zeros((len(spread), len(spread)))
        step[free] = (inverse @ pull)[: len(free)] * spread[free]
        covariance[np.ix_(free, free)] = inverse[: len(free), : len(free)]
        covariance = (covariance * np.outer(spread, spread))[:COUNT, :COUNT]
        for share in (1, 0.3):
            parameters, own = pattern.parameters + share * step[:COUNT], pattern.own.copy()
            parameters[DISPERSION] = max(parameters[DISPERSION], LEAST_DISPERSION)
            own[:, lit] += share * step[COUNT:].reshape(2, -1)
            trial = _Trial(replace(pattern, parameters=parameters, own=own), *self._on)
            if trial.cost < self.cost:
                return trial, covariance
        return self, covariance


def refined(
    pattern: LinePattern, record: LampRecord, near: np.ndarray, error: np.ndarray, rounds: int
) -> LinePattern:
    """The pattern fitted to the points `near`. `error` is what its table may not explain at each
    point of the record."""
    weight = 1 / np.hypot(record.sigma, error)[near]
    trial = _Trial(pattern, record, near, weight).with_unsure_phases_found()
    for _ in range(rounds):
        before = trial.cost
        trial, covariance = trial.improved()
        if trial.cost > (1 - SETTLED) * before:
            break
    misfit = trial.cost / float(trial.data @ trial.data)
    return replace(trial.pattern, misfit=misfit, covariance=covariance)


def _in_spreads(values: np.ndarray, spread: np.ndarray) -> np.ndarray:
    return np.divide(values, spread, out=np.zeros_like(values), where=spread > 0)
