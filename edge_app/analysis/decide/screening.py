"""Preselection: one cheap pass over the whole library says which references deserve a fit."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from heapq import nlargest
from itertools import chain

import numpy as np

from edge_app.analysis.model.bands.agreement import SHIFTS_CM1
from edge_app.analysis.model.bands.cohort import Cohort
from edge_app.analysis.model.observation import Observation

WORTH_A_FIT = 4.0
"""Under the lenient weights even a real partner lowers the squared misfit little, but by this,"""
WORTH_IN_DETAIL = 0.12
"""and in a file's detail by this share."""
PURSUIT_BEAM = 3
"""How many sets of each size the pursuit of a mixture keeps."""
USUAL_AXIS_ERROR_CM1 = 6.0
"""A shift of this size must lower the squared misfit by 1."""


class Dictionary:
    """References and a sample as vectors, between which plain least squares is fair.

    `shapes` has a row for each of `substances`, which ascend. `merits` ranks them singly.
    """

    def __init__(
        self, substances: np.ndarray, shapes: np.ndarray, values: np.ndarray, merits: np.ndarray
    ) -> None:
        self.substances, self.merits = substances, merits
        self._shapes, self._values = shapes, values
        self._squares = np.einsum("ij,ij->i", shapes, shapes) + 1e-20
        self._products = shapes @ values
        self._least_squares = self._squares / 1e4
        self._listed: list[int] = substances.tolist()
        self._shared: dict[int, np.ndarray] = {}

    def ranking(self, taken: Sequence[int], length: int, reach: float = np.inf) -> list[int]:
        """The substances that best explain the light alone, down to `reach` below the best."""
        ranked = self._best(self.merits, taken, length)
        merits = self.merits[self.places(ranked)]
        return [s for s, merit in zip(ranked, merits, strict=True) if merit >= merits[0] - reach]

    def partners(
        self,
        taken: Sequence[int],
        length: int,
        among: Sequence[int] | None = None,
        reach: float = 0.0,
    ) -> list[int]:
        """The substances that add most to those `taken`, as far as that is worth a fit and is
        the share `reach` of what the best adds."""
        gains, explained = self._gains(taken)
        gains[gains < max(self._worth(explained), reach * gains.max())] = -np.inf
        if among is not None:
            places, everyone = self.places(among), gains
            gains = np.full(len(gains), -np.inf)
            gains[places] = everyone[places]
        return self._best(gains, taken, length)

    def best_partner(self, taken: Sequence[int]) -> list[int]:
        """The one that adds most, however little that is. There is none if all are taken."""
        return self._best(self._gains(taken)[0], taken, 1)

    def overlaps(self, taken: Sequence[int]) -> tuple[np.ndarray, np.ndarray, float]:
        """Each reference's product with the values and with itself once those `taken` are projected
        out, and how much of the squared misfit they took along."""
        products, squares, explained = self._products, self._squares, 0.0
        basis: list[np.ndarray] = []
        for place in self.places(taken):  # Gram-Schmidt, on products alone
            if place not in self._shared:
                self._shared[place] = self._shapes @ self._shapes[place]
            length = np.sqrt(max(squares[place], self._least_squares[place]))
            shared = self._shared[place]
            for each in basis:
                shared = shared - each * each[place]
            shared = shared / length
            along = products[place] / length
            products, squares = products - shared * along, squares - shared**2
            explained += float(along**2)
            basis.append(shared)
        return products, np.maximum(squares, self._least_squares), explained

    def places(self, substances: Sequence[int]) -> list[int]:
        """The rows of those of `substances` that are here."""
        places = ((bisect_left(self._listed, substance), substance) for substance in substances)
        return [place for place, wanted in places if self._listed[place : place + 1] == [wanted]]

    def matching_pursuit(self, blanks: Sequence[int], most: int) -> Iterator[tuple[int, ...]]:
        """For each size from two on, the set that leaves the least misfit, while that pays.

        This is orthogonal matching pursuit with a beam: several sets are grown greedily, and
        each member of the best is then chosen again beside the others.
        """
        beam = {frozenset([s]): self.overlaps([s, *blanks])[2] for s in self.ranking(blanks, 2)}
        beam.update(self._grown(frozenset(), blanks, PURSUIT_BEAM))
        for _ in range(1, most):
            grown = dict(chain(*(self._grown(members, blanks, PURSUIT_BEAM) for members in beam)))
            for members in nlargest(2, grown, key=grown.__getitem__):
                for member in members:
                    grown.update(self._grown(members - {member}, blanks, 1))
            before = max(beam.values(), default=0.0)
            if not grown or max(grown.values()) < before + self._worth(before):
                return
            beam = {key: grown[key] for key in nlargest(PURSUIT_BEAM, grown, key=grown.__getitem__)}
            yield tuple(sorted(next(iter(beam))))

    def _worth(self, explained: float) -> float:
        """By how much a further substance must lower the squared misfit."""
        return WORTH_IN_DETAIL * max(float(self._values @ self._values) - explained, 0.0)

    def _gains(self, taken: Sequence[int]) -> tuple[np.ndarray, float]:
        products, squares, explained = self.overlaps(taken)
        return products * np.abs(products) / squares, explained

    def _grown(
        self, members: frozenset[int], blanks: Sequence[int], count: int
    ) -> Iterator[tuple[frozenset[int], float]]:
        """The best sets with one more member, and how much of the squared misfit each explains."""
        taken = [*members, *blanks]
        gains, explained = self._gains(taken)
        for substance in self._best(gains, taken, count):
            gain = float(gains[bisect_left(self._listed, substance)])
            yield members | {substance}, explained + gain

    def _best(self, gains: np.ndarray, taken: Sequence[int], length: int) -> list[int]:
        """A handful is wanted, so taking the highest in turn is quicker than sorting."""
        gains = gains.copy()
        gains[self.places(taken)] = -np.inf
        best: list[int] = []
        while len(best) < length and len(gains) and gains[place := gains.argmax()] > -np.inf:
            best.append(int(self.substances[place]))
            gains[place] = -np.inf
        return best


class ChannelDictionary(Dictionary):
    """One source's Raman references, or its fluorescent ones, whitened as a close match would be.

    That weighting keeps a tall band, which every look-alike has too, from deciding the order.
    Each Raman reference meets the sample at the shift that suits it best.
    """

    def __init__(self, seen: Observation, blanks: Sequence[int], *, raman: bool) -> None:
        table = seen.templates.rows
        is_blank = seen.templates.holds(blanks)
        self.rows = np.flatnonzero((table["raman"] == raman) | is_blank)
        self.raman = raman
        white = seen.lenient_whitener(raman=raman)
        shapes = table["shape"][self.rows, seen.keep] @ white.T.astype(np.float32)
        self._shifts_cm1 = SHIFTS_CM1 if raman and seen.is_lit else np.zeros(1)
        self._shifted = (seen.corrected(self._shifts_cm1) @ white.T).astype(np.float32)
        self._costs = (self._shifted**2).sum(axis=1) + (
            self._shifts_cm1 / USUAL_AXIS_ERROR_CM1
        ) ** 2
        products = shapes @ self._shifted.T
        gains = (
            products * np.abs(products) / (np.einsum("ij,ij->i", shapes, shapes) + 1e-20)[:, None]
        )
        leader = np.unravel_index((gains - self._costs).argmax(), gains.shape)[1]
        values = self._shifted[leader]
        super().__init__(seen.templates.substances[self.rows], shapes, values, gains[:, leader])

        gains = (
            self._gains(blanks)[0] if blanks else (gains - self._costs + self._costs[leader]).max(1)
        )
        energy = np.append(0, np.cumsum(seen.spread(values) ** 2)) + 1e-9
        covered = energy[table["stop"][self.rows]] - energy[table["first"][self.rows]]
        # A short reference is judged half way between the light it covers and all the light.
        self.merits = gains * np.sqrt(energy[-1] / np.maximum(covered, energy[-1] / 10))

    def shift_for(self, substances: Sequence[int]) -> float:
        """The error of the axis, in cm-1, at which these leave the least misfit."""
        shapes = self._shapes[self.places(substances)]
        if len(self._shifts_cm1) == 1 or len(shapes) == 0:
            return 0.0
        if len(shapes) == 1:
            explained = (self._shifted @ shapes[0]) ** 2 / (shapes[0] @ shapes[0] + 1e-20)
        else:
            explained = ((self._shifted @ np.linalg.qr(shapes.T)[0]) ** 2).sum(axis=1)
        return float(self._shifts_cm1[(self._costs - explained).argmin()])

    def _worth(self, explained: float) -> float:
        return WORTH_A_FIT


def detail_dictionary(cohort: Cohort) -> Dictionary:
    """The references' evened-out detail. Their merits are cosines over the range in common."""
    sample, table, cosines = cohort.sample, cohort.table, cohort.cosines
    values = sample.evened[np.unravel_index(cosines.argmax(), cosines.shape)[1]]
    return Dictionary(table.substances, table.evened * sample.known, values, cosines.max(axis=1))
