"""One source's measured light in channels, with what is known of it before any reference."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from edge_app.analysis.model.cliff import channels_cut_off
from edge_app.analysis.model.discrepancy import (
    ANY_FLUORESCENCE,
    BACKGROUND,
    EXTRA_FINGERPRINT,
    EXTRA_FLUORESCENCE,
    EXTRA_RAMAN,
    LINE_WIDTH_CHANGE,
    LOST_AT_THE_ENDS,
    SCREENING_FLUORESCENCE,
    SCREENING_RAMAN,
    USUAL_SHIFT_CM1,
    Kernel,
)
from edge_app.analysis.model.gaussian import log_likelihood, solve, whitener
from edge_app.analysis.model.kernels import (
    Basis,
    background_curves,
    band_curves,
    covariance,
    in_fingerprint,
    shape_curves,
    varying,
)
from edge_app.analysis.model.reference_models import ReferenceModel, ReferenceModels
from edge_app.analysis.references.baseline import baseline, glow_in
from edge_app.analysis.references.channels import Polyline
from edge_app.analysis.references.prepared import PreparedLibrary, TemplateTable
from edge_app.analysis.references.templates import MIN_CHANNELS, TAIL_CM1
from edge_app.chain.smoothing import quantile, smooth
from edge_app.chain.spectrum import SourceSpectrum
from edge_app.errors import FringeidError
from refdb.sources import excites_raman
from refdb.units import to_cm1

TOGETHER_SPLIT_CM1 = to_cm1(500.0)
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
MASKED = 10.0
"""A masked channel is given this many times the tallest value as its noise, so it says nothing."""


class Observation:
    """Values are in units of the spectrum's typical noise, so that sources can share one fit."""

    def __init__(self, spectrum: SourceSpectrum, templates: TemplateTable, keep: slice) -> None:
        channels, axis = templates.channels, spectrum.wavenumber_cm1
        self.spectrum, self.templates, self.channels, self.keep = (
            spectrum,
            templates,
            channels,
            keep,
        )
        self.source = spectrum.source
        known = np.isfinite(spectrum.noise)
        self._curve = Polyline(axis[known], spectrum.intensity[known])
        self._edges_cm1 = channels.edges_cm1[keep.start : keep.stop + 1]
        self._spread = np.arange(len(channels)) - keep.start
        values = self._curve.means(self._edges_cm1)
        noise = np.interp(channels.centre_cm1[keep], axis[known], spectrum.noise[known])
        self.unit = float(quantile(noise, 0.5) + 1e-6 * np.abs(values).max()) or 1.0
        self.values = values / self.unit
        floor = np.abs(self.values * channels.response[keep]).max() / DYNAMIC_RANGE + 1e-3
        correlation = self._kept(channels.noise_covariance(spectrum.path_variance))
        self.noise = varying(correlation, noise / self.unit)
        self.noise += self._grainy(floor / channels.response[keep])
        self.sd = np.sqrt(np.diag(self.noise))
        self.masked = _masked(spectrum, self._edges_cm1)
        """The channels of which nothing is known. Their values only bridge the gap."""
        self.noise += np.diag(self.masked * (MASKED * (np.abs(self.values).max() + 1)) ** 2)
        self.references = ReferenceModels(templates, keep, self.unit)
        self._corrected = {0.0: self.values}
        self._heights: dict[bool, np.ndarray] = {}
        self._extra_bands: dict[bool, np.ndarray] = {}
        self._rivals: dict[bool, float] = {}
        self._lenient: dict[bool, np.ndarray] = {}

    @cached_property
    def is_lit(self) -> bool:
        """Whether a band of any width stands out anywhere, whatever the library holds."""
        white = whitener(self.noise)
        values = white @ self.values
        for length_cm1 in (self.channels.optics.resolution_cm1 / 2, *SOUGHT_LENGTHS_CM1):
            bumps = self._kept(self.channels.kernel(length_cm1)) @ white.T
            if (bumps @ values / np.linalg.norm(bumps, axis=1)).max() > LIT_DEVIATIONS:
                return True
        return False

    def counts(self, curve: np.ndarray) -> float:
        """How much light the camera would count from `curve`, on a free scale."""
        weights = (self.channels.response * self.channels.width_cm1)[self.keep]
        return max(0.0, float(curve @ weights))

    def spread(self, values: np.ndarray) -> np.ndarray:
        """`values` over all channels, level beyond those that were measured."""
        return values.take(self._spread, mode="clip")

    def beside(self, remainder: np.ndarray) -> "Observation":
        """The same light, of which a part of about this height is not to be explained."""
        other = Observation(self.spectrum, self.templates, self.keep)
        other.noise = self.noise + self._grainy(UNFORESEEN * remainder)
        other.references, other.background = self.references, self.background
        return other

    def corrected(self, shift_cm1: float | np.ndarray) -> np.ndarray:
        """The values, if every Raman shift was read so much too high. A row for each of several."""
        if isinstance(shift_cm1, np.ndarray):
            return self._curve.means(self._edges_cm1 - shift_cm1[..., None]) / self.unit
        if shift_cm1 not in self._corrected:
            self._corrected[shift_cm1] = self.corrected(np.array(shift_cm1))
        return self._corrected[shift_cm1]

    @cached_property
    def axis_errors(self) -> np.ndarray:
        """The covariance that an unsure shift, stretch and line width make between two scans."""
        step_cm1 = self.channels.width_cm1.min() / 8
        low, middle, high = self.corrected(np.array([-step_cm1, 0, step_cm1]))
        slope, curvature = (high - low) / (2 * step_cm1), (high - 2 * middle + low) / step_cm1**2
        shift_cm1 = self.channels.source_cm1 - self.channels.centre_cm1[self.keep]
        spectrum = self.spectrum
        # Under the laser, all but the last of a shift is fitted outright.
        is_usual = excites_raman(self.source) or not spectrum.shift_sd_cm1
        curves = np.array(
            [
                slope * np.sqrt(2) * (USUAL_SHIFT_CM1 if is_usual else spectrum.shift_sd_cm1),
                slope * np.sqrt(2) * spectrum.stretch_sd * shift_cm1,
                curvature * LINE_WIDTH_CHANGE * (spectrum.optics.resolution_cm1 / 2.355) ** 2,
            ]
        )
        return curves.T @ curves * self.is_lit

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

    def background_beside(self, left: np.ndarray) -> np.ndarray:
        """The likeliest smooth light in what is `left` when Raman bands are taken away."""
        total = self._with_background + 25 * self.extra_bands(raman=True)
        return (self._with_background - self.noise) @ solve(total, left)

    def base(self, *, raman: bool, gap: np.ndarray | None = None, own: bool = False) -> np.ndarray:
        """The covariance of all that is not the substance, and of any light at all in `gap`.

        Beside references that are this instrument's `own`, only fluorescence is background.
        """
        total = (self._with_glow if own else self._with_background) if raman else self._with_offset
        if gap is None or not gap.any():
            return total
        free = self._unforeseen
        if not raman:
            free = free + (self._with_any_fluorescence - self.noise)
        ringing = RINGING * np.abs(self.signal(raman=raman)[gap]).max()
        free = varying(free, gap.astype(float))
        free += total
        free.reshape(-1)[:: len(gap) + 1] += ringing**2
        return free

    def extra_bands(self, *, raman: bool) -> np.ndarray:
        """The covariance of the discrepancy in the heights of the sample's own bands."""
        if raman not in self._extra_bands:
            terms = EXTRA_RAMAN if raman else EXTRA_FLUORESCENCE
            self._extra_bands[raman] = self._covariance(terms, self.band_curves(raman=raman))
        return self._extra_bands[raman]

    @cached_property
    def lost_at_the_ends(self) -> np.ndarray:
        """The covariance of Raman bands that a reference from another instrument may lack."""
        return self._covariance(LOST_AT_THE_ENDS, self.band_curves(raman=True))

    def extra_fingerprint(self, share: np.ndarray | None = None) -> np.ndarray:
        """The covariance of a near relative's own weak bands, in this `share` of the sample's."""
        if share is None:
            return self._whole_extra_fingerprint
        curves = in_fingerprint(self.band_curves(raman=True, share=share), self.channels)
        return self._covariance(EXTRA_FINGERPRINT, curves)

    @cached_property
    def _whole_extra_fingerprint(self) -> np.ndarray:
        return self.extra_fingerprint(np.ones(1))

    def band_curves(self, *, raman: bool, share: np.ndarray | float = 1.0) -> Basis:
        if raman not in self._heights:
            self._heights[raman] = self._envelope(self.signal(raman=raman), 0.5 if raman else 2)
        height = share * self._heights[raman]
        return band_curves(self.spread(height), self.channels, raman=raman)

    @cached_property
    def background_curves(self) -> Basis:
        return background_curves(self.spread(np.abs(self.background)), self.channels)

    def lenient_whitener(self, *, raman: bool) -> np.ndarray:
        """For the sample's departure from any reference that looks much like it."""
        if raman not in self._lenient:
            curves = shape_curves(self.spread(self.signal(raman=raman)), self.channels)
            terms = SCREENING_RAMAN if raman else SCREENING_FLUORESCENCE
            difference = self._covariance(terms, curves)
            self._lenient[raman] = whitener(self.base(raman=raman) + difference)
        return self._lenient[raman]

    @cached_property
    def log_ml_dark(self) -> float:
        """The log likelihood that there is only noise."""
        return log_likelihood(self.noise, self.values)

    @property
    def log_ml_unmeasured(self) -> float:
        """The log likelihood under a substance that was never measured with this source."""
        return self.log_ml_any_light(raman=excites_raman(self.source))

    def log_ml_any_light(self, *, raman: bool) -> float:
        """The log likelihood of any light at all, as a rival to a reference of this kind."""
        if not self.is_lit:
            return self.log_ml_dark
        if raman not in self._rivals:
            height = UNFORESEEN * self._envelope(self.values, 3)
            broad = varying(self._kept(self.channels.kernel(TAIL_CM1)), height)
            smooth = self._with_background if raman else self._with_any_fluorescence
            lit = smooth, smooth + self._unforeseen, self.noise + broad
            log_mls = (log_likelihood(each, self.values) for each in lit)
            self._rivals[raman] = max(self.log_ml_dark, *log_mls)
        return self._rivals[raman]

    def reference(self, substance: int, *, foreign: bool = False) -> ReferenceModel | None:
        """None if the substance was never measured in these channels. With `foreign`, an enrolled
        one is trusted no further than another instrument's."""
        reference = self.references.get(substance)
        if reference and foreign and reference.origin == "enrolled":
            return replace(reference, origin="imported") if reference.shape.any() else None
        return reference

    @cached_property
    def _with_background(self) -> np.ndarray:
        return self.noise + self._covariance(BACKGROUND, self.background_curves)

    @cached_property
    def _with_glow(self) -> np.ndarray:
        shift_cm1 = self.channels.source_cm1 - self.channels.centre_cm1[self.keep]
        level = np.abs(glow_in(self.background, shift_cm1)) + self.sd
        curves = background_curves(self.spread(level), self.channels)
        return self.noise + self._covariance(BACKGROUND, curves)

    @cached_property
    def _with_offset(self) -> np.ndarray:
        """Fluorescence fades to nothing, so its lowest level may be a dark offset."""
        return self.noise + max(0.0, float((self.values - 3 * self.sd).min())) ** 2

    @cached_property
    def _with_any_fluorescence(self) -> np.ndarray:
        return self.noise + self._covariance(ANY_FLUORESCENCE, self.background_curves)

    @cached_property
    def _unforeseen(self) -> np.ndarray:
        """The covariance of bands of which nothing is known but how tall they are."""
        height = UNFORESEEN * self._envelope(self.signal(raman=True), 1)
        return self._grainy(height, np.full(len(height), UNFORESEEN_FLOOR * height.max()))

    def _envelope(self, values: np.ndarray, reach: float) -> np.ndarray:
        """The size of `values` over `reach` channels, which is zero where they are mere noise."""
        power = smooth((values / self.sd) ** 2, reach) - (1 + 3 / np.sqrt(reach))
        return np.sqrt(power.clip(0)) * self.sd * self.is_lit

    def _covariance(self, terms: Kernel, curves: Basis) -> np.ndarray:
        return covariance(terms, curves, self.channels, self.keep)

    def _grainy(self, *sizes: np.ndarray) -> np.ndarray:
        return varying(self._kept(self.channels.grain), *sizes)

    def _kept(self, matrix: np.ndarray) -> np.ndarray:
        return matrix[self.keep, self.keep]


def observe(library: PreparedLibrary, spectra: Sequence[SourceSpectrum]) -> list[Observation]:
    """The spectra in their channels. A source whose window was not measured is left out."""
    seen = []
    for spectrum in spectra:
        templates = library.templates[spectrum.source]
        known = spectrum.wavenumber_cm1[np.isfinite(spectrum.noise)]
        low, high = known.min(initial=np.inf), known.max(initial=0)
        if spectrum.together and not excites_raman(spectrum.source):
            low = max(low, TOGETHER_SPLIT_CM1)
        keep = templates.channels.within(low, high)
        if keep.stop - keep.start >= MIN_CHANNELS:
            seen.append(_up_to_any_cliff(Observation(spectrum, templates, keep)))
    if not seen:
        sources = " or ".join(spectrum.source for spectrum in spectra)
        raise FringeidError(
            f"the spectrum does not reach the light that {sources} nm excites: "
            "check the source and the unit"
        )
    return seen


def _masked(spectrum: SourceSpectrum, edges_cm1: np.ndarray) -> np.ndarray:
    """The channels that touch a stretch of infinite noise inside the spectrum."""
    axis = spectrum.wavenumber_cm1
    gaps = axis[~np.isfinite(spectrum.noise) & (axis > edges_cm1[0]) & (axis < edges_cm1[-1])]
    reach_cm1 = spectrum.optics.resolution_cm1 / 2
    before = gaps.searchsorted(edges_cm1[:-1] - reach_cm1)
    return gaps.searchsorted(edges_cm1[1:] + reach_cm1) > before


def _up_to_any_cliff(seen: Observation) -> Observation:
    """Under 532 nm a step is part of the background, and the C-H bands end as steeply."""
    cut = 0 if excites_raman(seen.source) else channels_cut_off(seen.values, seen.sd)
    keep = slice(seen.keep.start + cut, seen.keep.stop)
    return Observation(seen.spectrum, seen.templates, keep) if cut else seen
