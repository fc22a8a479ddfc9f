"""The steps that changes are made of. Each writes nothing if the library is already so."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Any, Literal

from sqlite_utils import Database

from refdb.library.rows import COLUMNS, Row, table_row
from refdb.names import name_key
from refdb.starter.tables import starter_digest, starter_entries

Supplier = Literal["starter", "user", "dock"]
"""Who may replace a spectrum. Between spectra of one origin, the earlier supplier's is used."""


class Effect(StrEnum):
    """What adding a reference did."""

    ADDED = "added"
    SUPERSEDED = "superseded"
    """It is used instead of one from the starter tables, the dock or a file, which is kept."""
    REPLACED = "replaced"
    UNCHANGED = "unchanged"
    OUTRANKED = "outranked"
    """It is stored, but a reference of a better origin is used."""


def find(db: Database, *names: str) -> int | None:
    """The id of the substance known by the first of `names` that is known."""
    for name in names:
        row = db.execute("SELECT substance FROM names WHERE key = ?", [name_key(name)]).fetchone()
        if row:
            return row[0]
    return None


def create(db: Database, name: str) -> int:
    (id_,) = db.execute("SELECT coalesce(max(id), 0) + 1 FROM substances").fetchone()
    db.execute("INSERT INTO substances (id, name) VALUES (?, ?)", [id_, name])
    add_names(db, id_, [name])
    return id_


def add_names(db: Database, id_: int, names: Iterable[str]) -> None:
    """A name that another substance has stays with that one."""
    rows = [(name_key(name), name, id_) for name in names]
    db.conn.executemany("INSERT OR IGNORE INTO names VALUES (?, ?, ?)", rows)


def update(db: Database, id_: int, **fields: Any) -> None:
    for column, value in fields.items():
        sql = f"UPDATE substances SET {column} = :value WHERE id = :id AND {column} IS NOT :value"
        db.execute(sql, {"id": id_, "value": value})


def describe(db: Database, id_: int, **fields: str) -> None:
    """Fill in the fields that are still empty."""
    for column, value in fields.items():
        if value:
            sql = f"UPDATE substances SET {column} = ? WHERE id = ? AND {column} = ''"
            db.execute(sql, [value, id_])


def rename(db: Database, id_: int, name: str) -> None:
    """The old name is forgotten, unless it came from the starter tables and so is a synonym."""
    row = db.table("substances").get(id_)
    if row["starter_name"] is None and name_key(row["name"]) != name_key(name):
        db.execute("DELETE FROM names WHERE key = ?", [name_key(row["name"])])
    update(db, id_, name=name)
    add_names(db, id_, [name])


def move_references(db: Database, id_: int, target: int) -> None:
    """Give the user's spectra of one substance to another, with the user's marks."""
    row = db.table("substances").get(id_)
    sql = "UPDATE spectra SET substance = ? WHERE substance = ? AND supplier = 'user'"
    db.execute(sql, [target, id_])
    update(db, target, **{mark: True for mark in ("blank", "watched") if row[mark]})
    update(db, id_, blank=False)
    prune(db)


def remove(db: Database, id_: int, source: str, *, keep_starter: bool) -> None:
    where = "substance = :id AND source = :source"
    values = {"id": id_, "source": source}
    if keep_starter:
        where += " AND supplier != 'starter'"
    db.execute(
        f"""INSERT OR IGNORE INTO removed_starters SELECT starter_name, source
        FROM spectra JOIN substances ON substances.id = substance
        WHERE {where} AND supplier = 'starter'""",
        values,
    )
    db.execute(f"DELETE FROM spectra WHERE {where}", values)


def put(db: Database, id_: int, row: Row, supplier: Supplier) -> Effect:
    """Store a spectrum in place of the supplier's earlier one of that source and origin."""
    slot = [id_, row["source"], row["origin"], supplier]
    values = tuple(row[column] for column in COLUMNS)
    earlier = db.execute(
        f"""SELECT {", ".join(COLUMNS)} FROM spectra
        WHERE substance = ? AND source = ? AND origin = ? AND supplier = ?""",
        slot,
    ).fetchone()
    if earlier == values:
        return Effect.UNCHANGED
    db.execute(
        f"""INSERT OR REPLACE INTO spectra (substance, supplier, {", ".join(COLUMNS)})
        VALUES (?, ?{", ?" * len(COLUMNS)})""",
        [id_, supplier, *values],
    )
    return Effect.REPLACED if earlier else Effect.ADDED


def prune(db: Database) -> None:
    """Drop the substances that have no spectrum left."""
    db.execute("DELETE FROM substances WHERE id NOT IN (SELECT substance FROM spectra)")


def refresh_starter(db: Database) -> None:
    """Bring the starter entries up to the package's, but for those that the user removed."""
    removed = set(db.execute("SELECT starter_name, source FROM removed_starters"))
    ids = dict(db.execute("SELECT starter_name, id FROM substances WHERE starter_name NOT NULL"))
    taken = set(ids.values())
    db.execute("DELETE FROM spectra WHERE supplier = 'starter'")
    for entry in starter_entries():
        tables = [table for table in entry.tables if (entry.name, table.source) not in removed]
        if not tables:
            continue
        id_ = ids.get(entry.name) or _adopt(db, entry.name, entry.synonyms, taken)
        taken.add(id_)
        update(db, id_, starter_name=entry.name, category=entry.category, cas=entry.cas)
        add_names(db, id_, (entry.name, *entry.synonyms))
        for table in tables:
            put(db, id_, table_row(table), "starter")
    prune(db)
    db.execute("UPDATE state SET starter_digest = ?", [starter_digest()])


def _adopt(db: Database, name: str, synonyms: Iterable[str], taken: set[int]) -> int:
    """The substance for a new starter entry: the user's, if they have it under any of its names."""
    if (id_ := find(db, name)) and id_ in taken:  # it was another entry's synonym until now
        db.execute("DELETE FROM names WHERE key = ?", [name_key(name)])
    known = (find(db, spelling) for spelling in (name, *synonyms))
    return next((id_ for id_ in known if id_ and id_ not in taken), None) or create(db, name)
