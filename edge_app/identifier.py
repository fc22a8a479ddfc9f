"""The library made ready for one instrument, and kept on disk so that a start is quick."""

import contextlib
import hashlib
import io
import json
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from edge_app.analysis import baseline, channels, matching, prepared, tolerance
from edge_app.analysis.channels import Channels
from edge_app.analysis.confusion import GOOD_SNR, Confusion, confusions
from edge_app.analysis.identification import Identification
from edge_app.analysis.identify import identify
from edge_app.analysis.prepared import PreparedLibrary, Shelf, prepare_library
from edge_app.chain.band import BandSpectrum, Optics
from edge_app.files import write_durably
from edge_app.home import Home
from refdb.sources import SOURCES

KEPT_CACHES = 3
"""The instrument's, the one for spectrum files, and one more window's."""


class Identifier:
    """Holds no open file or database, and may be used from any one thread."""

    def __init__(self, library: PreparedLibrary) -> None:
        self.library = library

    @property
    def library_version(self) -> int | None:
        return self.library.version

    def identify(self, bands: Sequence[BandSpectrum]) -> Identification:
        return identify(self.library, bands)

    def confusable(self, snr: float = GOOD_SNR) -> list[Confusion]:
        return confusions(self.library, snr)


def open_identifier(home: Home, optics: Optics) -> Identifier:
    """An identifier for the home's library as it is now."""
    with home.open_library() as library, library.snapshot():
        path = home.cache_folder / f"library-{_cache_key(library.identity, optics)}.npz"
        ready = _load(path, optics)
        if ready is None:
            ready = prepare_library(library.substances(), optics, library.version)
            with contextlib.suppress(OSError):  # a full or read-only disk only costs time
                _store(path, ready)
    return Identifier(ready)


def _cache_key(identity: str, optics: Optics) -> str:
    """The code that fills the cache is part of its key, so no version can misread another's."""
    digest = hashlib.sha256(f"{identity} {optics.key}".encode())
    for module in (baseline, channels, matching, prepared, tolerance):
        digest.update(Path(module.__file__ or "").read_bytes())
    return digest.hexdigest()[:24]


def _load(path: Path, optics: Optics) -> PreparedLibrary | None:
    try:
        with path.open("rb") as file, np.load(file) as stored:
            names, blanks, watched, version = json.loads(stored["index"].tobytes())
            shelves = {s: Shelf(Channels(optics, s), stored[s]) for s in SOURCES}
    except (OSError, zipfile.BadZipFile, ValueError, KeyError, EOFError, TypeError):
        return None
    return PreparedLibrary(
        optics, tuple(names), tuple(blanks), frozenset(watched), shelves, version
    )


def _store(path: Path, ready: PreparedLibrary) -> None:
    index = json.dumps([ready.names, ready.blanks, sorted(ready.watched), ready.version])
    tables = {source: shelf.rows for source, shelf in ready.shelves.items()}
    data = io.BytesIO()
    np.savez(data, index=np.frombuffer(index.encode(), np.uint8), **tables)  # type: ignore[arg-type]
    path.parent.mkdir(exist_ok=True)
    write_durably(path, data.getvalue())
    newest_first = sorted(path.parent.glob("library-*.npz"), key=lambda p: -p.stat().st_mtime)
    for stale in newest_first[KEPT_CACHES:]:
        stale.unlink()
