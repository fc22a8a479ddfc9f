"""The joint fit of a set of substances to every band, and the evidence that it gives them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from edge_app.analysis.band_model import BandModel, Columns
from edge_app.analysis.gaussian import whiten
from edge_app.analysis.nonnegative import nonnegative_fit
from edge_app.analysis.observation import Observation
from edge_app.analysis.tolerance import TRUSTED_RUNGS

VISIBLE = 5.0
"""A band that a reference has is expected to stand at least this many deviations high."""


@dataclass(frozen=True, eq=False)
class BandFit:
    """Evidence is a log likelihood with amounts and differences integrated out."""

    same: float
    """The evidence that the light is from these very substances."""
    similar: float
    """The evidence that it is from others that only resemble them."""
    curves: Mapping[int, np.ndarray]
    """Each substance's part of the light."""
    raman: bool

    @property
    def light(self) -> np.ndarray:
        return np.sum(list(self.curves.values()), axis=0)


@dataclass(frozen=True, eq=False)
class Fit:
    members: tuple[int, ...]
    """The substances, blanks aside."""
    bands: Mapping[str, BandFit]
    """Only the sources under which one of them, or a blank, was measured."""
    same: float
    similar: float
    near: float
    """The evidence on every rung but the widest, on which any reference explains any light."""
    significance: Mapping[int, float]
    """Each substance's amount over its error from noise alone, in the band that shows it best."""
    amounts: Mapping[int, tuple[float, float]]
    """Each enrolled substance's amount and its standard error."""

    @property
    def is_enrolled(self) -> bool:
        """Whether every member was measured on this instrument, and so has an amount."""
        return self.amounts.keys() >= set(self.members)

    def shares(self, seen: Observation) -> dict[int, float]:
        """Each member's part of the counts that the members give under one source."""
        curves = self.bands[seen.source].curves if seen.source in self.bands else {}
        counts = {m: seen.counts(curves[m]) for m in self.members if m in curves}
        total = sum(counts.values())
        return {member: count / total for member, count in counts.items()} if total else {}

    def is_nested_with(self, other: "Fit") -> bool:
        """Whether the two sets differ only in how much they claim, and not in what."""
        first, second = set(self.members), set(other.members)
        return first <= second or second <= first


def fit(
    members: tuple[int, ...],
    blanks: Sequence[int],
    seen: Sequence[Observation],
    *,
    doubted: int | None = None,
    relative: int | None = None,
) -> Fit:
    """Fit `members` and `blanks` to all bands at once, with no amount below zero.

    Plain weighted least squares sets the size of each reference's tolerance, and a smooth gain is
    fitted. The fit is then repeated on each rung of the ladder, under the covariance of noise,
    background and tolerance.

    With `doubted`, `similar` is the evidence that just this member is a look-alike. With
    `relative`, `same` is the evidence that it has other bands in its fingerprint.
    """
    columns: Columns = {}
    bands, unmeasured = [], 0.0
    for observation in seen:
        entries = [e for s in (*members, *blanks) if (e := observation.entry(s))]
        if entries and (not members or entries[0].substance in members):
            bands.append(BandModel(observation, entries, columns))
        else:
            unmeasured += observation.anything_evidence
    significance = dict.fromkeys(members, 0.0)
    if not bands:
        return Fit(members, {}, unmeasured, unmeasured, unmeasured, significance, {})

    (table,), _ = _whitened(bands, [band.base[None] for band in bands], len(columns))
    plain = nonnegative_fit(table[:, :-1], table[:, -1])
    norms = np.linalg.norm(table[:, :-1], axis=0) + 1e-30
    expected = np.maximum(plain, max(VISIBLE, np.linalg.norm(table[:, :-1] @ plain) / 2) / norms)
    for band in bands:
        band.follow_response(plain)
        if relative is not None:
            band.free_fingerprint(relative, plain)
    evidence, amounts, errors = _climb(
        bands, [band.covariances(plain, doubted) for band in bands], expected
    )

    for (substance, _), column in columns.items():
        if substance in members and amounts[column] > 0:
            significance[substance] = max(significance[substance], plain[column] * norms[column])
    fits = {
        band.seen.source: BandFit(
            float(np.logaddexp.reduce(rungs[:TRUSTED_RUNGS])),
            float(np.logaddexp.reduce(rungs[TRUSTED_RUNGS:])),
            {
                entry.substance: band.table[:, place] * plain[band.columns[place]]
                for place, entry in enumerate(band.entries)
            },
            band.raman,
        )
        for band, rungs in zip(bands, evidence, strict=True)
    }
    return Fit(
        members,
        fits,
        unmeasured + sum(band.same for band in fits.values()),
        unmeasured + sum(band.similar for band in fits.values()),
        unmeasured + float(np.logaddexp.reduce(evidence[:, :-1], axis=1).sum()),
        significance,
        {
            substance: (float(amounts[column]), float(errors[column]))
            for (substance, source), column in columns.items()
            if source is None
        },
    )


def _climb(
    bands: Sequence[BandModel], covariances: Sequence[np.ndarray], expected: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The evidence by band and rung, and the amounts and their errors on the likeliest trusted
    rung. Amounts are integrated out by Laplace's method, under a prior of width `expected`."""
    tables, volumes = _whitened(bands, covariances, len(expected))
    amounts = nonnegative_fit(tables[..., :-1], tables[..., -1])
    misfits = (tables[..., -1] - np.einsum("rij,rj->ri", tables[..., :-1], amounts)) ** 2
    tops = np.cumsum([0, *(len(band.table) for band in bands[:-1])])
    design = tables[..., :-1] * expected
    precision = np.eye(len(expected)) + design.transpose(0, 2, 1) @ design
    evidence = np.log([[rung.prior for rung in band.ladder] for band in bands]) - volumes
    evidence -= np.add.reduceat(misfits, tops, axis=1).T / 2
    evidence -= np.linalg.slogdet(precision)[1] / (2 * len(bands))
    best = evidence[:, :TRUSTED_RUNGS].sum(axis=0).argmax()
    return evidence, amounts[best], np.sqrt(np.diag(np.linalg.inv(precision[best]))) * expected


def _whitened(
    bands: Sequence[BandModel], covariances: Sequence[np.ndarray], columns: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each of the bands' covariances, their whitened tables one above the other, with the
    values in the last column; and each covariance's log volume."""
    tables = np.zeros((len(covariances[0]), sum(len(band.table) for band in bands), columns + 1))
    volumes = np.zeros((len(bands), len(tables)))
    top = 0
    for number, band in enumerate(bands):
        rows, places = slice(top, top + len(band.table)), [*band.columns, columns]
        for rung, covariance in enumerate(covariances[number]):
            tables[rung][rows, places], volumes[number, rung] = whiten(covariance, band.table)
        top = rows.stop
    return tables, volumes
