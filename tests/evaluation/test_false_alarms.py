"""False alarms under a new home's watch list, on other people's spectra."""

import csv

import pytest

import fringeid
from edge_app.analysis.references.desk import desk_optics
from edge_app.evaluation.survey import Libraries
from edge_app.evaluation.trials import without
from edge_app.workflows.identify import identify_seen, see_spectrum
from refdb.starter import starter_label, starter_substances

WATCHED = ("explosive", "controlled drug")
FOLDERS = ("survey/raman", "spectra/raman")


def labelled(shared, folders):
    """Each file's substances and path. Doubtful files count too: an operator meets such samples."""
    for folder in folders:
        with (shared / folder / "manifest.csv").open(encoding="utf-8", newline="") as file:
            rows = list(csv.DictReader(file))
        for row in rows:
            parts = frozenset(starter_label(part)[0] for part in row["substance"].split(" + "))
            yield parts, shared / folder / row["file"]


def alarms(shared, folders, wanted):
    analyzer = fringeid.Analyzer()
    for parts, path in labelled(shared, folders):
        if wanted(parts):
            yield parts, path, analyzer.identify(fringeid.read_spectra(path)[0]).alarms


@pytest.mark.slow
def test_plain_polyethylene_raises_no_alarm(shared):
    found = list(alarms(shared, FOLDERS, lambda parts: parts == {"polyethylene"}))
    assert len(found) >= 12
    assert [(file, raised) for _, file, raised in found if raised] == []


@pytest.mark.slow
def test_at_most_one_in_a_hundred_unwatched_substances_raises_an_alarm(shared):
    watched = {each.name for each in starter_substances() if each.category in WATCHED}
    found = list(alarms(shared, FOLDERS[:1], lambda parts: not parts & watched))
    substances = {parts for parts, _, _ in found}
    alarming = {parts: (file, raised) for parts, file, raised in found if raised}
    print(f"{len(alarming)} of {len(substances)} substances, in {len(found)} files: {alarming}")
    assert len(substances) > 400
    assert len(alarming) <= 0.01 * len(substances)


@pytest.mark.slow
def test_few_raise_an_alarm_when_the_library_lacks_them(shared):
    """Harder than the target, whose files are mostly in the tables: 1.2% was measured."""
    library = Libraries(desk_optics()).without()
    watched = {library.names[number] for number in library.watched}
    first = dict(
        reversed([each for each in labelled(shared, FOLDERS[:1]) if not each[0] & watched])
    )
    alarming = {}
    for parts, path in first.items():
        seen = see_spectrum(fringeid.read_spectra(path)[0], "532")
        if raised := identify_seen(without(library, parts), [seen]).verdict.alarms:
            alarming[path.name] = raised
    print(f"{len(alarming)} of {len(first)} substances: {alarming}")
    assert len(alarming) <= 0.02 * len(first)
