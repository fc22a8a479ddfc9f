"""The library's tables, and opening a file as a library."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlite_utils import Database, Migrations

from refdb.errors import RefdbError
from refdb.library.rows import read_row, row_digest
from refdb.read_only import copy_in_memory, is_read_only

APPLICATION_ID = int.from_bytes(b"fidL")
SCHEMA_VERSION = 3
"""The number of migrations below."""
BUSY_TIMEOUT_S = 30.0
"""How long a change waits for another program's: long enough for a large import."""

migrations = Migrations("library")


@migrations()
def create_tables(db: Database) -> None:
    db.execute(
        """CREATE TABLE state (
            version INTEGER NOT NULL,
            identity TEXT NOT NULL,
            starter_digest TEXT,  -- NULL in a library that does without the starter tables
            update_digest TEXT NOT NULL DEFAULT ''
        )"""
    )
    db.execute(
        """CREATE TABLE substances (
            id INTEGER PRIMARY KEY,
            name TEXT NOT NULL,
            starter_name TEXT UNIQUE,
            category TEXT NOT NULL DEFAULT '',
            cas TEXT NOT NULL DEFAULT '',
            blank INTEGER NOT NULL DEFAULT 0,
            blank_by_dock INTEGER NOT NULL DEFAULT 0,
            watched INTEGER NOT NULL DEFAULT 0,
            watched_by_dock INTEGER NOT NULL DEFAULT 0
        )"""
    )
    db.execute(
        """CREATE TABLE names (
            key TEXT PRIMARY KEY,
            name TEXT NOT NULL,
            from_starter INTEGER NOT NULL,
            substance INTEGER NOT NULL REFERENCES substances ON DELETE CASCADE
        )"""
    )
    db.execute("CREATE INDEX names_by_substance ON names (substance)")
    db.execute(
        """CREATE TABLE spectra (
            id INTEGER PRIMARY KEY,
            substance INTEGER NOT NULL REFERENCES substances ON DELETE CASCADE,
            source TEXT NOT NULL,
            origin TEXT NOT NULL,
            supplier TEXT NOT NULL,
            credit TEXT NOT NULL,
            solvent TEXT NOT NULL,
            low_cm1 REAL NOT NULL,
            high_cm1 REAL NOT NULL,
            window_path_cm REAL,
            -- Arrays of little-endian doubles. A modelled spectrum has only its bands.
            bands BLOB, wavenumber_cm1 BLOB, intensity BLOB, noise BLOB, window BLOB,
            UNIQUE (substance, source, origin, supplier)
        )"""
    )
    db.execute(
        """CREATE TABLE removed_starters (
            starter_name TEXT NOT NULL,
            source TEXT NOT NULL,
            PRIMARY KEY (starter_name, source)
        )"""
    )


@migrations()
def add_families_hazards_and_watched_categories(db: Database) -> None:
    for table, column in (
        ("substances", "family TEXT NOT NULL DEFAULT ''"),
        ("substances", "hazards TEXT NOT NULL DEFAULT ''"),  # JSON, or nothing
        ("substances", "container INTEGER NOT NULL DEFAULT 0"),
        ("substances", "exempt INTEGER NOT NULL DEFAULT 0"),  # from its category's watch
        ("spectra", "band_list_only INTEGER NOT NULL DEFAULT 0"),
        ("spectra", "spread TEXT"),  # JSON
        ("state", "categories_chosen INTEGER NOT NULL DEFAULT 0"),
    ):
        db.execute(f"ALTER TABLE {table} ADD COLUMN {column}")
    db.execute("CREATE TABLE watched_categories (key TEXT PRIMARY KEY)")
    db.execute(
        """CREATE TABLE own_fields (  -- set by the user or the dock, so upgrades leave it
            substance INTEGER NOT NULL REFERENCES substances ON DELETE CASCADE,
            field TEXT NOT NULL,
            supplier TEXT NOT NULL DEFAULT 'user',
            PRIMARY KEY (substance, field)
        )"""
    )
    db.execute(
        """INSERT INTO own_fields (substance, field)
        SELECT id, 'category' FROM substances WHERE category != '' AND starter_name IS NULL
        UNION SELECT id, 'cas' FROM substances WHERE cas != ''
            AND id IN (SELECT substance FROM spectra WHERE supplier = 'user')"""
    )


@migrations()
def add_digests_of_spectra(db: Database) -> None:
    db.execute("ALTER TABLE spectra ADD COLUMN digest BLOB")
    for (id_,) in db.execute("SELECT id FROM spectra").fetchall():
        digest = row_digest(read_row(db, id_))
        db.execute("UPDATE spectra SET digest = ? WHERE id = ?", [digest, id_])
    # In the table these columns lie behind the arrays, which would have to be read to reach them.
    db.execute(
        """CREATE INDEX spectra_in_outline
        ON spectra (substance, source, origin, supplier, band_list_only, digest)"""
    )


def connect(path: Path) -> Database:
    """Open `path`, refusing a database that is not a library which this version knows."""
    if is_read_only(path):
        connection = copy_in_memory(path)
    else:
        connection = sqlite3.connect(path, timeout=BUSY_TIMEOUT_S)
    db = Database(connection, execute_plugins=False)
    try:
        application_id, version, tables = db.execute(
            """SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)
            FROM pragma_application_id, pragma_user_version"""
        ).fetchone()
        if tables and application_id != APPLICATION_ID:
            raise RefdbError(f"{path} is another program's database: move it away")
        if version > SCHEMA_VERSION:
            raise RefdbError(f"{path} was written by a newer fringeid: upgrade this one")
        if not tables:
            _enable_wal(db)
        db.execute("PRAGMA foreign_keys = ON")
        db.execute("PRAGMA synchronous = FULL")
    except BaseException:
        db.close()
        raise
    return db


def is_migrated(db: Database) -> bool:
    return db.execute("PRAGMA user_version").fetchone()[0] == SCHEMA_VERSION


def migrate(db: Database) -> None:
    migrations.apply(db)
    db.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")


@contextmanager
def writing(db: Database) -> Iterator[None]:
    """A transaction that holds the write lock from its start, so that what it reads stays true."""
    with db.atomic():
        db.execute(f"PRAGMA application_id = {APPLICATION_ID}")  # any write takes the lock
        yield


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        raise explain(error, path) from error


def explain(error: sqlite3.DatabaseError, path: Path) -> RefdbError:
    """SQLite's error as one that says what to do."""
    kind = getattr(error, "sqlite_errorname", "")
    if kind.startswith("SQLITE_BUSY"):
        remedy = "wait for the other program that is changing it"
    elif kind.startswith(("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANT", "SQLITE_READONLY")):
        remedy = "check its folder's permissions and the free space"
    else:
        remedy = "move it away, and import an export of it into the new one"
    return RefdbError(f"cannot use the library {path} ({error}): {remedy}")


def _enable_wal(db: Database) -> None:
    """With a write-ahead log, a scan can read the library while an import writes it."""
    deadline = time.monotonic() + BUSY_TIMEOUT_S
    while True:
        try:
            db.enable_wal()
            return
        except sqlite3.OperationalError as error:
            # SQLite does not wait here by itself when two programs make the same new library.
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
