"""One source's measured light in channels, with what is known of it before any reference."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge_app.analysis.baseline import baseline, smooth
from edge_app.analysis.gaussian import log_likelihood, whitener
from edge_app.analysis.matching import MIN_CHANNELS, TAIL_CM1
from edge_app.analysis.prepared import ORIGINS, PreparedLibrary, Shelf
from edge_app.analysis.tolerance import (
    SCREENING_FLUORESCENCE,
    SCREENING_RAMAN,
    background_covariance,
    band_covariance,
    extra_covariance,
    removal_covariance,
    setting_covariance,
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
LIT_DEVIATIONS = 5.0
"""Noise alone stands this high somewhere in one spectrum of 10,000."""
SOUGHT_LENGTHS_CM1 = (400.0, 1500.0)
UNFORESEEN = 1.5
"""Light that no reference foresees is allowed this many times its own height. The slack pays
for having looked at the data."""
UNFORESEEN_FLOOR = 0.03
"""And this share of the tallest band is allowed anywhere."""
RINGING = 0.002
"""The share of an unforeseen band that rings on into the channels that a reference covers."""

_KEPT_COVARIANCES = 8  # enough for the sets being grown; each is a third of a megabyte


@dataclass(frozen=True, eq=False)
class Entry:
    """A reference in an observation's channels, peaking at 1."""

    substance: int
    origin: Origin
    raman: bool
    shape: np.ndarray
    covered: np.ndarray
    level: float
    """For an enrolled one, the height at which the sample is as bright as the reference."""


class Observation:
    """Values are in units of the band's typical noise, so that bands can share one fit."""

    def __init__(self, band: BandSpectrum, shelf: Shelf, keep: slice) -> None:
        channels, axis = shelf.channels, band.wavenumber_cm1
        self.band, self.shelf, self.channels, self.keep = band, shelf, channels, keep
        self.source = band.source
        known = np.isfinite(band.noise)
        values = channels.means(axis[known], band.intensity[known])[keep]
        noise = np.interp(channels.centre_cm1[keep], axis[known], band.noise[known])
        self.unit = float(np.median(noise) + 1e-6 * np.abs(values).max()) or 1.0
        self.values = values / self.unit
        floor = np.abs(self.values * channels.response[keep]).max() / DYNAMIC_RANGE + 1e-3
        correlation = self._kept(channels.noise_covariance(band.path_variance))
        self.noise = varying(correlation, noise / self.unit)
        self.noise += self._grainy(floor / channels.response[keep])
        self.sd = np.sqrt(np.diag(self.noise))
        self._entries: dict[int, Entry | None] = {}
        self._covariances: dict[int, np.ndarray] = {}
        self._extra_bands: dict[bool, np.ndarray] = {}
        self._lenient: dict[bool, np.ndarray] = {}

    @cached_property
    def is_lit(self) -> bool:
        """Whether a band of any width stands out anywhere, whatever the library holds."""
        white = whitener(self.noise)
        lengths = (self.channels.optics.resolution_cm1 / 2, *SOUGHT_LENGTHS_CM1)
        bumps = np.vstack([self._kept(self.channels.kernel(each)) for each in lengths]) @ white.T
        heights = bumps @ (white @ self.values) / np.linalg.norm(bumps, axis=1)
        return bool(heights.max() > LIT_DEVIATIONS)

    def counts(self, curve: np.ndarray) -> float:
        """How much light the camera would count from `curve`, on a free scale."""
        weights = (self.channels.response * self.channels.width_cm1)[self.keep]
        return max(0.0, float(curve @ weights))

    def spread(self, values: np.ndarray) -> np.ndarray:
        """`values` over all channels, level beyond those that were measured."""
        places = np.arange(len(self.channels)) - self.keep.start
        return values[places.clip(0, len(values) - 1)]

    def beside(self, remainder: np.ndarray) -> "Observation":
        """The same light, of which a part of about this height is not to be explained."""
        other = Observation(self.band, self.shelf, self.keep)
        other.noise = self.noise + self._grainy(UNFORESEEN * remainder)
        return other

    @cached_property
    def background(self) -> np.ndarray:
        """A rough estimate of the smooth light under any Raman bands."""
        centre_cm1 = self.channels.centre_cm1[self.keep]
        step_cm1 = self.channels.width_cm1.min()
        even = np.arange(centre_cm1[0], centre_cm1[-1] + step_cm1, step_cm1)
        values = np.interp(even, centre_cm1, self.values)
        under = baseline(
            values, self.channels.source_cm1 - even, self.channels.optics.resolution_cm1
        )
        return np.minimum(np.interp(centre_cm1, even, under), self.values) + self.sd

    def signal(self, *, raman: bool) -> np.ndarray:
        """What a reference of this kind should resemble."""
        return self.values - self.background if raman else self.values

    def background_beside(self, bands: np.ndarray) -> np.ndarray:
        """The likeliest smooth light, given these Raman bands."""
        white = whitener(self._with_background + 25 * self.extra_bands(raman=True))
        return (self._with_background - self.noise) @ (white.T @ (white @ (self.values - bands)))

    def base(self, *, raman: bool, gap: np.ndarray | None = None) -> np.ndarray:
        """The covariance of all that is not the substance, and of any light at all in `gap`."""
        total = self._with_background if raman else self.noise
        if gap is None or not gap.any():
            return total
        free = self._unforeseen if raman else self._unforeseen + self._with_background - self.noise
        ringing = RINGING * np.abs(self.signal(raman=raman)[gap]).max()
        return total + free * np.outer(gap, gap) + ringing**2 * np.eye(len(gap))

    def extra_bands(self, *, raman: bool) -> np.ndarray:
        """The covariance of one tolerance in the heights of the sample's own bands."""
        if raman not in self._extra_bands:
            height = self.spread(self._envelope(self.signal(raman=raman), 0.5 if raman else 2))
            covariance = extra_covariance(height, self.channels, raman=raman)
            self._extra_bands[raman] = self._kept(covariance)
        return self._extra_bands[raman]

    def lenient_whitener(self, *, raman: bool) -> np.ndarray:
        """For the sample's departure from any reference that looks much like it."""
        if raman not in self._lenient:
            shape = self.spread(self.signal(raman=raman))
            tolerance = SCREENING_RAMAN if raman else SCREENING_FLUORESCENCE
            difference = setting_covariance(shape, tolerance, self.channels)
            difference += band_covariance(shape, tolerance, self.channels)
            self._lenient[raman] = whitener(self.base(raman=raman) + self._kept(difference))
        return self._lenient[raman]

    @cached_property
    def dark_evidence(self) -> float:
        """The log likelihood that there is only noise."""
        return log_likelihood(self.noise, self.values)

    @cached_property
    def anything_evidence(self) -> float:
        """The log likelihood under a substance that was never measured with this source."""
        if not self.is_lit:
            return self.dark_evidence
        height = UNFORESEEN * self._envelope(self.values, 3)
        broad = varying(self._kept(self.channels.kernel(TAIL_CM1)), height)
        lit = self._with_background, self._with_background + self._unforeseen, self.noise + broad
        return max(self.dark_evidence, *(log_likelihood(c, self.values) for c in lit))

    def entry(self, substance: int) -> Entry | None:
        """None if the substance was never measured in these channels."""
        if substance not in self._entries:
            self._entries[substance] = self._entry(substance)
        return self._entries[substance]

    def covariances(self, entry: Entry) -> np.ndarray:
        """Three: of the reference's own noise, and of a tolerance in its setting and its bands."""
        if entry.substance not in self._covariances:
            if len(self._covariances) == _KEPT_COVARIANCES:
                del self._covariances[next(iter(self._covariances))]
            self._covariances[entry.substance] = self._covariances_of(entry)
        return self._covariances[entry.substance]

    @cached_property
    def _with_background(self) -> np.ndarray:
        level = self.spread(np.abs(self.background))
        return self.noise + self._kept(
            background_covariance(level, self.spread(self.signal(raman=True)), self.channels)
        )

    @cached_property
    def _unforeseen(self) -> np.ndarray:
        """The covariance of bands of which nothing is known but how tall they are."""
        height = UNFORESEEN * self._envelope(self.signal(raman=True), 1)
        return self._grainy(height, np.full(len(height), UNFORESEEN_FLOOR * height.max()))

    def _envelope(self, values: np.ndarray, reach: float) -> np.ndarray:
        """The size of `values` over `reach` channels, which is zero where they are mere noise."""
        power = smooth((values / self.sd) ** 2, reach) - (1 + 3 / np.sqrt(reach))
        return np.sqrt(power.clip(0)) * self.sd * self.is_lit

    def _entry(self, substance: int) -> Entry | None:
        if (row := self.shelf.row(substance)) is None:
            return None
        place = np.arange(self.keep.start, self.keep.stop)
        covered = (row["first"] <= place) & (place < row["stop"])
        if not covered.any():
            return None
        shape, level = row["shape"][self.keep].astype(float), float(row["scale"]) / self.unit
        return Entry(substance, ORIGINS[row["origin"]], bool(row["raman"]), shape, covered, level)

    def _covariances_of(self, entry: Entry) -> np.ndarray:
        channels, row = self.channels, self.shelf.row(entry.substance)
        assert row is not None
        shape, noise, unsure = (row[name].astype(float) for name in ("shape", "noise", "unsure"))
        tolerance = tolerance_of(entry.origin, raman=entry.raman)
        own = varying(channels.grain, noise)
        if entry.raman:
            own += removal_covariance(unsure, channels)
        else:
            own += varying(channels.kernel(TAIL_CM1), unsure)
        setting = setting_covariance(shape, tolerance, channels)
        parts = own, setting, band_covariance(shape, tolerance, channels)
        return np.array([self._kept(part) for part in parts])

    def _grainy(self, *sizes: np.ndarray) -> np.ndarray:
        return varying(self._kept(self.channels.grain), *sizes)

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
