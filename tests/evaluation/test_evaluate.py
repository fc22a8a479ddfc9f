"""`fringeid evaluate`, and the targets that it measures."""

import numpy as np
import pytest

from benchmarks.accuracy import RUNS, arguments
from edge_app.evaluation.methods import Answer
from edge_app.evaluation.trials import Tally
from refdb.starter import starter_substance
from tests.analysis.synthetic import SHIFT, solvent


@pytest.fixture
def folder(tmp_path):
    keep = (SHIFT > 200) & (SHIFT < 3500)
    for laboratory, changes in (("a", {}), ("b", {"shift": 2, "width": 22})):
        (tmp_path / "spectra" / laboratory).mkdir(parents=True)
        for number in (1, 2, 3):
            np.savetxt(
                tmp_path / "spectra" / laboratory / f"solvent {number}__1.csv",
                np.c_[SHIFT[keep], solvent(number, **changes)[keep]],
                delimiter=",",
                header="raman_shift_cm1,intensity",
                comments="",
            )
    return tmp_path / "spectra"


def by_case(rows, method="fringeid"):
    return {row["case"]: row for row in rows if row["method"] == method}


def test_files_labelled_by_their_names_are_counted_for_each_method(fringeid, folder):
    options = "--library a/* --samples b/* --instrument small --mixtures 2 --blanks 2"
    rows = fringeid.json("evaluate", folder, *options.split())
    ours, pearson = by_case(rows), by_case(rows, "pearson")
    assert (ours["in the library"]["right"], ours["left out"]["declined"]) == (3, 3)
    assert (ours["mixed 70:30"]["right"], ours["blank"]["declined"]) == (2, 2)
    assert pearson["left out"]["wrong"] == 3
    assert by_case(rows, "paper")["in the library"]["first"] == 3


def test_a_file_that_ends_before_the_c_h_bands_is_not_taken_to_lack_them(fringeid, folder):
    for path in (folder / "b").iterdir():
        header, *lines = path.read_text().splitlines()
        path.write_text("\n".join([header, *(x for x in lines if float(x.split(",")[0]) < 2000)]))
    options = "--library a/* --samples b/* --instrument small"
    assert (
        by_case(fringeid.json("evaluate", folder, *options.split()))["in the library"]["right"] == 3
    )


def test_bad_folders_are_refused(fringeid, folder):
    assert "not a folder" in fringeid.error("evaluate", folder / "none")
    assert "check the pattern" in fringeid.error("evaluate", folder, "--samples", "c/*")
    (folder / "manifest.csv").write_text("file,substance\na/solvent 0__1.csv,\n")
    assert "line 2" in fringeid.error("evaluate", folder)


def test_a_wrong_name_beside_a_right_one_is_wrong():
    tally, truth = Tally(), frozenset("ab")
    for named, plausible in (("ab", ""), ("a", ""), ("abc", ""), ("", "abc"), ("", "a")):
        tally.count(Answer(frozenset(named), "a", frozenset(plausible)), truth)
    assert tally == Tally(5, right=1, partly=1, wrong=1, declined=2, plausible=1, first=5)


@pytest.mark.slow
def test_real_spectra_of_another_instrument_are_named(fringeid, shared):
    rows = by_case(fringeid.json(*arguments(RUNS["gs"], shared / "spectra")))
    known, mixed = rows["in the library"], rows["mixed 70:30"]
    assert known["right"] >= 0.88 * known["trials"]
    assert mixed["right"] >= 0.75 * mixed["trials"]
    assert known["wrong"] == mixed["wrong"] == 0
    assert rows["left out"]["wrong"] <= 0.05 * rows["left out"]["trials"]


@pytest.mark.slow
def test_a_survey_is_judged_with_each_file_s_laboratory_left_out(fringeid, tmp_path):
    labels = {"elsewhere/1.csv": "toluene", "elsewhere/2.csv": "invented", "rruff/3.csv": "zircon"}
    for file, label in labels.items():
        path = tmp_path / "survey" / "raman" / file
        path.parent.mkdir(parents=True, exist_ok=True)
        x, y = SHIFT[(SHIFT > 200) & (SHIFT < 3500)], solvent(1)[(SHIFT > 200) & (SHIFT < 3500)]
        if label != "invented":
            table = starter_substance(label).references["532"]
            x, y = 1e7 / 532 - table.wavenumber_cm1, table.intensity
        np.savetxt(
            path, np.c_[x, y], delimiter=",", header="raman_shift_cm1,intensity", comments=""
        )
    lines = ["file,substance", *(f"{file},{label}" for file, label in labels.items())]
    (tmp_path / "survey" / "raman" / "manifest.csv").write_text("\n".join(lines))
    rows = fringeid.json("evaluate", tmp_path / "survey", "--only", "files", "--blanks", "2")
    ours = by_case(rows)
    assert (ours["in the library"]["trials"], ours["in the library"]["named"]) == (1, 1)
    assert (ours["not in the library"]["trials"], ours["not in the library"]["wrong"]) == (2, 0)
    assert ours["named, with a blemish"]["trials"] == 1
    assert ours["blanks, everything watched"]["alarms"] == 0
    assert by_case(rows, "pearson")["not in the library"]["wrong"] == 0
