"""The laser's wavenumber and the path's stretch, from the spectrum of a Raman standard."""

from dataclasses import dataclass, replace

import numpy as np

from edge_app.chain.calibration import Calibration
from edge_app.chain.corrections.laser import MAKE_SD_CM1
from edge_app.chain.learn.standards import Standard
from edge_app.chain.spectrum import SourceSpectrum
from edge_app.chain.windows import fade
from refdb.sources import LASER

# The bands are sought this far from their places, in steps of this many to a line width.
SEARCH_CM1, STEPS_PER_LINE = 150.0, 6
# The shifts that are fitted. Filters cut off what is nearer to the laser.
SHIFTS_CM1 = (450.0, 3400.0)
# A band's own full width, and how far the middle of a blend may lie from its listed top. C-H
# stretches, beyond the first figure, are broader and more crowded.
C_H_CM1, WIDTHS_CM1, PLACE_SD_CM1 = 2600.0, (12.0, 20.0), (1.5, 6.0)
# The background may take any shape that is smooth over this many cm-1.
BACKGROUND_CM1 = 350.0
# A band shows at this many sigma, and this share of the tallest.
SEEN_SIGMA, SEEN_SHARE = 5.0, 0.015
# No strong band is lower than this share of the tallest. In a faint spectrum, this share must show.
FAINTEST_STRONG, MOST = 0.1, 0.65


@dataclass(frozen=True)
class StandardFit:
    """How far the bands lie to the blue of their places: `at_laser_cm1 + slope * shift`."""

    at_laser_cm1: float
    slope: float
    worst_cm1: float
    """The largest such distance among the strong bands."""
    explained: float
    """The share of the bands' power, beyond the noise."""
    strong_seen: float
    """The share of the strong bands that show; 1 if most do, and noise could hide the others."""
    scatter: float
    """The bands' rms distance from that line, in their own standard deviations."""
    slope_sd: float
    laser_sd_cm1: float
    """The bands fix the laser's fringes well, but a stretch changes those as another laser would.
    Only the slope tells the two apart, and so the laser is far less sure than the shifts."""

    def applied(self, calibration: Calibration, seen: SourceSpectrum) -> Calibration:
        """The calibration under which `seen` would have had its bands in their places."""
        scale = 1 - self.slope
        return replace(
            calibration,
            path_nm=calibration.path_nm * (1 + seen.stretch) * scale,
            laser_cm1=(LASER.wavenumber_cm1 + seen.offset_cm1 + self.at_laser_cm1) / scale,
        )


def fit_standard(seen: SourceSpectrum, standard: Standard, *, stretch_sd: float) -> StandardFit:
    """`stretch_sd` is how far the path may have stretched since calibration.

    A leak counts as one more band, at a shift of 0.
    """
    bands = _Bands(seen, standard)
    step = seen.optics.resolution_cm1 / STEPS_PER_LINE
    offset = min(np.arange(-SEARCH_CM1, SEARCH_CM1, step), key=lambda at: bands.fit(at, 0.0)[1])
    line, scatter = np.array([offset, 0.0]), 0.0
    for _ in range(3):
        shifts, moves, covariance = bands.moves(*line)
        design = np.column_stack([np.ones(len(shifts)), shifts])
        weight = np.linalg.inv(covariance)
        laser_sd = seen.shift_sd_cm1 if seen.leaked else 10 * MAKE_SD_CM1
        prior = np.diag([laser_sd**-2, stretch_sd**-2])
        places = design @ line + moves
        pull = design.T @ weight @ places + prior @ [0, seen.stretch]
        unsure = np.linalg.inv(design.T @ weight @ design + prior)
        line = unsure @ pull
        left = places - design @ line
        scatter = float(np.sqrt(left @ weight @ left / max(len(left), 1)))
    heights, misfit = bands.fit(*line)
    noise = len(bands.data)
    strong = bands.shifts[bands.strong]
    # A blend may hand all its light to one of its bands.
    near = np.abs(np.subtract.outer(strong, bands.shifts)) < seen.optics.resolution_cm1 / 2
    least = bands.least_height(heights)
    shown = float(np.mean(near @ heights > least)) if strong.size else 0.0
    is_faint = least > FAINTEST_STRONG * heights.max(initial=0)
    at_zero = np.array([1, LASER.wavenumber_cm1])
    return StandardFit(
        at_laser_cm1=float(line[0]),
        slope=float(line[1]),
        worst_cm1=float(np.abs(line[0] + line[1] * strong).max(initial=0)),
        explained=float(
            np.clip(1 - (misfit - noise) / max(bands.data @ bands.data - noise, 1), 0, 1)
        ),
        strong_seen=1.0 if is_faint and shown > MOST else shown,
        scatter=scatter,
        slope_sd=float(np.sqrt(unsure[1, 1])),
        laser_sd_cm1=float(np.sqrt(at_zero @ unsure @ at_zero)),
    )


class _Bands:
    """A standard's bands against a spectrum, both weighted and freed of any smooth background."""

    def __init__(self, seen: SourceSpectrum, standard: Standard) -> None:
        optics = seen.optics
        shift = LASER.wavenumber_cm1 - seen.wavenumber_cm1
        used = (shift > SHIFTS_CM1[0]) & (shift < SHIFTS_CM1[1])
        self._axis, self._weight = shift[used], 1 / seen.noise[used]
        self._points_per_line = optics.resolution_cm1 / abs(shift[1] - shift[0])
        listed = (*standard.strong_cm1, *standard.weak_cm1)
        every = np.array([*listed, *standard.unlisted_cm1])
        inside = (every > self._axis.min(initial=np.inf)) & (every < self._axis.max(initial=0))
        self.shifts = every[inside]
        self.strong = (np.arange(len(every)) < len(standard.strong_cm1))[inside]
        self._listed = (np.arange(len(every)) < len(listed))[inside]
        knots = np.arange(
            SHIFTS_CM1[0] - BACKGROUND_CM1, SHIFTS_CM1[1] + 2 * BACKGROUND_CM1, BACKGROUND_CM1
        )
        bumps = fade(np.abs(np.subtract.outer(self._axis, knots)) / (2 * BACKGROUND_CM1)) ** 2
        self._background = np.linalg.qr(bumps[:, bumps.any(axis=0)] * self._weight[:, None])[0]
        self.data = self._freed(seen.intensity[used, None])[:, 0]
        self._offsets = np.linspace(-12, 12, 481) * optics.resolution_cm1
        path_cm = np.linspace(0, optics.path_cm, len(optics.window))
        self._shapes = [
            replace(optics, window=optics.window * np.exp(-np.pi * width * path_cm)).line_shape(
                self._offsets
            )
            for width in WIDTHS_CM1
        ]

    def fit(self, at_laser_cm1: float, slope: float) -> tuple[np.ndarray, float]:
        """The bands' heights, none negative, and the sum of squares that they leave."""
        columns, kept = self._columns(at_laser_cm1, slope), np.ones(len(self.shifts), bool)
        while True:
            heights = np.zeros(len(kept))
            heights[kept] = _ridge(columns[:, kept]) @ columns[:, kept].T @ self.data
            if heights.min(initial=0) >= 0:
                return heights, float(np.sum((self.data - columns @ heights) ** 2))
            kept[np.argmin(heights)] = False

    def least_height(self, heights: np.ndarray) -> float:
        noise = np.sqrt(self._points_per_line) / np.linalg.norm(self._columns(0, 0), axis=0)
        return float(max(SEEN_SIGMA * np.median(noise), SEEN_SHARE * heights.max()))

    def moves(self, at_laser_cm1: float, slope: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The shifts of the listed bands that show, how far each would move, and the covariance."""
        heights, misfit = self.fit(at_laser_cm1, slope)
        shows = heights > self.least_height(heights)
        columns = self._columns(at_laser_cm1, slope)
        slopes = (
            self._columns(at_laser_cm1 + 1, slope) - self._columns(at_laser_cm1 - 1, slope)
        ) / 2
        design = np.hstack([(slopes * heights)[:, shows], columns[:, heights > 0]])
        inverse = _ridge(design)
        moves = inverse @ design.T @ (self.data - columns @ heights)
        listed = np.flatnonzero(self._listed[shows])
        shifts = self.shifts[shows][listed]
        noise = self._points_per_line * max(1.0, misfit / len(self.data))
        own = np.diag(np.take(PLACE_SD_CM1, (shifts > C_H_CM1).astype(int)) ** 2)
        return shifts, moves[listed], inverse[np.ix_(listed, listed)] * noise + own

    def _columns(self, at_laser_cm1: float, slope: float) -> np.ndarray:
        shapes = [
            np.interp(
                self._axis - (shift - at_laser_cm1 - slope * shift),
                self._offsets,
                self._shapes[int(shift > C_H_CM1)],
                left=0,
                right=0,
            )
            for shift in self.shifts
        ]
        return self._freed(np.reshape(shapes, (-1, len(self._axis))).T)

    def _freed(self, curves: np.ndarray) -> np.ndarray:
        weighted = curves * self._weight[:, None]
        return weighted - self._background @ (self._background.T @ weighted)


def _ridge(design: np.ndarray) -> np.ndarray:
    """The inverse of the normal matrix, which bands that coincide must not make singular."""
    gram = design.T @ design
    return np.linalg.inv(gram + np.diag(1e-7 * np.diag(gram) + 1e-300))
