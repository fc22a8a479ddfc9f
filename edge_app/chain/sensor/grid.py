"""Carrying scattered pixels onto an even axis of position, and back.

Pixels are summed into bins much finer than a pixel, and the bins are low-pass filtered onto a
half-pixel axis. Unlike interpolating the image, this dims no fringe, however fine it is.
"""

import numpy as np

from edge_app.chain.windows import fade

# Bins to a pixel. The rounding shifts the finest fringes by 0.03 rad, at random.
FINE = 32
# Points of the even axis to a pixel.
POINTS_PER_PX = 2
# Empty pixels at either end, which keep the circular filter from joining the two.
MARGIN_PX = 16
# Up to this many pixels are filtered one by one, and not by way of a transform.
FEW_PIXELS = 300
# In cycles a pixel: the filter passes every fringe, and stops the pixel raster at 1.
PASS_BAND, STOP_BAND = 0.62, 0.9


def passed(frequency: np.ndarray) -> np.ndarray:
    """The share of fringes of this frequency, in cycles a pixel, that reaches the even axis."""
    return fade((frequency - PASS_BAND) / (STOP_BAND - PASS_BAND))


class Grid:
    """The even axis that covers positions from `first_px` to `last_px`.

    Each of a mosaic's `colours` has bins of its own, so arrays are shaped (colours, points).
    """

    def __init__(self, first_px: float, last_px: float, colours: int = 1) -> None:
        self._origin = np.floor(first_px) - MARGIN_PX
        self.length_px = 64 * (
            (int(last_px - self._origin) + MARGIN_PX) // 64 + 1
        )  # quick to transform
        self.colour_bins = self.length_px * FINE
        self.spare_bin = colours * self.colour_bins
        """The bin for pixels that are left out."""
        self.position_px = self._origin + np.arange(self.length_px * POINTS_PER_PX) / POINTS_PER_PX
        self.frequency = np.fft.rfftfreq(len(self.position_px), 1 / POINTS_PER_PX)
        self._filter = passed(self.frequency)
        reach = np.arange(-MARGIN_PX * FINE, MARGIN_PX * FINE + FINE)
        self._impulse = np.fft.irfft(self._filter, self.colour_bins)[reach] * FINE

    def bins(self, position_px: np.ndarray) -> np.ndarray:
        return ((position_px - self._origin) * FINE + 0.5).astype(np.intp)

    def whole_px(self, bins: np.ndarray) -> np.ndarray:
        """Bins as whole pixels of position, whatever their colour. The spare one stays last."""
        coarse = (bins // FINE).astype(np.intp)
        if self.spare_bin == self.colour_bins:
            return coarse
        return np.where(bins == self.spare_bin, self.length_px, coarse % self.length_px)

    def gather(self, bins: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        """The sum of `values`, or the number of pixels, in each fine bin."""
        weights = None if values is None else values.ravel()
        return np.bincount(bins.ravel(), weights, self.spare_bin + 1)[:-1].reshape(
            -1, self.colour_bins
        )

    def even(self, fine: np.ndarray) -> np.ndarray:
        """Fine sums as a sum for each pixel's worth of position, on the even axis."""
        transform = np.fft.rfft(fine)[:, : len(self.frequency)] * self._filter
        return np.fft.irfft(transform) * POINTS_PER_PX

    def spread(self, bins: np.ndarray, values: np.ndarray) -> np.ndarray:
        """As `even` of `gather`, and much quicker for a few pixels, none of them spare."""
        if len(bins) > FEW_PIXELS:
            return self.even(self.gather(bins, values))
        step, points = FINE // POINTS_PER_PX, len(self.position_px)
        nearest, past = np.divmod(bins.astype(np.intp)[:, None], step)
        taps = np.arange(1, 2 * MARGIN_PX * POINTS_PER_PX)
        places = nearest + taps - MARGIN_PX * POINTS_PER_PX
        shares = self._impulse[taps * step - past] * values[:, None]
        return np.bincount(places.ravel(), shares.ravel(), self.spare_bin // step).reshape(
            -1, points
        )

    def fine(self, even: np.ndarray, limit: float) -> np.ndarray:
        """A value for each bin (0 for the spare one), from frequencies up to `limit`."""
        transform = np.fft.rfft(even) * (self.frequency <= limit)
        values = np.zeros(self.spare_bin + 1, np.float32)
        values[:-1] = (np.fft.irfft(transform, self.colour_bins) * (FINE / POINTS_PER_PX)).ravel()
        return values


def band_pass(values: np.ndarray, lowest: float, highest: float) -> np.ndarray:
    """Keep of profiles, shaped (..., points), the frequencies between these, in cycles a pixel."""
    points = values.shape[-1]
    frequency = np.fft.rfftfreq(2 * points, 1 / POINTS_PER_PX)
    kept = (frequency <= highest) * (1 - fade(3 * frequency / lowest - 2) if lowest else 1)
    return np.fft.irfft(np.fft.rfft(values, 2 * points) * kept)[..., :points]
