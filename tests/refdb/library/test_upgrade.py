"""Libraries and exports of each released version."""

import gzip
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from refdb.library import Library
from refdb.library.exchange import apply_update, export_library, merge_library_file
from refdb.starter import starter_label, starter_substance
from tests.refdb.library.samples import peak_cm1, substance

FIXTURES = Path(__file__).parents[2] / "fixtures"


def unpacked(folder):
    """A library that commit 848811f wrote, with all of its starter tables and a user's changes."""
    path = folder / "library.db"
    path.write_bytes(gzip.decompress((FIXTURES / "v1" / "library-in-use.db.gz").read_bytes()))
    return path


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    with Library.open(unpacked(tmp_path_factory.mktemp("upgraded"))) as library:
        yield library


def test_the_users_entries_stay(upgraded):
    aspirin = upgraded.get("acetylsalicylic acid")
    assert (aspirin.name, aspirin.category, aspirin.cas) == ("Aspirin", "tablets", "50-78-2")
    assert aspirin.references["532"].origin == "enrolled" and aspirin.hazards
    assert peak_cm1(upgraded, "calcium carbonate", "532") == 25_000
    assert peak_cm1(upgraded, "HDPE", "532") == peak_cm1(upgraded, "RDX") == 25_000
    assert upgraded.get("batch 12").category == "samples"
    assert upgraded.name_of("polyamide") == "nylon 12"
    assert [entry.name for entry in upgraded.entries()].count("nylon 12") == 1


def test_removals_stay_though_the_tables_have_gained_a_source(upgraded):
    assert "532" in starter_substance("phenothiazine").references
    assert "phenothiazine" not in upgraded and "silicon" not in upgraded
    assert list(upgraded.get("tryptophan").references) == ["280", "532"]


def test_marks_stay_and_none_is_added(upgraded):
    entries = upgraded.entries()
    assert [entry.name for entry in entries if entry.blank] == ["HDPE", "water"]
    assert [entry.name for entry in entries if entry.watched] == ["ammonium nitrate", "batch 12"]
    assert "TNT" in upgraded and "--category explosive" in upgraded.watch_advice


def test_every_released_name_still_resolves(tmp_path):
    with closing(sqlite3.connect(unpacked(tmp_path))) as connection:
        sql = "SELECT names.name, starter_name FROM names JOIN substances ON id = substance"
        released = connection.execute(f"{sql} WHERE from_starter").fetchall()
    assert len(released) > 400
    assert [name for name, entry in released if starter_label(name)[0] != entry] == []


def test_the_advice_ends_once_the_user_has_chosen(tmp_path):
    with Library.open(unpacked(tmp_path)) as library:
        library.watch_category("oxidiser")
        assert library.watch_advice
        library.watch_category("explosive", False)
        assert not library.watch_advice and not library.get("TNT").watched


def check_second_version(library):
    dye = library.get("dye")
    assert (dye.cas, dye.family, dye.hazards.ghs) == ("81-88-9", "red dye", ("H302",))
    assert dye.watched and library.get("vial").container
    assert library.watches().categories == ("controlled drug", "explosive", "marker")
    assert library.get("TNT").references["532"].band_list_only
    assert library.get("quartz").references["532"].spread.laboratories == 2


@pytest.mark.parametrize("version", ["v2", "v3"])
def test_a_library_of_a_later_version_opens_whole(tmp_path, version):
    with Library.open(Path(shutil.copy(FIXTURES / version / "library.db", tmp_path))) as library:
        check_second_version(library)
        assert library.watches().exempt == ("TNT",)


def digests(library):
    return [slot.digest for _, slots in library.outlines() for slot in slots.values()]


def test_an_upgrade_gives_each_spectrum_the_digest_that_writing_it_gives(empty, tmp_path):
    with Library.open(Path(shutil.copy(FIXTURES / "v2" / "library.db", tmp_path))) as old:
        for each in old.substances():
            empty.add(each)
        assert digests(old) == digests(empty) and len(set(digests(old))) > 2


def test_an_export_of_the_second_version_opens_whole(empty):
    merge_library_file(empty, FIXTURES / "v2" / "library.fidlib")
    check_second_version(empty)
    assert empty.watches().names == ()


def exported(library, path, **options):
    with path.open("wb") as file:
        export_library(library, file, **options)
    return path


def test_an_export_for_older_devices_hides_band_lists_from_them_alone(empty, tmp_path):
    with Library.open(Path(shutil.copy(FIXTURES / "v2" / "library.db", tmp_path))) as office:
        path = exported(office, tmp_path / "update.fidlib", version=1)
    header, *lines, _ = map(json.loads, gzip.decompress(path.read_bytes()).splitlines())
    assert header["version"] == 1 and [line["name"] for line in lines] == ["dye", "quartz", "vial"]
    apply_update(empty, path)
    assert empty.get("TNT").references["532"].band_list_only


def test_a_backup_restores_what_the_user_said_of_a_starter_entry(empty, tmp_path):
    empty.add(starter_substance("acetone"))
    empty.describe("acetone", category="thinner", cas="")
    with Library.open(tmp_path / "new.db") as new:
        merge_library_file(new, exported(empty, tmp_path / "backup.fidlib"))
        assert (new.get("acetone").category, new.get("acetone").cas) == ("thinner", "")
        assert list(new.users_fields()) == ["acetone"]


def test_the_docks_description_replaces_its_last_and_never_the_users(stocked):
    stocked.describe("urea", family="mine")
    stocked.replace_update([substance("urea", category="fertiliser", family="theirs")], "1")
    assert (stocked.get("urea").category, stocked.get("urea").family) == ("fertiliser", "mine")
    stocked.replace_update([], "2")
    assert (stocked.get("urea").category, stocked.get("urea").family) == ("organic", "mine")
