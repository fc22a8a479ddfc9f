"""The library made ready for one instrument, and kept on disk so that a start is quick.

Each template is filed under a digest of the stored reference that it was made from. After a change
only the references with new digests are read and prepared, and no template outlives its reference.
"""

import contextlib
import hashlib
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge_app import __version__
from edge_app.analysis import references
from edge_app.analysis.references.channels import Channels
from edge_app.analysis.references.prepared import (
    PreparedLibrary,
    RowMaker,
    TemplateTable,
    assemble_library,
)
from edge_app.analysis.verdict import Facts
from edge_app.chain import smoothing
from edge_app.chain.corrections import leak
from edge_app.chain.spectrum import Optics
from edge_app.files import replacing
from edge_app.home.folder import Home
from edge_app.values import plain, reader
from refdb import bands
from refdb.library import Library, rows
from refdb.library.reads import Slot
from refdb.reference import Substance
from refdb.sources import SOURCES

KEPT_CACHES = 3
"""The instrument's, the one for spectrum files, and one more window's."""

_KEY = np.dtype("V33")  # a reference's digest, and whether it is a blank's
_DAMAGE = (OSError, zipfile.BadZipFile, ValueError, KeyError, EOFError, TypeError)


@dataclass(frozen=True)
class _Index:
    """What a cache holds beside the tables of templates."""

    names: tuple[str, ...]
    facts: tuple[Facts, ...]
    """Each only once, since most of a large library shares a few."""
    facts_of: tuple[int, ...]
    """Each substance's place in `facts`."""
    blanks: tuple[int, ...]
    containers: tuple[int, ...]
    watched: tuple[int, ...]
    version: int | None


class _Shelf:
    """One source's templates by their keys: those of the last cache, and those now in use."""

    def __init__(self, library: Library, maker: RowMaker, source: str, path: Path) -> None:
        self._library, self._maker = library, maker
        self._shown: list[bytes] = []
        self._empty: list[bytes] = []
        self._places: dict[bytes, int] = {}
        self._rows = np.zeros(0, maker.types[source])
        with contextlib.suppress(*_DAMAGE), path.open("rb") as file, np.load(file) as stored:
            keys, self._rows = stored[f"keys-{source}"].tolist(), stored[source]
            self._places = {key: place for place, key in enumerate(keys)}

    def row(self, slot: Slot, *, blank: bool) -> np.ndarray | None:
        key = slot.digest + bytes([blank])
        if (place := self._places.get(key)) is None:
            row = self._maker.row(self._library.reference(slot), blank=blank)
        else:
            row = self._rows[place, ...] if place < len(self._rows) else None
        (self._empty if row is None else self._shown).append(key)
        return row

    def keys(self) -> np.ndarray:
        """Of the rows given out, in order, and then of the references that show nothing."""
        return np.frombuffer(b"".join(self._shown + self._empty), _KEY)


def cached_library(home: Home, optics: Optics) -> PreparedLibrary:
    """The home's library as it is now, as `optics` would see it."""
    path = home.cache_folder / f"library-{_cache_key(optics)}.npz"
    with home.open_library() as library, library.snapshot():
        ready = _load(path, optics, library.identity)
        if ready is None:
            ready, keys = _prepare(library, optics, path)
            with contextlib.suppress(OSError):  # a full or read-only disk only costs time
                _store(path, ready, keys, library.identity)
    return ready


def _prepare(
    library: Library, optics: Optics, path: Path
) -> tuple[PreparedLibrary, dict[str, np.ndarray]]:
    """With whatever the cache at `path` still holds of it. Also returns each source's keys."""
    maker = RowMaker(optics)
    shelves = {source: _Shelf(library, maker, source, path) for source in SOURCES}

    def rows_of(substance: Substance, slots: Mapping[str, Slot]) -> dict[str, np.ndarray | None]:
        return {s: shelves[s].row(slot, blank=substance.blank) for s, slot in slots.items()}

    entries = ((each, rows_of(each, slots)) for each, slots in library.outlines())
    ready = assemble_library(entries, maker, library.version)
    return ready, {source: shelf.keys() for source, shelf in shelves.items()}


def _cache_key(optics: Optics) -> str:
    """The code that fills the cache is part of its key, so no version can misread another's."""
    digest = hashlib.sha256(f"{__version__} {optics.key}".encode())
    others = (Path(module.__file__ or "") for module in (smoothing, leak, bands, rows))
    for path in [*sorted(Path(references.__file__).parent.glob("*.py")), *others, Path(__file__)]:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:24]


def _load(path: Path, optics: Optics, identity: str) -> PreparedLibrary | None:
    """None unless it is whole, and was made from the library with this `identity`."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            if stored["identity"] != identity:
                return None
            index = reader(_Index)(json.loads(stored["index"].tobytes()), "")
            templates = {s: TemplateTable(Channels(optics, s), stored[s]) for s in SOURCES}
    except _DAMAGE:
        return None
    return PreparedLibrary(
        optics,
        index.names,
        index.blanks,
        frozenset(index.watched),
        templates,
        index.version,
        tuple(index.facts[place] for place in index.facts_of),
        index.containers,
    )


def _store(
    path: Path, ready: PreparedLibrary, keys: Mapping[str, np.ndarray], identity: str
) -> None:
    places: dict[Facts, int] = {}
    facts_of = tuple(places.setdefault(facts, len(places)) for facts in ready.facts)
    watched = tuple(sorted(ready.watched))
    index = _Index(
        ready.names, tuple(places), facts_of, ready.blanks, ready.containers, watched, ready.version
    )
    arrays = {source: templates.rows for source, templates in ready.templates.items()}
    arrays |= {f"keys-{source}": each for source, each in keys.items()}
    arrays["identity"] = np.array(identity)
    arrays["index"] = np.frombuffer(json.dumps(plain(index)).encode(), np.uint8)
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as file:
        np.savez(file, **arrays)  # type: ignore[arg-type]
    newest_first = sorted(path.parent.glob("library-*.npz"), key=lambda p: -p.stat().st_mtime)
    for stale in newest_first[KEPT_CACHES:]:
        stale.unlink()
