"""The steps that changes are made of. Each writes nothing if the library is already so."""

import json
from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import Any, Literal, get_args

from sqlite_utils import Database

from refdb.hazards import Hazards
from refdb.library.rows import COLUMNS, Row, row_digest
from refdb.names import name_key, storable

Supplier = Literal["starter", "user", "dock"]
"""Who may replace a spectrum. Between spectra of one origin, the earlier supplier's is used."""
Mark = Literal["blank", "watched"]
MARKS: tuple[Mark, ...] = get_args(Mark)
DESCRIBED = ("category", "cas", "family", "hazards", "container")
"""What is said of a substance, apart from its names, marks and spectra."""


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


def described(substance: object) -> dict[str, Any]:
    """The `DESCRIBED` fields of a substance or a starter entry."""
    return {field: getattr(substance, field) for field in DESCRIBED}


def own_fields(db: Database, id_: int) -> dict[str, Supplier]:
    """The fields that the starter tables leave alone, each with who set it."""
    return dict(db.execute("SELECT field, supplier FROM own_fields WHERE substance = ?", [id_]))


def describe(db: Database, id_: int, fields: Mapping[str, Any], supplier: Supplier) -> None:
    values = {field: _stored(value) for field, value in fields.items()}
    if values:
        columns, slots = ", ".join(values), ", ".join(f":{field}" for field in values)
        db.execute(
            f"""UPDATE substances SET ({columns}) = ({slots})
            WHERE id = :id AND ({columns}) IS NOT ({slots})""",
            values | {"id": id_},
        )
    for field in values if supplier != "starter" else ():
        db.execute(
            """INSERT INTO own_fields VALUES (?, ?, ?) ON CONFLICT (substance, field)
            DO UPDATE SET supplier = excluded.supplier WHERE supplier != excluded.supplier""",
            [id_, field, supplier],
        )


def fill_in(db: Database, id_: int, fields: Mapping[str, Any], supplier: Supplier) -> None:
    """Of fields that the user has not set, a file fills the empty ones and the dock sets any."""
    row, own = db.table("substances").get(id_), own_fields(db, id_)
    new = {
        field: value
        for field, value in fields.items()
        if value and own.get(field) != "user" and _stored(value) != row[field]
        if supplier == "dock" or not row[field]
    }
    describe(db, id_, new, supplier)


def forget_docks_fields(db: Database) -> bool:
    """Empty the fields that the dock set. Returns whether there were any."""
    rows = db.execute("SELECT substance, field FROM own_fields WHERE supplier = 'dock'").fetchall()
    for id_, field in rows:
        update(db, id_, **{field: False if field == "container" else ""})
    db.execute("DELETE FROM own_fields WHERE supplier = 'dock'")
    return bool(rows)


def _stored(value: str | int | Hazards | None) -> str | int:
    if isinstance(value, Hazards):
        return json.dumps(vars(value))
    return value if isinstance(value, int) else storable(value or "")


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
    own = [field for field, supplier in own_fields(db, id_).items() if supplier == "user"]
    describe(db, target, {field: row[field] for field in own}, "user")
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
    slot, digest = [id_, row["source"], row["origin"], supplier], row_digest(row)
    earlier = db.execute(
        """SELECT digest FROM spectra
        WHERE substance = ? AND source = ? AND origin = ? AND supplier = ?""",
        slot,
    ).fetchone()
    if earlier == (digest,):
        return Effect.UNCHANGED
    db.execute(
        f"""INSERT OR REPLACE INTO spectra (substance, supplier, digest, {", ".join(COLUMNS)})
        VALUES (?, ?, ?{", ?" * len(COLUMNS)})""",
        [id_, supplier, digest, *(row[column] for column in COLUMNS)],
    )
    return Effect.REPLACED if earlier else Effect.ADDED


def prune(db: Database) -> None:
    """Drop the substances that have no spectrum left."""
    db.execute("DELETE FROM substances WHERE id NOT IN (SELECT substance FROM spectra)")
