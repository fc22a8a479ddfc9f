"""The library: substances, their references, and every change that a user can make to them."""

import secrets
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from sqlite_utils import Database

from refdb.errors import RefdbError
from refdb.hazards import Hazards
from refdb.library import reads, schema, watching, writes
from refdb.library.checks import checked
from refdb.library.reads import Entry, Slot, Watches
from refdb.library.refresh import refresh_starter
from refdb.library.rows import reference_row
from refdb.library.writes import MARKS, Effect, Mark, Supplier
from refdb.names import clean_name, unknown_name
from refdb.read_only import is_read_only
from refdb.reference import Reference, Substance
from refdb.starter.tables import starter_digest


class Library:
    """One SQLite file, used from one thread.

    A substance may hold several spectra for one source. The best origin among them is used, so
    an enrollment supersedes an import, and an import the starter tables, without destroying them.
    """

    def __init__(self, db: Database, path: Path) -> None:
        self._db = db
        self._changing = False
        self._rows_undone = 0
        self.path = path

    @classmethod
    def open(cls, path: Path, *, starter: bool = True) -> Self:
        """Open the library, making or upgrading it. `starter` counts only for a new one."""
        with schema.explained(path):
            library = cls(schema.connect(path), path)
            try:
                library._bring_up_to_date(starter)
                if is_read_only(path):  # it was upgraded in memory, where a change would be lost
                    library._db.execute("PRAGMA query_only = ON")
            except BaseException:
                library.close()
                raise
        return library

    def close(self) -> None:
        self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def version(self) -> int:
        """Rises with every change."""
        return self._state("version")

    @property
    def identity(self) -> str:
        """Drawn anew at every change, so that two libraries which differ never share it."""
        return self._state("identity")

    @property
    def update_digest(self) -> str:
        """The SHA-256 of the last update from the dock, or nothing."""
        return self._state("update_digest")

    def __len__(self) -> int:
        with self.snapshot():
            return self._db.table("substances").count

    def __contains__(self, name: str) -> bool:
        return self.name_of(name) is not None

    def name_of(self, name: str) -> str | None:
        """The name shown for the substance with this name or synonym, if there is one."""
        sql = "SELECT name FROM substances WHERE id = ?"
        with schema.explained(self.path):
            row = self._db.execute(sql, [writes.find(self._db, name)]).fetchone()
        return row and row[0]

    def entries(self) -> list[Entry]:
        """Every substance without its spectra, by name."""
        with self.snapshot():
            return list(reads.entries(self._db))

    def substances(self) -> Iterator[Substance]:
        """Every substance by name, read as it is asked for."""
        with schema.explained(self.path):
            yield from reads.substances(self._db)

    def outlines(self) -> Iterator[tuple[Substance, dict[str, Slot]]]:
        """The same without their references, whose slots stand beside them by source."""
        with schema.explained(self.path):
            yield from reads.outlines(self._db)

    def reference(self, slot: Slot) -> Reference:
        """Ask within the `snapshot` that gave the slot."""
        with schema.explained(self.path):
            return reads.reference(self._db, slot)

    def get(self, name: str) -> Substance:
        """The substance with this name or synonym, in any case."""
        with self.snapshot():
            (substance,) = reads.substances(self._db, self._id(name))
        return substance

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Within this block, no other program's change is seen."""
        with schema.explained(self.path), self._db.atomic():
            yield

    @contextmanager
    def change(self, *, dry_run: bool = False) -> Iterator[None]:
        """Make all of the block's changes or none, as one step of the version.

        Within another change it is a part, which may fail while the rest goes on.
        """
        outermost, self._changing = not self._changing, True
        before = self._rows_changed()
        try:
            with schema.writing(self._db):
                yield
                if dry_run:
                    raise _Undo
                if outermost and self._rows_changed() != before:
                    sql = "UPDATE state SET version = version + 1, identity = ?"
                    self._db.execute(sql, [secrets.token_hex(16)])
        except BaseException as error:
            self._rows_undone += self._rows_changed() - before
            if outermost and isinstance(error, sqlite3.DatabaseError):
                raise schema.explain(error, self.path) from error
            if not isinstance(error, _Undo):
                raise
        finally:
            self._changing = not outermost

    def add(self, substance: Substance) -> dict[str, Effect]:
        """Add the user's references, to the substance of that name or synonym if there is one.

        A starter substance takes the user's spelling. Returns what happened under each source.
        """
        with self.change():
            return self._add(substance, "user")

    def replace_update(self, substances: Iterable[Substance], digest: str) -> None:
        """Put `substances` in the place of whatever the dock sent before."""
        with self.change():
            self._db.execute("DELETE FROM spectra WHERE supplier = 'dock'")
            self._db.execute("UPDATE substances SET blank_by_dock = 0, watched_by_dock = 0")
            if writes.forget_docks_fields(self._db) and self._state("starter_digest") is not None:
                refresh_starter(self._db)
            for substance in substances:
                self._add(substance, "dock")
            writes.prune(self._db)
            self._db.execute("UPDATE state SET update_digest = ?", [digest])

    def mark(self, name: str, mark: Mark, on: bool = True) -> None:
        """Make a substance a blank or put it on the watch list, or undo that."""
        with self.change():
            columns = [mark] if on else [mark, f"{mark}_by_dock"]
            id_ = self._id(name)
            writes.update(self._db, id_, **dict.fromkeys(columns, on))
            if mark == "watched":
                watching.exempt(self._db, id_, not on)

    def watch_category(self, category: str, on: bool = True) -> str:
        """Watch a category's substances, with those added later, or stop. Returns its spelling."""
        with self.change():
            return watching.watch_category(self._db, category, on)

    def watches(self) -> Watches:
        with self.snapshot():
            return reads.watches(self._db)

    @property
    def watch_advice(self) -> str:
        """For an upgraded library, how to watch what a new one does, until the user has chosen."""
        has_starter = self._state("starter_digest") is not None
        return watching.ADVICE if has_starter and not self._state("categories_chosen") else ""

    def describe(
        self,
        name: str,
        *,
        category: str | None = None,
        cas: str | None = None,
        family: str | None = None,
        hazards: Hazards | None = None,
        container: bool | None = None,
    ) -> None:
        """Set the fields that are given; "" or `Hazards()` empties one. Upgrades keep them."""
        given = zip(writes.DESCRIBED, (category, cas, family, hazards, container), strict=True)
        fields = {field: checked(field, value) for field, value in given if value is not None}
        with self.change():
            writes.describe(self._db, self._id(name), fields, "user")

    def users_fields(self) -> dict[str, list[str]]:
        """The fields that the user has set, by the substance's name."""
        with self.snapshot():
            return reads.users_fields(self._db)

    def restore_fields(self, name: str, fields: Mapping[str, Any]) -> None:
        """Set fields as an export of them has them, but for those that the user has set here."""
        with self.change():
            own = writes.own_fields(self._db, id_ := self._id(name))
            new = {key: value for key, value in fields.items() if own.get(key) != "user"}
            writes.describe(self._db, id_, new, "user")

    def rename(self, name: str, new_name: str) -> None:
        """Under a starter substance's name, the user's references move to it and supersede its."""
        new_name = clean_name(new_name)
        with self.change():
            id_, other = self._id(name), writes.find(self._db, new_name)
            if other is not None and other != id_:
                if self._is_users(other) or not self._is_users(id_):
                    raise RefdbError(f"{new_name!r} is taken: remove it, or choose another name")
                writes.move_references(self._db, id_, other)
                id_ = other
            writes.rename(self._db, id_, new_name)

    def remove(self, name: str, sources: Sequence[str] = (), *, keep_starter: bool = False) -> None:
        """Remove a substance, or its references under `sources`. An upgrade does not undo it."""
        with self.change():
            id_ = self._id(name)
            held = reads.slots(self._db, id_)
            if missing := [source for source in sources if source not in held]:
                raise RefdbError(
                    f"{name!r} has no reference under {missing[0]}: choose from {', '.join(held)}"
                )
            for source in sources or held:
                writes.remove(self._db, id_, source, keep_starter=keep_starter)
            writes.prune(self._db)

    def restore_starter(self) -> None:
        """Bring back the starter entries that were removed or left out."""
        with self.change():
            forgotten = self._db.execute("DELETE FROM removed_starters").rowcount
            if forgotten or self._state("starter_digest") is None:
                refresh_starter(self._db)

    def _bring_up_to_date(self, starter: bool) -> None:
        if schema.is_migrated(self._db) and not self._starter_is_stale():
            return
        with self.change():
            schema.migrate(self._db)
            if not self._db.table("state").count:
                stale = "" if starter else None
                self._db.table("state").insert(
                    {"version": 0, "identity": "", "starter_digest": stale}
                )
                watching.watch_defaults(self._db)
            if self._starter_is_stale():
                refresh_starter(self._db)

    def _rows_changed(self) -> int:
        return self._db.conn.total_changes - self._rows_undone

    def _starter_is_stale(self) -> bool:
        return self._state("starter_digest") not in (None, starter_digest())

    def _state(self, column: str) -> Any:
        with schema.explained(self.path):
            return self._db.execute(f"SELECT {column} FROM state").fetchone()[0]

    def _id(self, name: str) -> int:
        id_ = writes.find(self._db, name)
        if id_ is None:
            raise unknown_name(name, (row[0] for row in self._db.execute("SELECT name FROM names")))
        return id_

    def _is_users(self, id_: int) -> bool:
        sql = "SELECT 1 FROM spectra WHERE substance = ? AND supplier = 'user' AND origin != ?"
        return self._db.execute(sql, [id_, "modelled"]).fetchone() is not None

    def _add(self, substance: Substance, supplier: Supplier) -> dict[str, Effect]:
        name = clean_name(substance.name)
        synonyms = [clean_name(synonym) for synonym in substance.synonyms]
        references = substance.references.values()
        if not references:
            raise RefdbError(f"{name!r} has no reference: give it a spectrum")
        id_ = writes.find(self._db, name, *synonyms) or writes.create(self._db, name)
        is_users = self._is_users(id_)
        if not is_users and any(reference.origin != "modelled" for reference in references):
            writes.rename(self._db, id_, name)
        columns: list[str] = [mark for mark in MARKS if getattr(substance, mark)]
        if supplier == "dock":  # which may not silence the user's own substance
            columns = [f"{mark}_by_dock" for mark in columns if not (mark == "blank" and is_users)]
        writes.update(self._db, id_, **dict.fromkeys(columns, True))
        writes.add_names(self._db, id_, [name, *synonyms])
        writes.fill_in(self._db, id_, writes.described(substance), supplier)
        return {each.source: self._put(id_, each, supplier) for each in references}

    def _put(self, id_: int, reference: Reference, supplier: Supplier) -> Effect:
        effect = writes.put(self._db, id_, reference_row(reference), supplier)
        used, *others = reads.slots(self._db, id_)[reference.source]
        in_use = used.origin == reference.origin and used.supplier == supplier
        if not in_use and effect is not Effect.UNCHANGED:
            return Effect.OUTRANKED
        return Effect.SUPERSEDED if effect is Effect.ADDED and others else effect


class _Undo(Exception):
    """Rolls a dry run back."""
