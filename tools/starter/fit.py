"""Reducing a spectrum to the few Gaussian bands that reproduce it best."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import least_squares

from refdb.bands import band_shapes

MAX_BANDS = 15
SPARE_BANDS = 3
"""Fitted beyond `MAX_BANDS` and then dropped, which undoes the worst of the greedy choices."""
MIN_GAIN = 2e-5
"""A band must explain this share of the weighted sum of squares."""
FWHM_PER_SIGMA = np.sqrt(8 * np.log(2))


def blur(x: np.ndarray, y: np.ndarray, fwhm: float) -> np.ndarray:
    """`y`, on the even axis `x`, seen through a Gaussian of this full width."""
    return gaussian_filter1d(y, fwhm / FWHM_PER_SIGMA / (x[1] - x[0]), mode="nearest")


def fit_bands(
    x: np.ndarray, y: np.ndarray, resolution: float, widths: tuple[float, float], floor: float
) -> np.ndarray:
    """Rows of position, full width and height, by position.

    Spectrum and bands are compared at `resolution`, so that no band is spent on detail which the
    instrument cannot show. Widths stay within `widths`. No band is started where less than `floor`
    of the highest peak is left to explain: that is noise, or what remains of a baseline.
    """
    every = max(1, int(resolution / 4 / (x[1] - x[0])))
    problem = _Problem(x[::every], blur(x, y, resolution)[::every], resolution, widths)
    bands = np.empty((0, 3))
    while len(bands) < MAX_BANDS + SPARE_BANDS:
        band = problem.next_band(bands, floor)
        if band is None:
            break
        bands = problem.refine(np.vstack([bands, band]), steps=12)
    while True:
        bands = problem.refine(bands, steps=40)
        losses = problem.losses(bands)
        if len(bands) <= MAX_BANDS and losses.min() > MIN_GAIN:
            break
        bands = np.delete(bands, losses.argmin(), axis=0)
    position, width, area = bands[np.argsort(bands[:, 0])].T
    return np.column_stack([position, width, area / width])


class _Problem:
    """Here a band is position, width and area, since blurring keeps the area."""

    def __init__(
        self, x: np.ndarray, y: np.ndarray, resolution: float, widths: tuple[float, float]
    ) -> None:
        self.x, self.y, self.resolution, self.widths = x, y / y.max(), resolution, widths
        # As under shot noise: without it, a C-H stretch would take the bands of the fingerprint.
        self.weight = 1 / np.sqrt(np.clip(blur(x, self.y, 3 * resolution), 0, None) + 0.03)
        self.total = np.sum((self.y * self.weight) ** 2)
        grids = np.meshgrid(x, np.geomspace(*widths, 6))
        self.trials = np.column_stack([grid.ravel() for grid in grids])
        self.trial_shapes = self.shapes(self.trials)

    def shapes(self, bands: np.ndarray) -> np.ndarray:
        seen = np.hypot(bands[:, 1], self.resolution)
        return band_shapes(self.x, bands[:, 0], seen) / seen * self.weight[:, None]

    def residual(self, flat: np.ndarray) -> np.ndarray:
        bands = flat.reshape(-1, 3)
        return self.shapes(bands) @ bands[:, 2] - self.y * self.weight

    def jacobian(self, flat: np.ndarray) -> np.ndarray:
        bands = flat.reshape(-1, 3)
        position, width, area = bands.T
        seen = np.hypot(width, self.resolution)
        shapes, offset = self.shapes(bands), self.x[:, None] - position
        slope = (FWHM_PER_SIGMA / seen) ** 2 * offset
        by_width = shapes * area * (slope * offset - 1) * width / seen**2
        return np.stack([shapes * area * slope, by_width, shapes], axis=2).reshape(len(self.x), -1)

    def next_band(self, bands: np.ndarray, floor: float) -> np.ndarray | None:
        """The band that would gain most once the others' areas had made room for it."""
        basis = np.linalg.qr(self.shapes(bands))[0] if len(bands) else np.zeros((len(self.x), 0))
        left = -self.residual(bands.ravel())
        norms = np.sum(self.trial_shapes**2, axis=0)
        new = norms - np.sum((basis.T @ self.trial_shapes) ** 2, axis=0) + 0.01 * norms
        overlap = (left - basis @ (basis.T @ left)) @ self.trial_shapes
        area = overlap / new
        high_enough = area / np.hypot(self.trials[:, 1], self.resolution) > floor
        gain = np.where(high_enough, overlap * area, 0) / self.total
        best = gain.argmax()
        return np.append(self.trials[best], area[best]) if gain[best] > MIN_GAIN else None

    def refine(self, bands: np.ndarray, steps: int) -> np.ndarray:
        low = np.tile([self.x[0], self.widths[0], 0], len(bands))
        high = np.tile([self.x[-1], self.widths[1], np.inf], len(bands))
        start = np.clip(bands.ravel(), low, high)
        result = least_squares(
            self.residual, start, self.jacobian, (low, high), ftol=1e-3, max_nfev=steps
        )
        return result.x.reshape(-1, 3)

    def losses(self, bands: np.ndarray) -> np.ndarray:
        """What leaving out each band would cost, once the others' areas had made up for it."""
        shapes = self.shapes(bands)
        inverse = np.linalg.pinv(shapes.T @ shapes, hermitian=True)
        return bands[:, 2] ** 2 / np.diag(inverse) / self.total
