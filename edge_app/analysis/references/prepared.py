"""The whole library matched to one instrument: a compact table for each source."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np

from edge_app.analysis.references.channels import Channels, DeskOptics
from edge_app.analysis.references.detail import detail_of
from edge_app.analysis.references.peaks import DETAIL_AXIS, ChannelPeaks, EvenedTable
from edge_app.analysis.references.templates import MIN_CHANNELS, TemplateMaker
from edge_app.analysis.verdict import Facts
from edge_app.chain.spectrum import Optics
from refdb.names import name_key
from refdb.reference import Origin, Reference, Substance
from refdb.sources import SOURCES, excites_raman

ORIGINS: tuple[Origin, ...] = get_args(Origin)
SOLVENT = "water"
"""It is allowed for as a container is: what matters is what it holds."""


@dataclass(frozen=True, eq=False)
class TemplateTable:
    """One source's references: a row for each, with the fields of a `Template`, the number of
    its `substance` (ascending) and of its `origin`, and whether it is `band_list_only`.

    For files there is also its `detail`, which peaks at 1 and is NaN where it is unknown.
    """

    channels: Channels
    rows: np.ndarray

    @cached_property
    def substances(self) -> np.ndarray:
        return self.rows["substance"].astype(np.intp)

    @cached_property
    def peaks(self) -> Mapping[bool, ChannelPeaks]:
        """By whether they are Raman bands."""
        return {raman: ChannelPeaks(self.channels, raman=raman) for raman in (True, False)}

    @cached_property
    def evened_detail(self) -> EvenedTable:
        """Of the substances that have detail."""
        detail = self.rows["detail"].astype(np.float32)
        known = ~np.isnan(detail)
        has = known.any(axis=1)
        evened = DETAIL_AXIS.evened(np.nan_to_num(detail[has]))
        return EvenedTable(self.substances[has], evened, known[has].astype(np.float32))

    @cached_property
    def evened_bands(self) -> EvenedTable:
        """Of the Raman references, in the channels."""
        peaks, kind = self.peaks[True], self.rows["raman"]
        place = np.flatnonzero(peaks.used)
        first, stop = (self.rows[end][kind, None] for end in ("first", "stop"))
        covered = ((first <= place) & (place < stop)).astype(np.float32)
        bands = self.rows["shape"][kind] @ peaks.band_pass.astype(np.float32)
        return EvenedTable(self.substances[kind], peaks.axis.evened(bands * covered), covered)

    def holds(self, substances: Iterable[int]) -> np.ndarray:
        """True for the rows of these few `substances`."""
        found = np.zeros(len(self.rows), bool)
        for substance in substances:
            found |= self.substances == substance
        return found

    def row(self, substance: int) -> np.void | None:
        place = int(self.substances.searchsorted(substance))
        found = place < len(self.rows) and self.substances[place] == substance
        return self.rows[place] if found else None


@dataclass(frozen=True, eq=False)
class PreparedLibrary:
    """Substances go by their number, which is their place in `names`."""

    optics: Optics
    names: tuple[str, ...]
    blanks: tuple[int, ...]
    watched: frozenset[int]
    templates: Mapping[str, TemplateTable]
    version: int | None
    facts: tuple[Facts, ...]
    containers: tuple[int, ...]
    """What a sample may be in: containers and the solvent."""


class RowMaker:
    """Matches references to one instrument."""

    def __init__(self, optics: Optics) -> None:
        self.optics = optics
        self.channels = {source: Channels(optics, source) for source in SOURCES}
        self.types = {source: _row_type(channels) for source, channels in self.channels.items()}
        self._makers = {
            source: TemplateMaker(channels)
            for source, channels in self.channels.items()
            if len(channels) >= MIN_CHANNELS
        }

    def row(self, reference: Reference, *, blank: bool) -> np.ndarray | None:
        """A row of a `TemplateTable`, but for its substance. None if it shows nothing here."""
        maker = self._makers.get(reference.source)
        template = maker.template(reference, whole=blank) if maker else None
        if template is None:
            return None
        row = np.zeros((), self.types[reference.source])
        for name, value in vars(template).items():
            row[name] = value
        row["origin"] = ORIGINS.index(reference.origin)
        row["band_list_only"] = reference.band_list_only
        if row["detail"].size:
            row["detail"] = _detail(reference) if template.raman or blank else np.nan
        return row


def prepare_library(
    substances: Iterable[Substance],
    optics: Optics,
    version: int | None = None,
    maker: RowMaker | None = None,
) -> PreparedLibrary:
    """Match every reference to `optics`. The substances are read once and not kept."""
    maker = maker or RowMaker(optics)

    def rows_of(substance: Substance) -> dict[str, np.ndarray | None]:
        references = substance.references.items()
        return {source: maker.row(each, blank=substance.blank) for source, each in references}

    return assemble_library(((each, rows_of(each)) for each in substances), maker, version)


def assemble_library(
    entries: Iterable[tuple[Substance, Mapping[str, np.ndarray | None]]],
    maker: RowMaker,
    version: int | None,
) -> PreparedLibrary:
    """From substances, each with what `maker` gives for its reference under each source."""
    tables = {source: bytearray() for source in SOURCES}
    names, facts, blanks, containers, watched = [], [], [], [], set()
    for number, (substance, rows) in enumerate(entries):
        names.append(substance.name)
        facts.append(Facts(substance.category, substance.cas, substance.family, substance.hazards))
        if substance.blank:
            blanks.append(number)
        elif substance.container or name_key(substance.name) == SOLVENT:
            containers.append(number)
        if substance.watched:
            watched.add(number)
        for source, row in rows.items():
            if row is not None:
                row["substance"] = number
                tables[source] += row.tobytes()
    templates = {
        source: TemplateTable(maker.channels[source], np.frombuffer(table, maker.types[source]))
        for source, table in tables.items()
    }
    return PreparedLibrary(
        maker.optics,
        tuple(names),
        tuple(blanks),
        frozenset(watched),
        templates,
        version,
        tuple(facts),
        tuple(containers),
    )


def _detail(reference: Reference) -> np.ndarray | float:
    detail = detail_of(reference.wavenumber_cm1, reference.intensity)
    if detail is None:
        return np.nan
    noise = detail.noise * (reference.origin != "modelled")
    heights = (detail.bands - detail.bands.clip(-noise / 2, noise / 2))[::2]
    return heights / np.nanmax(heights)


def _row_type(channels: Channels) -> np.dtype:
    has_detail = isinstance(channels.optics, DeskOptics) and excites_raman(channels.source)
    curves = [(name, "<f4", (len(channels),)) for name in ("shape", "noise", "unsure")]
    curves.append(("detail", "<f2", (len(DETAIL_AXIS.place_cm1) * has_detail,)))
    numbers = [("scale", "<f8"), ("substance", "<i4"), ("first", "<i4"), ("stop", "<i4")]
    marks = [("origin", "u1"), ("raman", "?"), ("band_list_only", "?")]
    return np.dtype([*numbers, *marks, *curves], align=True)
