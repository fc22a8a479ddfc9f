"""The library's references in one observation's channels, each with its tolerance."""

from dataclasses import dataclass

import numpy as np

from edge_app.analysis.prepared import ORIGINS, Shelf
from edge_app.analysis.tolerance import OTHER_FINGERPRINT, errors_of, tolerance_of
from edge_app.analysis.variation import Curves, covariance, in_fingerprint, reference_curves
from refdb.reference import Origin

_KEPT_COVARIANCES = 8  # enough for the sets being grown; each is half a megabyte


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

    @property
    def is_foreign_raman(self) -> bool:
        return self.raman and self.origin != "enrolled"


class Entries:
    """Each is made when it is first asked for, over the channels to `keep` and in this `unit`."""

    def __init__(self, shelf: Shelf, keep: slice, unit: float) -> None:
        self._shelf, self._channels, self._keep, self._unit = shelf, shelf.channels, keep, unit
        self._entries: dict[int, Entry | None] = {}
        self._covariances: dict[int, np.ndarray] = {}

    def get(self, substance: int) -> Entry | None:
        if substance not in self._entries:
            self._entries[substance] = self._entry(substance)
        return self._entries[substance]

    def covariances(self, entry: Entry) -> np.ndarray:
        """Four: of the reference's own errors, and of each part of its `Tolerance`."""
        if entry.substance not in self._covariances:
            if len(self._covariances) == _KEPT_COVARIANCES:
                del self._covariances[next(iter(self._covariances))]
            self._covariances[entry.substance] = self._covariances_of(entry)
        return self._covariances[entry.substance]

    def other_fingerprint(self, entry: Entry) -> np.ndarray:
        """The covariance of a near relative's departure from the reference's bands."""
        curves = in_fingerprint(self.curves(entry), self._channels)
        return covariance(OTHER_FINGERPRINT, curves, self._channels, self._keep)

    def curves(self, entry: Entry) -> Curves:
        row = self._shelf.row(entry.substance)
        assert row is not None
        return reference_curves(row, self._channels)

    def _entry(self, substance: int) -> Entry | None:
        if (row := self._shelf.row(substance)) is None:
            return None
        place = np.arange(self._keep.start, self._keep.stop)
        covered = (row["first"] <= place) & (place < row["stop"])
        if not covered.any():
            return None
        shape, level = row["shape"][self._keep].astype(float), float(row["scale"]) / self._unit
        return Entry(substance, ORIGINS[row["origin"]], bool(row["raman"]), shape, covered, level)

    def _covariances_of(self, entry: Entry) -> np.ndarray:
        curves = self.curves(entry)
        own = errors_of(entry.origin, raman=entry.raman)
        tolerance = tolerance_of(entry.origin, raman=entry.raman)
        parts = own, tolerance.setting, tolerance.places, tolerance.heights
        return np.array([covariance(terms, curves, self._channels, self._keep) for terms in parts])
