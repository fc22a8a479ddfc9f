"""Reading substances out of the library, one at a time."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, get_args

from sqlite_utils import Database

from refdb.hazards import Hazards
from refdb.library.rows import read_row, row_reference
from refdb.library.writes import Supplier
from refdb.names import name_key
from refdb.reference import Origin, Reference, Substance
from refdb.sources import SOURCES


@dataclass(frozen=True)
class Entry:
    """What a listing says of a substance: everything but its spectra."""

    name: str
    origins: Mapping[str, Origin]
    """Of the reference in use under each source."""
    blank: bool
    watched: bool
    synonyms: tuple[str, ...]
    category: str
    cas: str
    family: str = ""
    hazards: Hazards | None = None
    container: bool = False
    band_list_only: bool = False
    """A reference in use can suggest its name and never give it."""

    @property
    def origin(self) -> Origin:
        """The best among its references."""
        return min(self.origins.values(), key=get_args(Origin).index)

    def mentions(self, text: str) -> bool:
        """Whether each word of `text` is found in its names, category, family or CAS number."""
        fields = (self.name, *self.synonyms, self.category, self.family, self.cas)
        described = name_key(" ".join(fields))
        return all(word in described for word in name_key(text).split())


@dataclass(frozen=True)
class Watches:
    """The watch list, as it was set."""

    categories: tuple[str, ...]
    names: tuple[str, ...]
    """Watched by name, here or by the dock."""
    exempt: tuple[str, ...]
    """Taken off the list by name, though their category is watched."""


class Slot(NamedTuple):
    """Where a spectrum is stored, and all that is known of it without reading it."""

    id: int
    origin: Origin
    supplier: Supplier
    band_list_only: bool
    digest: bytes
    """Of all that its reference is made from."""


def slots(db: Database, id_: int) -> dict[str, list[Slot]]:
    """A substance's spectra under each source that has any, the one in use first."""
    found: dict[str, list[Slot]] = {}
    for _, source, slot in _ranked(db, id_):
        found.setdefault(source, []).append(slot)
    return found


def entries(db: Database) -> Iterator[Entry]:
    for fields, used in _outlines(db):
        origins = {source: slot.origin for source, slot in used.items()}
        listed = any(slot.band_list_only for slot in used.values())
        yield Entry(origins=origins, band_list_only=listed, **fields)


def substances(db: Database, only: int | None = None) -> Iterator[Substance]:
    for fields, used in _outlines(db, only):
        references = {source: reference(db, slot) for source, slot in used.items()}
        yield Substance(references=references, **fields)


def outlines(db: Database) -> Iterator[tuple[Substance, dict[str, Slot]]]:
    for fields, used in _outlines(db):
        yield Substance(references={}, **fields), used


def reference(db: Database, slot: Slot) -> Reference:
    return row_reference(read_row(db, slot.id))


def watched_categories(db: Database) -> tuple[str, ...]:
    return tuple(key for (key,) in db.execute("SELECT key FROM watched_categories ORDER BY key"))


def watches(db: Database) -> Watches:
    def names(where: str) -> tuple[str, ...]:
        sql = f"SELECT name FROM substances WHERE {where} ORDER BY name COLLATE NOCASE"
        return tuple(name for (name,) in db.execute(sql))

    marked = "(watched OR watched_by_dock)"
    return Watches(watched_categories(db), names(marked), names(f"exempt AND NOT {marked}"))


def users_fields(db: Database) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name, field in db.execute(
        """SELECT name, field FROM own_fields JOIN substances ON id = substance
        WHERE supplier = 'user' ORDER BY name, field"""
    ):
        found.setdefault(name, []).append(field)
    return found


def _place(column: str, values: Iterable[str]) -> str:
    """SQL for the place of a column's value among these constants."""
    cases = " ".join(f"WHEN '{value}' THEN {place}" for place, value in enumerate(values))
    return f"CASE {column} {cases} END"


_PRECEDENCE = ", ".join(
    map(_place, ("source", "origin", "supplier"), (SOURCES, get_args(Origin), get_args(Supplier)))
)


def _ranked(db: Database, only: int | None) -> Iterator[tuple[int, str, Slot]]:
    """With its substance and source, each spectrum before those that it supersedes."""
    rows = db.execute(
        f"""SELECT substance, source, {", ".join(Slot._fields)} FROM spectra
        {"WHERE substance = :only" if only else ""} ORDER BY substance, {_PRECEDENCE}""",
        {"only": only},
    )
    return ((row[0], row[1], Slot(*row[2:])) for row in rows)


def _outlines(
    db: Database, only: int | None = None
) -> Iterator[tuple[dict[str, Any], dict[str, Slot]]]:
    """Each substance's fields, and the spectrum in use under each source."""
    categories, category_key = watched_categories(db), cache(name_key)
    rows = db.execute(
        f"""SELECT id, name, blank OR blank_by_dock, watched OR watched_by_dock, exempt,
            category, cas, family, hazards, container,
            (SELECT nullif(json_group_array(names.name), '[]') FROM names
            WHERE substance = id AND names.name != substances.name)
        FROM substances {"WHERE id = :only" if only else ""} ORDER BY name COLLATE NOCASE, id""",
        {"only": only},
    )
    # Read while that query is open, so that both see the same library.
    used: dict[int, dict[str, Slot]] = {}
    for id_, source, slot in _ranked(db, only):
        used.setdefault(id_, {}).setdefault(source, slot)
    for id_, name, blank, watched, exempt, category, cas, family, hazards, container, names in rows:
        others = json.loads(names) if names else ()
        fields = {
            "name": name,
            "blank": bool(blank),
            "watched": bool(watched) or (not exempt and category_key(category) in categories),
            "synonyms": tuple(sorted(each for each in others if name_key(each) != name_key(name))),
            "category": category,
            "cas": cas,
            "family": family,
            "hazards": Hazards.from_fields(json.loads(hazards)) if hazards else None,
            "container": bool(container),
        }
        yield fields, used.pop(id_, {})
