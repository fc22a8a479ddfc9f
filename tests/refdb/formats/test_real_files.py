"""Files that instruments saved, against values that other readers established."""

import csv

import pytest

from refdb.errors import RefdbError
from refdb.formats import encode_spectra, read_spectra
from refdb.spectrum import check_reference
from tests.refdb.formats.makers import values

FIGURES = ("n_spectra", "n_points", "x_first", "x_last", "y_first", "y_last", "y_sum")
NOT_REFERENCES = ("infrared", "nmr", "absorbance", "mass spectrum", "uv/vis", "uv-vis", "-abs")


@pytest.fixture(scope="module")
def listed(shared):
    with (shared / "formats" / "manifest.csv").open(encoding="utf-8") as file:
        return [(shared / "formats" / row["file"], row) for row in csv.DictReader(file)]


@pytest.fixture(scope="module")
def readable(listed):
    return [(path, row, read_spectra(path)) for path, row in listed if row["n_spectra"]]


def test_every_file_gives_its_listed_values(readable):
    assert len(readable) > 70
    for path, row, spectra in readable:
        x, y = spectra[0].x, spectra[0].y
        found = [len(spectra), len(x), x[0], x[-1], y[0], y[-1], y.sum()]
        assert found == pytest.approx([float(row[key]) for key in FIGURES], rel=1e-7), path


def test_every_unit_is_the_listed_one_or_is_not_in_the_file(readable):
    ours = {"1/cm": "cm-1", "nanometers": "nm", "wavelength (nm)": "nm", "arbitrary": "none"}
    for path, row, spectra in readable:
        unit = ours.get(row["x_unit"].lower(), row["x_unit"].lower())
        if "raman" in unit or "RAMAN SPECTRUM" in row["what_it_is"]:
            unit = "shift"
        allowed = {unit, "none"} if "not stated" in row["notes"] else {unit}
        assert str(spectra[0].unit).lower() in allowed, path


def test_the_listed_refusal_names_the_format(listed):
    (path,) = [path for path, row in listed if not row["n_spectra"]]
    with pytest.raises(RefdbError, match="Shimadzu"):
        read_spectra(path)


def test_only_emitted_light_is_a_reference(readable):
    for path, row, spectra in readable:
        if any(word in f"{row['what_it_is']} {path.name}".lower() for word in NOT_REFERENCES):
            with pytest.raises(RefdbError, match="not light that a sample gives off"):
                check_reference(spectra[0], "532")
        elif spectra[0].unit == "shift":
            check_reference(spectra[0], "532")


@pytest.mark.parametrize("suffix", [".csv", ".jdx"])
def test_exports_read_back(readable, read, suffix):
    small = [(path, spectra) for path, _, spectra in readable if len(spectra[0].x) < 2000]
    for path, spectra in small:
        back = read(encode_spectra(spectra, suffix))
        assert [(values(s), s.unit) for s in back] == [(values(s), s.unit) for s in spectra], path


@pytest.mark.slow
def test_every_raw_vendor_file_gives_its_listed_points(shared):
    folder = shared / "reports" / "real"
    with (folder / "manifest.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["points"]]
    assert len(rows) == 80
    for row in rows:
        x = read_spectra(folder / row["file"])[0].x
        listed = [float(row[key]) for key in ("points", "x_first", "x_last")]
        assert [len(x), x[0], x[-1]] == listed, row["file"]


def test_openspecys_json_is_one_raman_spectrum(shared):
    (spectrum,) = read_spectra(shared / "reports" / "real" / "OpenSpec_raman_hdpe.json")
    assert (spectrum.name, spectrum.unit, len(spectrum.x)) == ("HDPE", "shift", 964)
    assert (spectrum.x[0], spectrum.y[0]) == (301.04, 26)
