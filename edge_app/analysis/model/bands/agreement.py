"""How well the bands of a set of references agree with a sample's, whatever their heights.

Laboratories agree on where bands lie far better than on how tall they are. So both curves are
reduced to their bands, the heights are evened out, and what each has that the other lacks is
measured. A file is compared at its own resolution, and the instrument's spectrum in its channels.
"""

from dataclasses import dataclass

import numpy as np

from edge_app.analysis.model.bands.likeness import Likeness, unmatched, widened
from edge_app.analysis.model.nonnegative import nonnegative_fit
from edge_app.analysis.references import detail
from edge_app.analysis.references.baseline import FINGERPRINT_END_CM1
from edge_app.analysis.references.peaks import PeakAxis
from edge_app.chain.smoothing import quantile

SHIFTS_CM1 = np.arange(-12.0, 13.0, detail.STEP_CM1)
"""The errors of the axis that are tried: a little more than a neglected spectrometer has."""
SHIFT_COST = 1.2e-4
"""The share of a cosine that a shift forfeits for each squared cm-1, so that none is taken idly."""
BLIND = 0.1
"""With a 785 nm laser the C-H bands fall where silicon hardly sees. Under this share of their
expected height, they are taken to be out of range and not to be missing."""


@dataclass(frozen=True, eq=False)
class BandAgreement:
    """Shares are of the evened-out bands, from 0 to 1."""

    whole: Likeness
    own: Likeness
    """Between the least alike member and what the others leave. With no others it is `whole`."""
    left_over: float
    """The share of the sample's bands that the references lack, at their true heights."""
    covered: float
    """The share of the sample's bands that lie in the references' range."""
    stretches: float
    """The share of the common bands that are C-H, N-H or O-H stretches."""
    span_cm1: float
    """The length of the range in common."""
    least_height: float
    """The tallest band of the faintest member or container, over the tallest of all."""
    snr: float
    shift_cm1: float
    measured: np.ndarray
    explained: np.ndarray
    """The sample's bands at that shift, and the sum of the references', at their true heights."""


class SampleBands:
    """A sample's bands on a `PeakAxis`, with a row for each of `shifts_cm1`."""

    def __init__(
        self,
        axis: PeakAxis,
        bands: np.ndarray,
        noise: np.ndarray,
        known: np.ndarray,
        shifts_cm1: np.ndarray,
    ) -> None:
        self.axis, self.known, self.shifts_cm1 = axis, known, shifts_cm1
        self._bands = bands * known
        unit = max(self._bands.max(), 0) or 1.0
        self._bands, self.noise = self._bands / unit, noise / unit
        self.evened = axis.evened(self._bands, self.noise)
        self.shift_weights = (1 - SHIFT_COST * shifts_cm1**2).astype(np.float32)
        self._snr = 1 / (quantile(self.noise[known], 0.5) + 1e-6) if known.any() else 1.0

    def agreement(self, references: np.ndarray, members: int, parts: int) -> BandAgreement:
        """With `references`, shape (substances, points), which are NaN where they are unknown.

        The first `members` are each judged. Containers follow up to `parts`, and then blanks.
        """
        unknown = np.isnan(references)
        # With the troughs beside each band, since in a mixture those hide another part's bands.
        references = np.where(unknown, 0, references)
        within = self.known & ~unknown[:members].all(axis=0)
        # One member's range may end where another's goes on, and the bands there may be its own.
        sure = within & ~unknown[:members].any(axis=0)
        roots = np.sqrt(references.clip(0))
        row = self._best_row(roots, within)
        bands, references = self._bands[row] * within, references * within
        weights = 1 / np.sqrt(np.abs(bands) + self.noise + 0.1)
        lights = references * nonnegative_fit((references * weights).T, bands * weights)[:, None]
        total, heights = lights.sum(axis=0), lights.max(axis=1)

        curves = [(bands, total)]
        if len(lights) > 1:
            for light, height in zip(lights[:members], heights[:members], strict=True):
                others = total - light
                left = clear_of(others, bands - others, height)
                curves.append((left, clear_of(others, light, height)))
        evened = self.axis.evened(np.reshape(curves, (-1, len(bands))), self.noise)
        samples, matches = evened[::2], evened[1::2]
        samples = _unit(np.where(sure, samples, np.minimum(samples, matches)))
        pairs = [Likeness(self.axis, *pair) for pair in zip(samples, _unit(matches), strict=True)]
        whole, squares = pairs[0], self.evened[row] ** 2
        stretches = (whole.sample * whole.match) @ (self.axis.place_cm1 > FINGERPRINT_END_CM1)
        return BandAgreement(
            whole,
            min(pairs[-members:], key=lambda pair: pair.cosine),
            unmatched((bands - 2 * self.noise).clip(0) * sure, 2 * total.clip(0)),
            float(squares @ sure / (squares.sum() + 1e-30)),
            float(stretches / (whole.cosine + 1e-30)),
            float(self.axis.steps_cm1 @ sure),
            float(heights[:parts].min() / (heights.max() + 1e-30)),
            self._snr,
            float(self.shifts_cm1[row]),
            self._bands[row],
            total,
        )

    def is_blind_to_stretches(self, reference: np.ndarray) -> bool:
        """Whether the C-H bands are so much fainter than in `reference` that they were lost."""
        beyond = self.axis.place_cm1 > FINGERPRINT_END_CM1
        (own, own_beyond), (other, other_beyond) = (
            (curve[~beyond].max(initial=0), curve[beyond].max(initial=0))
            for curve in (self._bands[len(self._bands) // 2], np.fmax(reference, 0) * self.known)
        )
        return bool(own_beyond * other < BLIND * other_beyond * own and other_beyond > other / 10)

    def _best_row(self, roots: np.ndarray, within: np.ndarray) -> int:
        if len(self.evened) == 1:
            return 0
        lengths = np.sqrt(self.evened**2 @ within) + 1e-30
        curve = roots.sum(axis=0) * within
        return int((self.evened @ curve / lengths * self.shift_weights).argmax())


def clear_of(others: np.ndarray, curve: np.ndarray, height: float) -> np.ndarray:
    """`curve`, of about this `height`, but for where the errors of `others` would swamp it."""
    return curve * (height / (height + 2 * widened(np.abs(others)) + 1e-30))


def _unit(curves: np.ndarray) -> np.ndarray:
    return curves / (np.sqrt(np.square(curves).sum(axis=1, keepdims=True)) + 1e-30)
