"""The line lamp's fit: path step, fine spacing, contrast and the sensor's nonlinearity."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, nnls

from edge_app.chain.grid import POINTS_PER_PX, smooth
from edge_app.chain.lamps import Lamp
from edge_app.chain.learn.spacing import displacement
from edge_app.chain.projection import BACKGROUND_PX, Profile

# Path steps tried. A longer one could not sample the green laser's fringes.
STEP_NM = (40.0, 270.0)
# How many of the steps at which the pattern matches best are fitted in full.
CANDIDATES = 6
# A line counts as seen at this many sigma, and this share of the strongest.
SEEN_SIGMA, SEEN_SHARE = 8.0, 0.01
# Sensors are linear to a few percent at full scale; this is the spread expected beforehand.
NONLINEARITY_SD = 0.05

Phase = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class LampRecord:
    """The line lamp's profile, and what the continuum lamp says about its phase."""

    position_px: np.ndarray
    profile: Profile
    zero_px: float
    phase: Phase
    """At a frequency in cycles a pixel."""
    frequency_limit: float

    @property
    def contrast(self) -> np.ndarray:
        return self.profile.fringes / np.maximum(self.profile.background, 1e-6)

    @property
    def sigma(self) -> np.ndarray:
        """Of each point of `contrast`, as if the points were independent."""
        sigma = np.sqrt(self.profile.variance * POINTS_PER_PX)
        return sigma / np.maximum(self.profile.background, 1e-6)


@dataclass(frozen=True, eq=False)
class LineFit:
    step_nm: float
    spacing: np.ndarray
    """The terms of a further `displacement`."""
    envelope: np.ndarray
    model: np.ndarray
    """The fitted contrast, which is `envelope` times a sum of waves."""
    seen_nm: np.ndarray
    errors_cm1: np.ndarray
    """Where each line seen lies, less where it should; NaN for one with a close neighbour."""
    explained: float
    """The share of the fringes' power, beyond the noise."""
    strong_seen: float
    """The share of the lamp's strong lines."""


def fit_lamp(record: LampRecord, lamp: Lamp) -> LineFit:
    """Find the step at which the lamp's table explains the record, and refine it."""
    weight = 1 / record.sigma
    data = record.contrast * weight
    table = np.array([*lamp.strong_nm, *lamp.weak_nm])
    path = record.position_px - record.zero_px

    def readable(step_nm: float) -> np.ndarray:
        return table[step_nm / table < record.frequency_limit]

    def rough_misfit(step_nm: float) -> float:
        frequency = step_nm / readable(step_nm)
        waves = np.cos(2 * np.pi * np.outer(path, frequency) + record.phase(frequency))
        return _positive_fit(waves * weight[:, None], data)[1] if frequency.size else np.inf

    step_nm = min(_likely_steps(record, lamp), key=rough_misfit)
    lines_nm = readable(step_nm)
    phase = record.phase(step_nm / lines_nm)
    along = (record.position_px - record.position_px.mean()) / (np.ptp(record.position_px) / 2)
    turns_per_px = 1 / np.abs(path).max()

    def unpack(p: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The step, the envelope and each line's angle. Each parameter is about a pixel's worth."""
        step = step_nm * (1 + p[0] * turns_per_px)
        moved = path + displacement(record.position_px, record.position_px, p[1:4]) + p[4]
        angle = 2 * np.pi * np.outer(moved, step / lines_nm) + phase + p[5]
        return step, 1 + along * np.polyval(p[6:], along), angle

    def residual(p: np.ndarray) -> np.ndarray:
        _, envelope, angle = unpack(p)
        waves = np.cos(angle) * (envelope * weight)[:, None]
        return waves @ _positive_fit(waves, data)[0] - data

    solution = least_squares(residual, np.zeros(10), diff_step=1e-5, max_nfev=30, xtol=1e-5).x
    step_nm, envelope, angle = unpack(solution)
    waves = np.cos(angle) * (envelope * weight)[:, None]
    heights = _positive_fit(waves, data)[0]
    floor = np.maximum(SEEN_SIGMA / np.linalg.norm(waves, axis=0), SEEN_SHARE * heights.max())
    seen = heights > floor

    # Let each line have a phase and a place of its own, to see what the table leaves.
    turned = np.sin(angle[:, seen]) * (envelope * weight)[:, None] * -heights[seen]
    free = np.column_stack([waves[:, heights > 0], turned, turned * along[:, None]])
    fit = np.linalg.lstsq(free, data, rcond=1e-3)[0]
    half_cm = np.ptp(path) / 2 * step_nm * 1e-7
    errors = fit[len(fit) - seen.sum() :] / (2 * np.pi * half_cm)
    wavenumber = 1e7 / lines_nm[seen]
    apart = np.abs(np.subtract.outer(wavenumber, wavenumber)) * half_cm
    errors[(apart < 1).sum(axis=1) > 1] = np.nan

    noise = len(data) / POINTS_PER_PX
    left = np.sum((waves @ heights - data) ** 2) - noise
    # A blend may hand all its light to one of its lines, so look a little to either side.
    strong = 1e7 / np.array(lamp.strong_nm)
    near = np.abs(np.subtract.outer(strong, wavenumber)) * half_cm < 0.5
    return LineFit(
        step_nm=float(step_nm),
        spacing=solution[1:4],
        envelope=envelope,
        model=free @ fit / weight,
        seen_nm=lines_nm[seen],
        errors_cm1=errors,
        explained=float(np.clip(1 - left / max(data @ data - noise, 1e-12), 0, 1)),
        strong_seen=float(near.any(axis=1).mean()),
    )


def fit_nonlinearity(
    record: LampRecord, fit: LineFit, flat_square: np.ndarray, full_scale: int
) -> float:
    """The sensor's `nonlinearity`, from the fringes at sums and differences of the lamp's lines.

    `flat_square` is the mean of the flat field's square along each fringe. The answer shrinks
    towards 0 as far as the noise hides those fringes.
    """
    ghost = fit.model**2 * record.profile.background * flat_square
    ghost -= smooth(ghost, BACKGROUND_PX * POINTS_PER_PX)
    # Only frequencies clear of the lines themselves can tell.
    taper = np.hanning(len(ghost)) / record.sigma
    frequency = np.fft.rfftfreq(len(ghost), 1 / POINTS_PER_PX)
    distance = np.abs(np.subtract.outer(frequency, fit.step_nm / fit.seen_nm)).min(axis=1)
    clear = (distance > 4 / np.ptp(record.position_px)) & (frequency < record.frequency_limit)
    clear &= frequency > 1 / (2 * BACKGROUND_PX)
    ghosts = np.fft.rfft(ghost * taper)[clear]
    left = np.fft.rfft((record.contrast - fit.model) * taper)[clear]
    # Dust and scratches make the noise uneven along the spectrum, so it is read from what is left.
    noise = smooth(np.abs(left) ** 2, 15) + 1e-12
    information = np.sum(np.abs(ghosts) ** 2 / noise) + (full_scale / NONLINEARITY_SD) ** 2
    return -float(np.sum((left * ghosts.conj()).real / noise) / information)


def _positive_fit(columns: np.ndarray, data: np.ndarray) -> tuple[np.ndarray, float]:
    """Non-negative least squares, by way of the small triangular system."""
    size = columns.shape[1]
    gram = columns.T @ columns
    root = np.linalg.cholesky(gram + 1e-9 * np.trace(gram) / size * np.eye(size))
    heights = nnls(root.T, np.linalg.solve(root, columns.T @ data), maxiter=50 * size)[0]
    return heights, float(np.sum((columns @ heights - data) ** 2))


def _likely_steps(record: LampRecord, lamp: Lamp) -> np.ndarray:
    """The steps at which the lamp's strong lines fall on the record's peaks."""
    length = 2 ** int(np.ceil(np.log2(16 * len(record.position_px))))
    frequency = np.fft.rfftfreq(length, 1 / POINTS_PER_PX)
    taper = np.hanning(len(record.position_px)) ** 0.5
    first = record.position_px[0] - record.zero_px
    turn = np.exp(-1j * (2 * np.pi * frequency * first + record.phase(frequency)))
    spectrum = (np.fft.rfft(record.contrast * taper, length) * turn).real
    # The root keeps one bright line from outvoting the pattern.
    height = np.sign(spectrum) * np.sqrt(np.abs(spectrum)) * (frequency < record.frequency_limit)
    spacing = 0.05 / np.ptp(record.position_px) / record.frequency_limit
    steps = np.exp(np.arange(*np.log(STEP_NM), spacing))
    score = np.interp(np.divide.outer(steps, lamp.strong_nm), frequency, height).sum(axis=1)
    peaks = 1 + np.flatnonzero((score[1:-1] >= score[:-2]) & (score[1:-1] >= score[2:]))
    return steps[peaks[np.argsort(-score[peaks])[:CANDIDATES]]]
