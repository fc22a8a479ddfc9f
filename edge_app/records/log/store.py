"""Records in SQLite: what the device's log and the dock have in common."""

import sqlite3
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self, TypeVar

from sqlite_utils import Database, Migrations

from edge_app.errors import FringeidError
from edge_app.files import make_folder
from edge_app.records.log.filter import EVERYTHING, Filter, case_key
from edge_app.records.log.lock import alone_in
from edge_app.records.record import OTHER_COPY, LogEntry, Record, RecordError, unseal_body

T = TypeVar("T")
OnError = Callable[[RecordError], None]

BUSY_TIMEOUT_S = 20
PAGE_ROWS = 100
"""Long listings are read a page at a time: constant memory, and a writer never waits long."""
TRIGRAM = 3
"""The search index knows nothing shorter."""
DAMAGE_CODES = (
    *(sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB),
    *(sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CONSTRAINT),  # a schema that is no longer ours
)
LACKING_FEATURE = ("no such module", "no such tokenizer")
"""SQLite is too old, or was built without FTS5. The file is not at fault."""


class DamagedError(FringeidError):
    """SQLite cannot read the file."""


@dataclass(frozen=True)
class StoredRecord:
    """A stored record without its measurements."""

    seq: int
    """Its place in the order of storing."""
    counter: int
    hash: str
    body: bytes

    def entry(self) -> LogEntry:
        try:
            return unseal_body(self.hash, self.body)
        except RecordError as error:
            raise self.blame(error) from error

    def blame(self, error: RecordError) -> RecordError:
        return RecordError(f"scan {self.counter} cannot be used: {error}")


def readable(rows: Iterable[StoredRecord], on_error: OnError) -> Iterator[tuple[str, LogEntry]]:
    """Each row's hash and entry. A bad one does not stop the rest."""
    for row in rows:
        try:
            yield row.hash, row.entry()
        except RecordError as error:
            on_error(error)


class RecordStore:
    """One database file. Any thread may call any method."""

    def __init__(self, path: Path, migrations: Migrations) -> None:
        self.path = path
        self._migrations = migrations
        self._lock = threading.RLock()
        self._closing = ExitStack()
        make_folder(path.parent)
        with alone_in(path.parent):
            self._open()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._lock:
            self._closing.close()

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
        with self._lock, self._plain_errors():
            return self._db.execute(sql, parameters).fetchall()

    def holds(self, record_hash: str) -> bool:
        return bool(self.query("select 1 from records where hash = ?", [record_hash]))

    def count(self) -> int:
        return self.query("select count(*) from records")[0][0]

    def page(
        self, wanted: Filter, size: int, *, after: int | None = None, newest_first: bool = False
    ) -> list[StoredRecord]:
        """The rows that follow the `seq` `after`. The time does not grow with the store."""
        choice, values = _choose(wanted, after, newest_first)
        rows = self.rows_at(f"{choice} limit ?", [*values, size])
        return rows[::-1] if newest_first else rows

    def rows_at(self, choice: str, values: Sequence[Any]) -> list[StoredRecord]:
        """The rows whose `seq` the query `choice` gives, oldest first."""
        found = self.query(
            "select seq, counter, records.hash, cast(ifnull(body, '') as blob) "
            f"from records left join contents using (seq) where seq in ({choice}) order by seq",
            values,
        )
        return [StoredRecord(*row) for row in found]

    def rows(
        self, wanted: Filter = EVERYTHING, *, last: int | None = None
    ) -> Iterator[StoredRecord]:
        """Every wanted row, or the `last` so many, oldest first."""
        after = None
        if last:
            choice, values = _choose(wanted, None, newest_first=True)
            left_out = self.query(f"{choice} limit 1 offset ?", [*values, last])
            after = left_out[0][0] if left_out else None
        while page := self.page(wanted, PAGE_ROWS, after=after):
            yield from page
            after = page[-1].seq

    def each_record(
        self, rows: Iterable[StoredRecord], use: Callable[[Record], T], on_error: OnError
    ) -> Iterator[T]:
        """What `use` makes of each row's whole record. A bad one does not stop the rest."""
        for row in rows:
            try:
                yield use(self.record(row.seq))
            except RecordError as error:
                on_error(row.blame(error))

    def record(self, seq: int) -> Record:
        found = self.query(
            "select hash, cast(body as blob), cast(data as blob) from contents where seq = ?", [seq]
        )
        if not found:
            raise RecordError(f"it is missing; {OTHER_COPY}")
        return Record(*found[0])

    @contextmanager
    def writing(self) -> Iterator[Database]:
        """A transaction that is on the disk when the block ends."""
        with self._lock, self._plain_errors():
            try:
                self._db.execute("begin immediate")
                yield self._db
                self._db.commit()
            finally:
                self._db.rollback()

    def _insert(self, record: Record, entry: LogEntry) -> int | None:
        """Within `writing`: the new row's `seq`, or None if the record is already here."""
        if self.holds(record.hash):
            return None
        index = {"hash": record.hash, **index_of(entry)}
        seq = self._db.execute(
            f"insert into records ({', '.join(index)}) values (:{', :'.join(index)})", index
        ).lastrowid
        self._db.execute(
            "insert into contents values (?, ?, ?, ?)", [seq, record.hash, record.body, record.data]
        )
        return seq

    def _open(self) -> None:
        """Runs while no other process is opening a store in this folder."""
        self._connect()

    def _connect(self) -> None:
        with self._plain_errors():
            connection = self._new_connection()
            connection.text_factory = lambda text: text.decode(errors="replace")
            self._db = self._closing.enter_context(Database(connection, execute_plugins=False))
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def _new_connection(self) -> sqlite3.Connection:
        return sqlite3.connect(self.path, timeout=BUSY_TIMEOUT_S, check_same_thread=False)

    def _newest_version(self) -> int:
        with Database(memory=True, execute_plugins=False) as blank:
            return len(self._migrations.pending(blank))

    def _prepare(self) -> None:
        version = self._newest_version()
        ((found,),) = self.query("pragma user_version")
        if found > version:
            raise FringeidError(f"a newer fringeid wrote {self.path}: upgrade this one")
        if not found:
            self.query("pragma auto_vacuum = full")  # pruning gives the space back
        self.query("pragma journal_mode = wal")
        self.query("pragma synchronous = full")
        if found < version:
            with self.writing() as db:
                self._migrations.apply(db)

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            if str(error).startswith(LACKING_FEATURE):
                raise FringeidError("records need SQLite 3.34 with FTS5: upgrade it") from error
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code in DAMAGE_CODES or isinstance(error, UnicodeDecodeError):
                raise DamagedError(
                    f"{self.path} is damaged ({error}): restore it from a backup"
                ) from error
            raise FringeidError(
                f"cannot use {self.path} ({error}): check the free space, its permissions and "
                "that no other program holds it"
            ) from error


def index_of(entry: LogEntry) -> dict[str, Any]:
    """The columns of `records` that follow from an entry."""
    scan = entry.scan
    named = dict.fromkeys([*scan.names, *scan.verdict.alarms])
    text = " ".join([*named, scan.note, scan.operator, scan.case, entry.id])
    return {
        "id": entry.id,
        "device": entry.device,
        "chain": entry.chain,
        "counter": entry.counter,
        "previous": entry.previous,
        "time": utc_text(entry.time),
        "outcome": scan.outcome,
        "simulated": scan.simulated,
        "words": " ".join(_words(text)),
        "alarm": bool(scan.verdict.alarms),
        "case_number": case_key(scan.case),
    }


def utc_text(time: datetime) -> str:
    """A form that sorts as the times do."""
    return time.astimezone(UTC).isoformat(timespec="seconds")


def _words(text: str) -> list[str]:
    return "".join(c if c.isprintable() else " " for c in text).casefold().split()


def _choose(wanted: Filter, after: int | None, newest_first: bool) -> tuple[str, list[Any]]:
    """A query for the wanted `seq`s in order, and its values."""
    words = _words(wanted.text)
    phrases = ['"{}"'.format(word.replace('"', '""')) for word in words if len(word) >= TRIGRAM]
    source, seq = "records", "seq"
    if phrases:
        source, seq = "search cross join records on seq = search.rowid", "search.rowid"
    since, before = (time and utc_text(time) for time in (wanted.since, wanted.before))
    tests: list[tuple[str, Any]] = [
        (f"{seq} {'<' if newest_first else '>'} ?", after),
        (f"{seq} >= (select min(first) from days where day >= substr(?, 1, 10))", since),
        (f"{seq} <= (select max(last) from days where day < ?)", before),
        ("outcome = ?", wanted.outcome or None),
        ("device = ?", wanted.device or None),
        ("time >= ?", since),
        ("time < ?", before),
        ("simulated = ?", wanted.simulated),
        ("alarm = ?", wanted.alarm or None),
        ("case_number = ?", wanted.case or None),
        ("search match ?", " ".join(phrases) or None),
        *(("instr(records.words, ?)", word) for word in words if len(word) < TRIGRAM),
    ]
    tests = [(sql, value) for sql, value in tests if value is not None]
    where = " and ".join(sql for sql, _ in tests) or "true"
    order = f"{seq} desc" if newest_first else seq
    return f"select seq from {source} where {where} order by {order}", [v for _, v in tests]
