"""What a set of references foresees under one source: the light, and how far it may depart."""

from collections.abc import Sequence
from functools import cache, reduce

import numpy as np

from edge_app.analysis.model.discrepancy import (
    SAME_SCALES,
    UNIT_SCALE,
    ScaleMixture,
    scale_mixture_of,
)
from edge_app.analysis.model.gaussian import solve
from edge_app.analysis.model.kernels import fingerprint, varying
from edge_app.analysis.model.observation import Observation
from edge_app.analysis.model.reference_models import ReferenceModel

RESPONSE, RESPONSE_CM1 = 0.7, 1500.0
"""The deviation of the log of a smooth gain between two Raman instruments, and its length. It is
this large because few files are corrected for their detector, or for their laser's colour."""
RIPPLE, RIPPLE_CM1 = 0.2, 400.0
"""Likewise for the less smooth gain that is followed too. The discrepancy says how likely it is."""
SHARED = 0.9
"""The share of the gain's variance that the references of a mixture have in common."""
_AMOUNT_VARIANCE = 0.5
_UNSEEN_BAND = 0.02  # of its tallest: what a near relative may have where the reference is dark
_LONGEST_STEP = 1.0  # in the log of a gain: a linear step is not to be trusted further

Columns = dict[tuple[int, str | None], int]
"""Where each amount is in the fit, by substance and source. An enrolled substance has one amount
under all sources, under the source None; any other has a free scale in each."""


class SourceModel:
    def __init__(
        self,
        seen: Observation,
        references: list[ReferenceModel],
        columns: Columns,
        shift_cm1: float = 0.0,
    ) -> None:
        self.seen, self.references = seen, references
        self.raman = any(reference.raman for reference in references)
        own = [reference.origin == "enrolled" for reference in references]
        self.columns = [
            columns.setdefault(
                (reference.substance, None if enrolled else seen.source), len(columns)
            )
            for reference, enrolled in zip(references, own, strict=True)
        ]
        self.levels = np.array([e.level if e.origin == "enrolled" else 1.0 for e in references])
        rows = np.array([*(reference.shape for reference in references), seen.corrected(shift_cm1)])
        rows[:-1] *= self.levels[:, None]
        self.table = rows.T
        """A column for each reference, and last the values."""
        self.gains = np.ones(rows[:-1].shape)
        gap = ~reduce(np.logical_and, (reference.covered for reference in references))
        self.base = seen.base(raman=self.raman, gap=gap, own=all(own))
        """The covariance of what is the same at every scale."""
        if any(reference.is_foreign_raman for reference in references):
            self.base = self.base + seen.lost_at_the_ends
        if all(own):
            self.base = self.base + seen.axis_errors
        least_sure = references[own.index(False) if False in own else 0]
        self.scale_mixture = scale_mixture_of(least_sure.origin, raman=least_sure.raman)

    def follow_response(self, amounts: np.ndarray) -> None:
        """Bend the Raman references from other instruments by the likeliest smooth gain.

        A discrepancy is a share of the reference, so without this it is too tight where the sample
        is the brighter, and too loose elsewhere. This is one Gauss-Newton step in the gain's log.
        The values are moved so that the likelihood still pays for the whole of the gain.
        """
        foreign = [n for n, e in enumerate(self.references) if e.is_foreign_raman]
        if not foreign:
            return
        channels, keep = self.seen.channels, self.seen.keep
        smooth = RESPONSE**2 * channels.kernel(RESPONSE_CM1)[keep, keep]
        lights = self._lights(amounts)
        parts = lights[foreign]
        (total,) = self._covariances(amounts, slice(SAME_SCALES - 1, SAME_SCALES))
        total += _gain_covariance(smooth, parts)
        total += np.dot(_AMOUNT_VARIANCE * parts.T, parts)
        pulls = parts * solve(total, self.table[:, -1] - lights.sum(axis=0))
        shared = pulls if len(parts) == 1 else SHARED * pulls.sum(axis=0) + (1 - SHARED) * pulls
        bends = shared @ smooth + RIPPLE**2 * pulls @ channels.kernel(RIPPLE_CM1)[keep, keep]
        log_amounts = _AMOUNT_VARIANCE * pulls.sum(axis=1, keepdims=True)
        logs = _limited(log_amounts + bends)

        self.gains[foreign] = gains = np.exp(logs)
        parts *= gains
        self.table[:, :-1] *= self.gains.T
        self.table[:, -1] += (parts * (logs - _limited(log_amounts))).sum(axis=0)
        self.base = self.base + _gain_covariance(smooth, parts)

    def other_fingerprint(self, amounts: np.ndarray, members: Sequence[int]) -> np.ndarray | None:
        """The covariance that is added if the faintest of `members` is only a near relative of its
        reference. None unless one of them has Raman bands from another instrument."""
        places = [
            place
            for place, reference in enumerate(self.references)
            if reference.substance in members and reference.is_foreign_raman
        ]
        if not places:
            return None
        place, share = places[0], None
        if len(self.references) > 1:
            lights = self._lights(amounts)
            place = min(places, key=lambda place: lights[place].sum())
            # Of the sample's bands, it is given those that the other members do not foresee.
            claim = np.abs(lights[place]) + _UNSEEN_BAND * lights[place].max() + 1e-30
            share = claim / (claim + np.abs(lights.sum(axis=0) - lights[place]))
        size = self._heights(amounts)[place] * self.gains[place]
        size *= fingerprint(self.seen.channels)[self.seen.keep]
        total = varying(self.seen.references.covariances(self.references[place])[-1], size)
        total += self.seen.extra_fingerprint(share)
        return total

    def covariances(self, amounts: np.ndarray, other: np.ndarray | None = None) -> np.ndarray:
        """One for each scale: noise, background, and the discrepancy of so much of each part.

        With `other`, one more follows: the sum of that and the unit scale's.
        """
        totals = self._covariances(amounts, slice(None), spare=int(other is not None))
        if other is not None:
            np.add(totals[UNIT_SCALE], other, out=totals[-1])
        return totals

    def _covariances(self, amounts: np.ndarray, scales: slice, spare: int = 0) -> np.ndarray:
        """Each is a weighted sum of the same matrices, so one product makes them all."""
        count = len(self.base)
        parts = np.empty((2 + 4 * len(self.references), count, count))
        parts[0], parts[1] = self.base, self.seen.extra_bands(raman=self.raman)
        sizes = self._heights(amounts)[:, None] * self.gains
        for number, reference in enumerate(self.references):
            size, own = sizes[number : number + 1], self.seen.references.covariances(reference)
            squared = np.dot(size.T.copy(), size)
            np.multiply(own[:4], squared, out=parts[2 + 4 * number : 6 + 4 * number])
        mixtures = (scale_mixture_of(e.origin, raman=e.raman) for e in self.references)
        weights = _weights(self.scale_mixture, *mixtures)[scales]
        totals = np.empty((len(weights) + spare, count, count))
        flat = totals[: len(weights)].reshape(len(weights), -1)
        np.dot(weights, parts.reshape(len(parts), -1), out=flat)
        return totals

    def _heights(self, amounts: np.ndarray) -> np.ndarray:
        return amounts[self.columns] * self.levels

    def _lights(self, amounts: np.ndarray) -> np.ndarray:
        """A row for each reference, with any gain that has been followed."""
        return (self.table[:, :-1] * amounts[self.columns]).T


@cache
def _weights(whole: ScaleMixture, *parts: ScaleMixture) -> np.ndarray:
    """A row for each scale: of the base, the extra bands, and each part's four covariances."""
    columns = [[(1, scale.extra) for scale in whole]]
    own = [[(1, each.setting, each.places, each.heights) for each in part] for part in parts]
    return np.hstack([*columns, *own]) ** 2


def _limited(logs: np.ndarray) -> np.ndarray:
    return np.minimum(np.maximum(logs, -_LONGEST_STEP), _LONGEST_STEP)


def _gain_covariance(smooth: np.ndarray, parts: np.ndarray) -> np.ndarray:
    if len(parts) == 1:
        return varying(smooth, parts[0])
    return varying(smooth, SHARED**0.5 * parts.sum(axis=0), *((1 - SHARED) ** 0.5 * parts))
