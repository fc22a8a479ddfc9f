"""The steps that changes are made of. Each writes nothing if the library is already so."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Any, Literal, get_args

from sqlite_utils import Database

from refdb.library.rows import COLUMNS, Row, table_row
from refdb.names import name_key, storable
from refdb.starter.tables import starter_digest, starter_entries

Supplier = Literal["starter", "user", "dock"]
"""Who may replace a spectrum. Between spectra of one origin, the earlier supplier's is used."""
Mark = Literal["blank", "watched"]
MARKS: tuple[Mark, ...] = get_args(Mark)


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


def add_names(db: Database, id_: int, names: Iterable[str], *, from_starter: bool = False) -> None:
    """A name that another substance has stays with that one."""
    db.conn.executemany(
        """INSERT INTO names (key, name, substance, from_starter) VALUES (?, ?, ?, ?)
        ON CONFLICT (key) DO UPDATE SET from_starter = 1
        WHERE substance = excluded.substance AND excluded.from_starter > from_starter""",
        [(name_key(name), name, id_, from_starter) for name in names],
    )


def update(db: Database, id_: int, **fields: Any) -> None:
    for column, value in fields.items():
        sql = f"UPDATE substances SET {column} = :value WHERE id = :id AND {column} IS NOT :value"
        db.execute(sql, {"id": id_, "value": value})


def describe(db: Database, id_: int, **fields: str) -> None:
    """Fill in the fields that are still empty."""
    for column, value in fields.items():
        if value:
            sql = f"UPDATE substances SET {column} = ? WHERE id = ? AND {column} = ''"
            db.execute(sql, [storable(value), id_])


def rename(db: Database, id_: int, name: str) -> None:
    """The old name is forgotten, unless it came from the starter tables and so is a synonym."""
    old_key = name_key(db.table("substances").get(id_)["name"])
    if old_key != name_key(name):
        db.execute("DELETE FROM names WHERE key = ? AND NOT from_starter", [old_key])
    update(db, id_, name=name)
    add_names(db, id_, [name])


def move_references(db: Database, id_: int, target: int) -> None:
    """Give the user's spectra of one substance to another, with the user's marks."""
    row = db.table("substances").get(id_)
    sql = "UPDATE spectra SET substance = ? WHERE substance = ? AND supplier = 'user'"
    db.execute(sql, [target, id_])
    update(db, target, **{mark: True for mark in MARKS if row[mark]})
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
    entries = {entry.name: entry for entry in starter_entries()}
    db.execute("DELETE FROM spectra WHERE supplier = 'starter'")
    db.execute("DELETE FROM names WHERE from_starter")
    ids = {}
    sql = "SELECT id, name, starter_name FROM substances WHERE starter_name NOT NULL"
    for id_, name, starter_name in db.execute(sql).fetchall():
        add_names(db, id_, [name])
        if starter_name in entries:
            ids[starter_name] = id_
    for entry in entries.values():
        tables = [table for table in entry.tables if (entry.name, table.source) not in removed]
        names = (entry.name, *entry.synonyms)
        if tables and entry.name not in ids:  # new here, unless the user has it already
            known = (find(db, name) for name in names)
            free = (id_ for id_ in known if id_ and id_ not in ids.values())
            ids[entry.name] = next(free, None) or create(db, entry.name)
        if id_ := ids.get(entry.name):
            update(db, id_, starter_name=entry.name, category=entry.category)
            update(db, id_, **({"cas": entry.cas} if entry.cas else {}))
            add_names(db, id_, names, from_starter=True)
            for table in tables:
                put(db, id_, table_row(table), "starter")
    prune(db)
    db.execute("UPDATE state SET starter_digest = ?", [starter_digest()])
