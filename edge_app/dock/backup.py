"""All that a dock holds, as one ZIP file: its databases, what it has published, and a manifest."""

import json
import os
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from edge_app import __version__
from edge_app.dock.publishing import holding_shelf, on_offer
from edge_app.dock.store import COMMAND_LINE, DATABASE, SHELF, Dock, now
from edge_app.errors import FringeidError
from edge_app.files import sync_folder, write_durably
from edge_app.home.folder import Home
from edge_app.records.log.store import BUSY_TIMEOUT_S
from edge_app.records.record import MALFORMED
from edge_app.records.sync.published import SIGNATURE, SUFFIX, digest_of

FORMAT = "fringeid dock backup"
VERSION = 1
MANIFEST = "manifest.json"
MAX_MANIFEST_BYTES = 2**16
LIBRARY, SETTINGS = "library.db", "settings.toml"
REPLACED_LIBRARY = "library-before-restore.db"


@dataclass(frozen=True)
class Holdings:
    records: int
    devices: int
    users: int
    substances: int
    made: str
    """When the backup was made."""


def back_up(home: Home, file: Path) -> Holdings:
    """Write a backup while devices sync and people work. Each database is taken at one instant."""
    if not (home.path / DATABASE).exists():
        raise FringeidError(f"there is no dock in {home.path}: name the dock's home with --home")
    if not file.parent.is_dir():
        raise FringeidError(f"there is no folder {file.parent}: make it, or name another")
    if file.exists() and not _is_backup(file):
        raise FringeidError(f"{file} is there already, and is no backup: name another file")
    home.open_library().close()
    with Dock(home) as dock, _staging(home.path) as stage:
        on_offer(dock)
        with holding_shelf(dock):
            _copy_database(dock.path, stage.path / DATABASE)
            # Second, so that it holds every substance which a review says was added.
            _copy_database(home.library_path, stage.library_path)
            shutil.copytree(dock.shelf.folder, stage.path / SHELF)
        if home.settings_path.exists():
            shutil.copyfile(home.settings_path, stage.settings_path)
        holdings = _inspect(stage, now())
        _pack(stage, holdings.made, file)
    return holdings


def restore(file: Path, home: Home) -> Holdings:
    """Fill a home whose dock is still empty. Nothing is touched until all has been checked.

    The dock's database comes last, so a restore that is cut short can simply be repeated.
    """
    with Dock(home) as dock, _staging(home.path) as stage:
        if dock.count() or dock.device_names() or dock.query("select 1 from users"):
            raise FringeidError(
                f"{home.path} holds a dock already: restore into a new folder, named with --home"
            )
        holdings = _inspect(stage, _unpack(file, stage))
        with Dock(stage) as restored:
            text = f"Restored from the backup of {holdings.made}"
            with restored.changing(COMMAND_LINE, text) as db:
                db.execute("delete from logins")
            if serial := on_offer(restored):
                shelf = restored.shelf
                dock.shelf.put(serial, shelf.path(serial), shelf.signed(serial))
        if home.library_path.exists() and not (home.path / REPLACED_LIBRARY).exists():
            _copy_database(home.library_path, home.path / REPLACED_LIBRARY)
        _copy_database(stage.library_path, home.library_path)
        if stage.settings_path.exists() and not home.settings_path.exists():
            write_durably(home.settings_path, stage.settings_path.read_bytes())
        _copy_database(stage.path / DATABASE, dock.path)
    return holdings


@contextmanager
def _staging(folder: Path) -> Iterator[Home]:
    """In the home, since the system's temporary folder may be small, or open to others."""
    with tempfile.TemporaryDirectory(dir=folder, prefix=".backup-") as path:
        yield Home(Path(path))


def _copy_database(source: Path, target: Path) -> None:
    """SQLite's own backup sees one instant, and is safe while either file is open elsewhere."""
    try:
        with (
            closing(sqlite3.connect(source, timeout=BUSY_TIMEOUT_S)) as reading,
            closing(sqlite3.connect(target, timeout=BUSY_TIMEOUT_S)) as writing,
        ):
            reading.backup(writing)
    except sqlite3.Error as error:
        raise FringeidError(f"cannot copy {source} ({error}): check the free space") from error


def _inspect(stage: Home, made: str) -> Holdings:
    with Dock(stage) as dock, stage.open_library() as library:
        if dock.query("pragma quick_check") != [("ok",)]:
            raise FringeidError("the dock's database is damaged: use an earlier backup")
        ((users,),) = dock.query("select count(*) from users")
        return Holdings(dock.count(), len(dock.device_names()), users, len(library), made)


def _is_member(name: str) -> bool:
    """Only these names are ever unpacked, so none can lead out of the folder."""
    folder, _, rest = name.partition("/")
    stem, suffix = os.path.splitext(rest)
    published = folder == SHELF and stem.isdecimal() and suffix in (SUFFIX, SIGNATURE)
    return published or name in (DATABASE, LIBRARY, SETTINGS)


def _pack(stage: Home, made: str, file: Path) -> None:
    paths = {path.relative_to(stage.path).as_posix(): path for path in stage.path.rglob("*")}
    digests = {name: digest_of(path) for name, path in sorted(paths.items()) if _is_member(name)}
    manifest = {"format": FORMAT, "version": VERSION, "software": __version__, "made": made}
    descriptor, partial = tempfile.mkstemp(".part", f".{file.name}.", file.parent)  # mode 0600
    try:
        with open(descriptor, "wb") as output:
            with zipfile.ZipFile(output, "w") as archive:  # spectra hardly compress
                archive.writestr(MANIFEST, json.dumps({**manifest, "sha256": digests}))
                for name in digests:
                    archive.write(paths[name], name)
            output.flush()
            os.fsync(descriptor)
        os.replace(partial, file)
    finally:
        Path(partial).unlink(missing_ok=True)
    sync_folder(file.parent)


def _unpack(file: Path, stage: Home) -> str:
    """Returns when the backup was made."""
    try:
        with zipfile.ZipFile(file) as archive:
            manifest = _manifest(archive)
            if manifest["version"] > VERSION:
                raise FringeidError(f"a newer fringeid wrote {file}: upgrade this one")
            digests = manifest["sha256"]
            if not (all(map(_is_member, digests)) and {DATABASE, LIBRARY} <= digests.keys()):
                raise ValueError("its list of files is wrong")
            size = sum(archive.getinfo(name).file_size for name in digests)
            if 2 * size > shutil.disk_usage(stage.path).free:
                raise FringeidError(f"restoring needs {2 * size // 10**6} MB free: make room")
            for name, digest in digests.items():
                if digest_of(Path(archive.extract(name, stage.path))) != digest:
                    raise ValueError("a file was changed")
            return str(manifest["made"])
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, *MALFORMED) as error:
        raise FringeidError(
            f"{file} is damaged, or not from `fringeid dock backup`: use another copy"
        ) from error


def _manifest(archive: zipfile.ZipFile) -> dict:
    with archive.open(MANIFEST) as member:
        manifest = json.loads(member.read(MAX_MANIFEST_BYTES))
    if manifest["format"] != FORMAT:
        raise ValueError("another format")
    return manifest


def _is_backup(file: Path) -> bool:
    """An empty file counts, as `mktemp` leaves one."""
    try:
        if file.is_file() and file.stat().st_size:
            with zipfile.ZipFile(file) as archive:
                _manifest(archive)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, *MALFORMED):
        return False
    return file.is_file()
