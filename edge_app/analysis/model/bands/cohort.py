"""How well a file's detail matches the library at large.

Some bands are common to much of the library. A match is worth what it exceeds chance by, as in the
test normalisation of speaker recognition.
"""

from functools import cached_property

import numpy as np

from edge_app.analysis.model.bands.agreement import BandAgreement, SampleBands, clear_of
from edge_app.analysis.references.peaks import EvenedTable

CHANCE_SHARE, LEAST_RANK = 0.02, 4
"""Chance is the cosine that this share of the references pass, so that neither the library's size
nor a few relatives move it. Shares from 1% to 4% did alike on other laboratories' spectra."""
USUAL_CHANCE, FULL_COHORT = 0.48, 120
"""Its mean over the examples, which stands in for it the more, the further a library is under this
size."""


class Cohort:
    """One sample, and every reference that has detail."""

    def __init__(self, sample: SampleBands, table: EvenedTable) -> None:
        self.sample, self.table = sample, table
        self._lengths = table.lengths(sample.known)
        self.cosines = table.cosines(sample.evened, self._lengths) * sample.shift_weights
        """Shape (references, shifts), less what each shift forfeits."""

    @cached_property
    def chance(self) -> float:
        """By how much unrelated references match the sample better than they do most samples."""
        return _chance(self.cosines.max(axis=1))

    def own_chance(self, agreement: BandAgreement) -> float:
        """The same for what a mixture's other members leave to its least alike one."""
        return _chance(self._cosines(agreement.own.sample))

    def remainder_cosines(self, agreement: BandAgreement) -> np.ndarray:
        """Of each reference with the bands that a set leaves unexplained."""
        measured, explained = agreement.measured, agreement.explained
        height = (measured - explained - np.abs(explained)).max(initial=0)
        left = clear_of(explained, measured - explained, height)
        return self._cosines(self.sample.axis.evened(left[None], self.sample.noise)[0])

    def _cosines(self, curve: np.ndarray) -> np.ndarray:
        return self.table.cosines(curve[None], self._lengths)[:, 0]


def _chance(cosines: np.ndarray) -> float:
    rank = max(LEAST_RANK, round(CHANCE_SHARE * len(cosines)))
    if rank >= len(cosines):
        return 0.0
    return float(np.sort(cosines)[-1 - rank] - USUAL_CHANCE) * min(1.0, len(cosines) / FULL_COHORT)
