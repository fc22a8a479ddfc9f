"""Averaging a stack along its fringes, with the sensor's defects taken out."""

from collections.abc import Iterable

import numpy as np

from edge_app.chain.sensor.geometry import Geometry
from edge_app.chain.sensor.grid import FINE, PASS_BAND, POINTS_PER_PX, Grid, passed
from edge_app.chain.sensor.mosaic import COLOUR_BAND, Unraster, colour_passed
from edge_app.chain.sensor.profile import Profile, SensorDefects, background_of
from edge_app.chain.sensor.scatter import RowScatter
from edge_app.chain.sensor.stack import CHUNK_PIXELS, Stack, row_chunks
from edge_app.chain.smoothing import quantile
from edge_app.errors import FringeidError

# Positions crossed by fewer than this share of the usual rows (the corners) are left out,
# and so are a few pixels more, where the filter rings.
COVERAGE, EDGE_PX = 0.3, 3
# Tilt makes the rows sample between each other's pixels, so that fringes finer than two pixels
# can be told from their aliases. That holds while the raster shows by less than this.
RASTER_SHARE = 0.03
# One fringe with this share of its pixels clipped bends the whole spectrum.
CLIPPED_SHARE = 0.1
# A pixel this far from its fringe's mean, in sigma and as a share of the light, is a defect.
OUTLIER_SIGMA, OUTLIER_SHARE = 6.0, 0.05
# The background of the residual is taken over runs of this many columns.
PATCH_PX = 32


class Projector:
    """Turns stacks into profiles. It works on a few rows at a time, and copies no frame."""

    def __init__(self, geometry: Geometry, sensor: SensorDefects) -> None:
        self.sensor = sensor
        outline = geometry.position(*geometry.outline())
        self.grid = grid = Grid(outline.min(), outline.max(), 4 if sensor.mosaic else 1)
        self.bins = np.empty(geometry.shape, np.min_scalar_type(grid.spare_bin))
        self._chunks = list(row_chunks(geometry.shape))
        for rows in self._chunks:
            numbers = np.arange(rows.start, rows.stop)
            bins = grid.bins(geometry.position(numbers))
            if sensor.mosaic:
                colour = 2 * (numbers[:, None] % 2) + np.arange(geometry.shape[1]) % 2
                bins += colour * grid.colour_bins
            self.bins[rows] = np.where(sensor.flat[rows] > 0, bins, grid.spare_bin)

        self._scatter = RowScatter(self.bins, grid, mosaic=sensor.mosaic)
        pixels = self._pixels()
        columns_crossed = max(1.0, float(np.ptp(outline, axis=0).mean()))
        self._fixed_variance = sensor.column_variance / columns_crossed
        self._pixels_per_px = pixels.sum(axis=0).reshape(-1, FINE).sum(axis=1)
        count = grid.even(pixels).sum(axis=0)
        typical = quantile(count[count > count.max() / 10], 0.5)
        covered = np.flatnonzero(count > COVERAGE * typical)
        edge = EDGE_PX * POINTS_PER_PX
        self.span = slice(covered[0] + edge, covered[-1] + 1 - edge)
        self.position_px = grid.position_px[self.span]
        self._count = np.maximum(count, typical / 100)
        weights = self._sums(sensor.flat[rows] for rows in self._chunks)
        self._weight = np.maximum(weights.sum(axis=0), typical / 100)
        self._unraster = Unraster(weights) if sensor.mosaic else None
        raster = np.abs(np.fft.rfft(pixels[0]))
        period = grid.length_px // 2 if sensor.mosaic else grid.length_px
        near = raster[int(0.9 * period) : int(1.1 * period)]
        self.raster_share = float(np.sqrt(np.sum(near**2)) / raster[0])
        """How strongly one colour's pixels show along the fringes: 1 if those are upright."""
        plain_limit = 0.5 if self.raster_share > RASTER_SHARE else PASS_BAND
        self.frequency_limit = COLOUR_BAND[0] if sensor.mosaic else plain_limit
        """The finest fringes that can be read, in cycles a pixel."""
        self._model_limit = max(0.5, self.frequency_limit)

    def mean_along(self, image: np.ndarray) -> np.ndarray:
        """The flat-fielded mean of `image` along each fringe."""
        return self._means(self._sums(image[rows] for rows in self._chunks)).mean(axis=0)[self.span]

    def paint(self, values: np.ndarray) -> np.ndarray:
        """The image whose every fringe has its value from `values`, and 0 at unused pixels.

        `values` is one profile, or one for each colour.
        """
        shape = self.grid.spare_bin // self.grid.colour_bins, len(self.position_px)
        even = [
            np.interp(self.grid.position_px, self.position_px, each)
            for each in np.broadcast_to(values, shape)
        ]
        return self.grid.fine(np.array(even), self._model_limit)[self.bins]

    def passed(self, frequency: np.ndarray) -> np.ndarray:
        """The share of fringes of this frequency, in cycles a pixel, that a profile keeps."""
        return colour_passed(frequency) if self.sensor.mosaic else passed(frequency)

    def raster(self) -> np.ndarray:
        """The pixels' own period along the profile, as a complex wave of height 1 at most.

        Fringes of frequency f beat with it, and so show at 1 - f too: that is their alias.
        """
        transform = np.fft.fft(self._pixels().sum(axis=0))
        cycles = np.arange(len(transform)) / self.grid.length_px
        wave = np.fft.ifft(transform * (np.abs(cycles - 1) < 0.1))[:: FINE // POINTS_PER_PX]
        return (wave * FINE / self._count)[self.span]

    def project(self, stack: Stack, offset: float = 0.0) -> Profile:
        """`offset` is how far the black level has risen since the sensor's dark was taken."""
        light = (self._light(stack, rows, offset) for rows in self._chunks)
        by_colour = self._means(self._sums(light))
        error, unevenness, residuals = self._outlier_error(stack, offset, by_colour)
        by_colour = (by_colour - error)[:, self.span]
        values = by_colour.mean(axis=0)
        background = background_of(values)
        pixel_variance, stray_fringe_power = self._scatter.measure(residuals)
        variance = (pixel_variance * self._count / self._weight**2)[self.span]
        typical = float(pixel_variance[self.span].mean())
        passing = typical if stack.frame_noise is None else stack.frame_noise**2 / stack.frames
        return Profile(
            fringes=values - background,
            background=background,
            variance=variance + self._fixed_variance,
            passing_variance=variance * np.clip(passing / typical, 1e-3, 1),
            pixel_variance=typical,
            saturated=self._clipped_share(stack) > CLIPPED_SHARE,
            stray_fringe_power=stray_fringe_power,
            by_colour=by_colour,
            unevenness=unevenness,
        )

    def _light(self, stack: Stack, rows: slice, offset: float) -> np.ndarray:
        """The mean frame's rows, above the dark and made linear."""
        light = np.multiply(stack.total[rows], 1 / stack.frames, dtype=np.float32, order="C")
        light -= self.sensor.dark[rows]
        if offset:
            light -= offset
        if self.sensor.nonlinearity:
            bend = np.float32(self.sensor.nonlinearity) * light
            bend *= light
            light += bend
        return light

    def _sums(self, runs: Iterable[np.ndarray]) -> np.ndarray:
        """Of an image that is given in runs of rows, on the even axis."""
        fine = self._no_sums()
        for rows, run in zip(self._chunks, runs, strict=True):
            fine += self.grid.gather(self.bins[rows], run)
        return self.grid.even(fine)

    def _means(self, sums: np.ndarray) -> np.ndarray:
        return self._unraster(sums) if self._unraster else sums / self._weight

    def _no_sums(self) -> np.ndarray:
        return np.zeros(self.grid.spare_bin).reshape(-1, self.grid.colour_bins)

    def _pixels(self) -> np.ndarray:
        """How many lie in each fine bin."""
        fine = self._no_sums()
        for rows in self._chunks:
            fine += self.grid.gather(self.bins[rows])
        if not fine.any():
            raise FringeidError("no pixel of the sensor is usable: calibrate again")
        return fine

    def _outlier_error(
        self, stack: Stack, offset: float, profile: np.ndarray
    ) -> tuple[np.ndarray, float, np.ndarray]:
        """What outlying pixels add to `profile`, the light's variance along the fringes, and the
        residuals in the rows from which the scatter is read.

        This catches what the calibration and the stacker cannot: a hit in a lone frame, and a
        pixel or scratch that went bad since.
        """
        level = float(profile[:, self.span].mean())
        # Beyond the covered part the profile is noise over almost nothing; it must not ring.
        reach = float(np.abs(profile[:, self.span] - level).max())
        model = self.grid.fine(np.clip(profile, level - reach, level + reach), self._model_limit)
        height, width = self.bins.shape
        # One full-scale outlier lifts its whole fringe's mean, whose other pixels must survive.
        floor = max(OUTLIER_SHARE * level, 3 * 2**stack.bit_depth / height)
        starts = np.arange(0, max(1, width - PATCH_PX // 2), PATCH_PX)
        sizes = np.diff(starts, append=width)
        centres, columns = starts + (sizes - 1) / 2, np.arange(width, dtype=float)
        found_bins, found_values, uneven = [], [], []
        sampled = np.empty((len(self._scatter.rows), width), np.float32)
        for rows in self._chunks:
            residual, bins = self._light(stack, rows, offset), self.bins[rows]
            expected = model.take(bins, mode="wrap")  # the quickest mode; no bin is out of range
            expected *= self.sensor.flat[rows]
            residual -= expected
            unused = bins == self.grid.spare_bin
            np.copyto(residual, 0, where=unused)
            runs = np.add.reduceat(residual[::7], starts, axis=1) / sizes
            uneven.append(np.vdot(runs, runs) / runs.size)
            patches = np.add.reduceat(residual.sum(axis=0), starts) / (sizes * len(residual))
            residual -= np.interp(columns, centres, patches).astype(np.float32)
            size = np.abs(residual, out=expected)
            if size.max() > floor:
                np.copyto(size, 0, where=unused)
                used = unused[::4].size - int(np.count_nonzero(unused[::4]))
                sigma = 1.25 * float(size[::4].sum()) / max(1, used)
                outliers = np.flatnonzero(size > max(OUTLIER_SIGMA * sigma, floor))
                found_bins.append(bins.flat[outliers])
                found_values.append(residual.flat[outliers])
                residual.flat[outliers] = 0
            here = slice(*self._scatter.rows.searchsorted([rows.start, rows.stop]))
            sampled[here] = residual[self._scatter.rows[here] - rows.start]
        if not any(map(len, found_bins)):
            return np.zeros_like(profile), float(np.mean(uneven)), sampled
        bins = np.concatenate(found_bins)
        excess = self._means(self.grid.spread(bins, np.concatenate(found_values)))
        # The residuals were taken from a mean that the outliers themselves had moved.
        count = self.grid.spread(bins, np.ones(len(bins))).sum(axis=0)
        share = np.clip(count / self._count, 0, 0.5)
        return excess / (1 - share), float(np.mean(uneven)), sampled

    def _clipped_share(self, stack: Stack) -> float:
        clipped = np.zeros(self.grid.length_px + 1)
        for rows in row_chunks(self.bins.shape, 4 * CHUNK_PIXELS):
            bins = self.bins[rows][stack.clipped[rows]]
            clipped += np.bincount(self.grid.whole_px(bins), minlength=len(clipped))
        pixels = np.maximum(self._pixels_per_px, self._pixels_per_px.max() / 2)
        # A mosaic's brightest colour, a quarter of its pixels, clips first.
        return float((clipped[:-1] / pixels).max()) * (2 if self.sensor.mosaic else 1)
