"""A cache that is brought up to date must equal a library that is prepared whole."""

from dataclasses import replace

import numpy as np
import pytest

from edge_app.analysis.references.prepared import RowMaker, prepare_library
from edge_app.home.folder import Home
from edge_app.home.library_cache import cached_library
from refdb.hazards import Hazards
from refdb.library import reads
from refdb.reference import Substance
from refdb.starter import starter_substance
from tests.analysis.synthetic import COARSE, DARK, FINE, emitter, enrolled, imported, solvent


def own(name, seed, **flags):
    return imported(name, {"532": solvent(seed)}, **flags)


def altered(name, seed, **changes):
    return Substance(name, {"532": replace(own(name, seed).references["532"], **changes)})


def reuse_the_last_row(library):
    library.remove("last")
    library.add(own("last", 40))


# Each change, and how many references it leaves to be prepared.
CHANGES = {
    "add": (lambda library: library.add(own("a first", 20)), 1),
    "replace": (lambda library: library.add(own("b", 21)), 1),
    "one point": (lambda library: library.add(_with_a_spike()), 1),
    "band list": (lambda library: library.add(altered("b", 1, band_list_only=True)), 1),
    "another source": (lambda library: library.add(imported("b", {"280": emitter(400)})), 1),
    "supersede": (
        lambda library: library.add(enrolled("b", {"532": solvent(1)}, optics=COARSE)),
        1,
    ),
    "uncover": (lambda library: library.remove("both", ["280"]), 0),
    "remove": (lambda library: library.remove("b"), 0),
    "same row number": (reuse_the_last_row, 1),
    "rename": (lambda library: library.rename("b", "z"), 0),
    "solvent": (lambda library: library.rename("b", "water"), 0),
    "blank": (lambda library: library.mark("b", "blank"), 1),
    "watch": (lambda library: library.mark("b", "watched"), 0),
    "category": (lambda library: library.watch_category("paint"), 0),
    "describe": (
        lambda library: library.describe(
            "b", family="oil", hazards=Hazards(("H225",)), container=True
        ),
        0,
    ),
    "dock": (lambda library: library.replace_update([own("sent", 5), own("new", 6)], "2"), 1),
    "dock withdraws": (lambda library: library.replace_update([], "2"), 0),
}


def _with_a_spike():
    intensity = own("b", 1).references["532"].intensity.copy()
    intensity[300] += 1
    return altered("b", 1, intensity=intensity)


@pytest.fixture
def home(tmp_path):
    home = Home(tmp_path)
    with home.open_library(starter=False) as library, library.change():
        library.replace_update([own("sent", 5)], "1")
        for substance in (
            own("b", 1, category="paint"),
            own("twin of b", 1),
            imported("both", {"280": emitter(350), "532": solvent(2)}),
            imported("dark", {"532": DARK}),
            starter_substance("acetone"),
            own("last", 3),
        ):
            library.add(substance)
    cached_library(home, COARSE)
    return home


@pytest.fixture
def made(home, monkeypatch):
    """The references that are prepared from here on."""
    references, row = [], RowMaker.row

    def counted(maker, reference, **options):
        references.append(reference)
        return row(maker, reference, **options)

    monkeypatch.setattr(RowMaker, "row", counted)
    return references


def contents(ready):
    fields = vars(ready) | {"optics": ready.optics.key}
    return fields | {"templates": {s: _columns(t.rows) for s, t in ready.templates.items()}}


def _columns(rows):
    return {name: np.ascontiguousarray(rows[name]).tobytes() for name in rows.dtype.names}


def whole(home, optics=COARSE):
    with home.open_library() as library:
        return contents(prepare_library(library.substances(), optics, library.version))


@pytest.mark.slow
@pytest.mark.parametrize("kind", CHANGES)
def test_a_change_prepares_only_what_is_new_and_gives_the_same_as_preparing_all(home, made, kind):
    change, count = CHANGES[kind]
    with home.open_library() as library:
        change(library)
    updated, loaded = (contents(cached_library(home, COARSE)) for _ in range(2))
    assert len(made) == count
    assert updated == loaded == whole(home)


def test_references_that_have_not_changed_are_not_read(home, monkeypatch):
    with home.open_library() as library:
        library.add(own("a first", 20))
    read, decode = [], reads.row_reference
    monkeypatch.setattr(reads, "row_reference", lambda row: read.append(row) or decode(row))
    cached_library(home, COARSE)
    assert len(read) == 1


def test_one_change_after_another_leaves_nothing_stale(home):
    for kind in ("blank", "replace", "add", "supersede", "dock", "rename", "same row number"):
        with home.open_library() as library:
            CHANGES[kind][0](library)
        assert contents(cached_library(home, COARSE)) == whole(home)


def test_other_optics_share_no_template(home):
    assert contents(cached_library(home, FINE)) == whole(home, FINE)
    assert contents(cached_library(home, COARSE)) == whole(home)


@pytest.mark.parametrize("damage", ["cut", "flipped", "emptied"])
def test_a_damaged_cache_is_made_again(home, damage):
    (path,) = home.cache_folder.glob("library-*.npz")
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes({"cut": data[:-100], "flipped": data, "emptied": b""}[damage])
    with home.open_library() as library:
        library.add(own("another", 30))
    assert contents(cached_library(home, COARSE)) == whole(home)
