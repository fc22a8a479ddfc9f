"""The joint fit of a set of substances to every band, and the evidence that it gives them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from edge_app.analysis.observation import Entry, Observation, whiten
from edge_app.analysis.tolerance import ENROLLED_LADDER, FOREIGN_LADDER, TRUSTED_RUNGS

VISIBLE = 5.0
"""A band that a reference has is expected to stand at least this many deviations high."""
HOPELESS = 25.0
"""Once the log likelihood has fallen this far, a tighter tolerance will not bring it back."""


@dataclass(frozen=True, eq=False)
class BandFit:
    """Evidence is a log likelihood with amounts and differences integrated out."""

    same: float
    """The evidence that the light is from these very substances."""
    similar: float
    """The evidence that it is from others that only resemble them."""
    curves: Mapping[int, np.ndarray]
    """Each substance's least-squares part of the light."""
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
    significance: Mapping[int, float]
    """Each substance's amount over its error, in the band that shows it best."""
    amounts: Mapping[int, tuple[float, float]]
    """Each enrolled substance's amount and its standard error."""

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


class _Band:
    """The references of one set under one source, and where their amounts are in the fit."""

    def __init__(self, seen: Observation, entries: list[Entry], columns: dict) -> None:
        self.seen, self.entries = seen, entries
        self.raman = any(entry.raman for entry in entries)
        enrolled = [entry.origin == "enrolled" for entry in entries]
        self.ladders = [ENROLLED_LADDER if own else FOREIGN_LADDER for own in enrolled]
        self.ladder = ENROLLED_LADDER if all(enrolled) else FOREIGN_LADDER
        # An enrolled substance has one amount in all bands; any other has a scale for each.
        keys = [
            (entry.substance, None if own else seen.source)
            for entry, own in zip(entries, enrolled, strict=True)
        ]
        self.columns = [columns.setdefault(key, len(columns)) for key in keys]
        self.levels = np.where(enrolled, [entry.level for entry in entries], 1.0)
        shapes = [entry.shape * level for entry, level in zip(entries, self.levels, strict=True)]
        self.table = np.array([*shapes, seen.values]).T
        self.base = seen.base(raman=self.raman)
        gap = ~np.logical_and.reduce([entry.covered for entry in entries])
        if gap.any():
            self.base = self.base + seen.unforeseen * np.outer(gap, gap)
            from edge_app.analysis.tolerance import P
            self.base += np.eye(len(gap)) * (P['ring'] * np.abs(seen.bands[gap]).max()) ** 2
            if not self.raman:
                self.base += (seen.with_background - seen.noise) * np.outer(gap, gap)

    def covariance(self, amounts: np.ndarray, rung: int) -> np.ndarray:
        total = self.base.copy()
        heights = amounts[self.columns] * self.levels
        for entry, height, ladder in zip(self.entries, heights, self.ladders, strict=True):
            total += height**2 * entry.noise
            total += (height * ladder.scales[rung]) ** 2 * entry.difference
        return total


def fit(members: tuple[int, ...], blanks: Sequence[int], seen: Sequence[Observation]) -> Fit:
    """Fit `members` and `blanks` to all bands at once, with no amount below zero.

    Plain weighted least squares sets the size of each reference's tolerance. The fit is then
    repeated on each rung of the ladder, under the covariance of noise, background and tolerance.
    """
    columns: dict[tuple[int, str | None], int] = {}
    bands, unmeasured = [], 0.0
    for observation in seen:
        entries = [e for s in (*members, *blanks) if (e := observation.entry(s))]
        if entries and (not members or entries[0].substance in members):
            bands.append(_Band(observation, entries, columns))
        else:
            unmeasured += observation.anything_evidence
    if not bands:
        return Fit(members, {}, unmeasured, unmeasured, dict.fromkeys(members, 0.0), {})

    design, values = _stack(bands, [whiten(b.base, b.table)[0] for b in bands], len(columns))
    plain = nnls(design, values)[0]
    norms = np.linalg.norm(design, axis=0) + 1e-30
    expected = np.maximum(plain, max(VISIBLE, np.linalg.norm(design @ plain) / 2) / norms)

    evidence = np.full((len(bands), len(FOREIGN_LADDER.scales)), -np.inf)
    solutions = {}
    for rung in reversed(range(evidence.shape[1])):
        white, volumes = zip(
            *(whiten(band.covariance(plain, rung), band.table) for band in bands), strict=True
        )
        design, values = _stack(bands, white, len(columns))
        amounts = nnls(design, values)[0]
        precision = np.eye(len(columns)) + (design * expected).T @ (design * expected)
        occam = np.linalg.slogdet(precision)[1] / (2 * len(bands))
        for number, (band, table) in enumerate(zip(bands, white, strict=True)):
            misfit = table[:, -1] - table[:, :-1] @ amounts[band.columns]
            prior = np.log(band.ladder.priors[rung])
            evidence[number, rung] = prior - misfit @ misfit / 2 - volumes[number] - occam
        solutions[rung] = amounts, precision
        if rung < TRUSTED_RUNGS and (evidence[:, rung] < evidence.max(axis=1) - HOPELESS).all():
            break

    amounts, precision = solutions[int(evidence[:, :TRUSTED_RUNGS].sum(axis=0).argmax())]
    errors = np.sqrt(np.diag(np.linalg.inv(precision))) * expected
    heights = np.where(amounts > 0, plain * norms, 0)
    significance = dict.fromkeys(members, 0.0)
    for (substance, _), column in columns.items():
        if substance in members:
            significance[substance] = max(significance[substance], heights[column])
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
        significance,
        {
            substance: (float(amounts[column]), float(errors[column]))
            for (substance, source), column in columns.items()
            if source is None
        },
    )


def _stack(
    bands: Sequence[_Band], tables: Sequence[np.ndarray], columns: int
) -> tuple[np.ndarray, np.ndarray]:
    """The bands' whitened tables, one above the other: the design and the values."""
    joint = np.zeros((sum(map(len, tables)), columns + 1))
    top = 0
    for band, table in zip(bands, tables, strict=True):
        joint[top : top + len(table), [*band.columns, columns]] = table
        top += len(table)
    return joint[:, :-1], joint[:, -1]
