"""One source's measured light in channels, with what is known of it before any reference."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri, dtrtrs

from edge_app.analysis.baseline import baseline, smooth
from edge_app.analysis.matching import MIN_CHANNELS, TAIL_CM1
from edge_app.analysis.prepared import ORIGINS, PreparedLibrary, Shelf
from edge_app.analysis.tolerance import (
    difference_covariance,
    P,
    background_covariance,
    tolerance_of,
    varying,
)
from edge_app.chain.band import BandSpectrum
from edge_app.errors import FringeidError
from refdb.reference import Origin
from refdb.sources import RAMAN_SOURCE

TOGETHER_SPLIT_CM1 = 1e7 / 500
"""With both sources lit, the ultraviolet's own light is what lies to the blue of this."""
DYNAMIC_RANGE = 3000.0
"""No channel is trusted to better than the tallest one over this: ghosts are about that size."""
UNFORESEEN = 1.5
"""Light that no reference foresees is allowed this many times its own height, and"""
UNFORESEEN_FLOOR = 0.03
"""this share of the tallest band anywhere. The slack pays for having looked at the data."""


@dataclass(frozen=True, eq=False)
class Entry:
    """A reference in an observation's channels, for an amplitude of one noise unit."""

    substance: int
    origin: Origin
    raman: bool
    shape: np.ndarray
    covered: np.ndarray
    level: float
    """The amplitude at which the sample is as bright as the reference."""
    noise: np.ndarray
    """The covariance that the reference brings along whatever the sample is."""
    difference: np.ndarray
    """The covariance of the sample's departure from it, at one tolerance."""


class Observation:
    """Values are in units of the band's typical noise, so that bands can share one fit."""

    def __init__(self, band: BandSpectrum, shelf: Shelf, keep: slice) -> None:
        channels, axis = shelf.channels, band.wavenumber_cm1
        self.band, self.shelf, self.channels, self.keep = band, shelf, channels, keep
        known = np.isfinite(band.noise)
        values = channels.means(axis[known], band.intensity[known])
        noise = np.interp(channels.centre_cm1, axis[known], band.noise[known])
        self.unit = float(np.median(noise[keep]) + 1e-6 * np.abs(values[keep]).max()) or 1.0
        self._values = values / self.unit
        self.values = self._values[keep]
        self.noise = self._kept(
            varying(channels.noise_covariance(band.path_variance), noise / self.unit)
        )
        floor = np.abs(self.values * channels.response[keep]).max() / DYNAMIC_RANGE + 1e-3
        self.noise += varying(self._kept(channels.grain), floor / channels.response[keep])
        self.sd = np.sqrt(np.diag(self.noise))
        self._typical: dict[bool, np.ndarray] = {}
        self._entries: dict[int, Entry | None] = {}

    @property
    def source(self) -> str:
        return self.band.source

    @property
    def is_lit(self) -> bool:
        return self.anything_evidence > self.dark_evidence + 1

    def counts(self, curve: np.ndarray) -> float:
        """How much light the camera would count from `curve`, on a free scale."""
        return max(
            0.0, float(curve @ (self.channels.response * self.channels.width_cm1)[self.keep])
        )

    def beside(self, remainder: np.ndarray) -> "Observation":
        """The same light, of which a part of about this height is not to be explained."""
        other = Observation(self.band, self.shelf, self.keep)
        other.noise = self.noise + varying(self._kept(self.channels.grain), UNFORESEEN * remainder)
        other._entries = self._entries
        return other

    def background_beside(self, bands: np.ndarray) -> np.ndarray:
        """The likeliest smooth light, given these Raman bands."""
        white = whitener(self.with_background + self.typical_difference(raman=True))
        return (self.with_background - self.noise) @ (white.T @ (white @ (self.values - bands)))

    @cached_property
    def background(self) -> np.ndarray:
        """A rough estimate of the smooth light under any Raman bands."""
        centre_cm1 = self.channels.centre_cm1[self.keep]
        step_cm1 = self.channels.width_cm1.min()
        even = np.arange(centre_cm1[0], centre_cm1[-1] + step_cm1, step_cm1)
        values = np.interp(even, centre_cm1, self.values)
        under = baseline(values, step_cm1, self.channels.optics.resolution_cm1)
        return np.minimum(np.interp(centre_cm1, even, under), self.values) + self.sd

    @cached_property
    def bands(self) -> np.ndarray:
        return self.values - self.background

    @cached_property
    def with_background(self) -> np.ndarray:
        """The covariance of the noise and of any smooth light of about the level seen."""
        level = self.spread(np.abs(self.background))
        return self.noise + self._kept(background_covariance(level, self.channels))

    def base(self, *, raman: bool) -> np.ndarray:
        """The covariance of all that is not the substance."""
        return self.with_background if raman else self.noise

    @cached_property
    def unforeseen(self) -> np.ndarray:
        """The covariance of bands of which nothing is known but how tall they are."""
        height = np.sqrt((smooth((self.bands / self.sd) ** 2, 1) - 3).clip(0)) * self.sd
        sizes = UNFORESEEN * height, np.full(len(height), UNFORESEEN_FLOOR * height.max())
        return varying(self._kept(self.channels.grain), *sizes)

    @cached_property
    def dark_evidence(self) -> float:
        """The log likelihood that there is only noise."""
        return log_likelihood(self.noise, self.values)

    @cached_property
    def anything_evidence(self) -> float:
        """The log likelihood under a substance that was never measured with this source."""
        lit = [self.with_background, self.with_background + self.unforeseen]
        if self.source != RAMAN_SOURCE:
            lit.append(self.noise + self._broad_bands())
        return max(self.dark_evidence, *(log_likelihood(c, self.values) for c in lit))

    def _broad_bands(self) -> np.ndarray:
        height = np.sqrt((smooth((self.values / self.sd) ** 2, 3) - 2).clip(0)) * self.sd
        return varying(self._kept(self.channels.kernel(1500.0)), UNFORESEEN * height)

    def typical_difference(self, *, raman: bool) -> np.ndarray:
        """The sample's departure from a reference that looks much like it."""
        if raman not in self._typical:
            shape = self.spread(self.bands if raman else self.values)
            tolerance = replace(
                tolerance_of("imported", raman=raman), **(P["scr"] if raman else {})
            )
            self._typical[raman] = self._kept(
                difference_covariance(shape, tolerance, self.channels)
            )
        return self._typical[raman]

    def entry(self, substance: int) -> Entry | None:
        """None if the substance was never measured in these channels."""
        if substance not in self._entries:
            row = self.shelf.row(substance)
            self._entries[substance] = None if row is None else self._entry(self.shelf.rows[row])
        return self._entries[substance]

    def _entry(self, row: np.void) -> Entry | None:
        channels, origin, raman = self.channels, ORIGINS[row["origin"]], bool(row["raman"])
        covered = np.zeros(len(channels), bool)
        covered[row["first"] : row["stop"]] = True
        if not covered[self.keep].any():
            return None
        shape, unsure = row["shape"].astype(float), row["unsure"].astype(float)
        tolerance = tolerance_of(origin, raman=raman)
        difference = difference_covariance(shape, tolerance, channels)
        noise = varying(channels.grain, row["noise"].astype(float) * covered)
        if not raman:
            noise += varying(channels.kernel(TAIL_CM1), unsure)
        else:
            difference += background_covariance(unsure * covered, channels)
        return Entry(
            int(row["substance"]),
            origin,
            raman,
            shape[self.keep],
            covered[self.keep],
            float(row["scale"]) / self.unit,
            self._kept(noise),
            self._kept(difference),
        )

    def spread(self, values: np.ndarray) -> np.ndarray:
        """`values` over all channels, level beyond those that were measured."""
        places = np.arange(len(self.channels)) - self.keep.start
        return values[places.clip(0, len(values) - 1)]

    def _kept(self, covariance: np.ndarray) -> np.ndarray:
        return covariance[self.keep, self.keep]


def observe(library: PreparedLibrary, bands: Sequence[BandSpectrum]) -> list[Observation]:
    """The bands in their channels. A source whose window was not measured is left out."""
    seen = []
    for band in bands:
        shelf = library.shelves[band.source]
        known = band.wavenumber_cm1[np.isfinite(band.noise)]
        low, high = known.min(initial=np.inf), known.max(initial=0)
        if band.together and band.source != RAMAN_SOURCE:
            low = max(low, TOGETHER_SPLIT_CM1)
        keep = shelf.channels.within(low, high)
        if keep.stop - keep.start >= MIN_CHANNELS:
            seen.append(Observation(band, shelf, keep))
    if not seen:
        sources = " or ".join(band.source for band in bands)
        raise FringeidError(
            f"the spectrum does not reach the light that {sources} nm excites: "
            "check the source and the unit"
        )
    return seen


def cholesky(covariance: np.ndarray) -> np.ndarray:
    """The lower factor. LAPACK is called directly: at this size the wrappers cost as much."""
    factor, failed = dpotrf(covariance.T, lower=1)
    if failed:  # rounding, where the signal is millions of times the noise
        return cholesky(covariance + 1e-9 * covariance.max() * np.eye(len(covariance)))
    return factor


def whitener(covariance: np.ndarray) -> np.ndarray:
    """The matrix that makes values of this covariance independent, with deviation 1."""
    return dtrtri(cholesky(covariance), lower=1)[0]


def whiten(covariance: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, float]:
    """`columns` whitened, and the log of the volume that the covariance spans."""
    factor = cholesky(covariance)
    return dtrtrs(factor, columns, lower=1)[0], float(np.log(factor.diagonal()).sum())


def log_likelihood(covariance: np.ndarray, values: np.ndarray) -> float:
    white, log_volume = whiten(covariance, values)
    return float(-white @ white / 2 - log_volume)
