import pytest
from hypothesis import given
from hypothesis import strategies as st

from refdb.errors import RefdbError
from refdb.formats import read_interferogram
from refdb.spectrum import Kind
from tests.refdb.formats.makers import X, Y, rows, values

HEADER = "wavelength_nm,intensity\n"
DOUBLE = [2 * y for y in Y]


@given(
    y=st.lists(st.floats(-1e9, 1e9), min_size=20, max_size=20),
    marks=st.sampled_from(
        [(",", "."), (", ", "."), (", ", ",")]
        + [(gap, mark) for gap in (";", "; ", "\t", " ", "   ", "|") for mark in ".,"]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    title=st.sampled_from(["", "Café sample, 20 °C", "# 1, 2, 3", "Run 7 of 9", "12;5", "sep=;"]),
    note=st.sampled_from(["", "Measured on 3 May 2024", "Total,17", ",,,", "\x1a"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    quote=st.sampled_from(["", '"']),
    gap_at=st.integers(1, 20),
    turned=st.booleans(),
    descending=st.booleans(),
)
def test_a_table_reads_the_same_however_it_was_saved(
    read, y, marks, encoding, end, title, note, case, quote, gap_at, turned, descending
):
    gap, mark = marks
    x = X[::-1] if descending else X
    table = [[repr(value).replace(".", mark) for value in pair] for pair in zip(x, y, strict=True)]
    table.insert(0, [case("wavelength_nm"), case("intensity")])
    lines = [gap.join(quote + c + quote for c in (row[::-1] if turned else row)) for row in table]
    lines.insert(gap_at, "")
    (spectrum,) = read(end.join([title, *lines, "", note]).encode(encoding))
    assert (*values(spectrum), spectrum.unit) == (x, y, "nm")


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("", None),
        ("x,y", None),
        ("Laser wavelength (nm),532", None),
        ("Excitation wavelength: 280 nm", None),
        ("X-ray diffraction, done", None),
        ("raman_shift_cm1,intensity", "shift"),
        ("Raman Shift (cm⁻¹),Counts", "shift"),
        ("Raman shift at 532 nm,Counts", "shift"),
        ("rel. 1/cm,CCD cts", "shift"),
        ("wavenumber_cm1,intensity", "cm-1"),
        ("Wavenumber,Raman intensity", "shift"),
        ("Emission (nm),Ex 280 nm", "nm"),
        ("Wavelength / nm,Irradiance (W/m2/nm)", "nm"),
        ("Wavelength (nm) Intensity (a.u.)", "nm"),
        ("Wave,Sample\n[nm],[counts]", "nm"),
        ("Длина волны (нм),Сигнал", "nm"),
        ("Energy (eV),PL", "eV"),
        ("Wavelength (µm),PL", "µm"),
        ("XUNITS,NANOMETERS\nXYDATA", "nm"),
        ("XUNITS NANOMETERS\nXYDATA", "nm"),
        ("# columns: wavelength_nm, intensity", "nm"),
        ("XAxis mode: Wavelengths,\nNumber of Pixels in Spectrum: 20,\n>>>>>Begin<<<<<,", "nm"),
        ("#Spectro (nm)=\t600", "nm"),
        ("#Laser=\t633nm\n#Spectro (cm-¹)=\t940", "shift"),
        ("XAxis mode: Raman Shifts\n>>>>>Begin Spectral Data<<<<<", "shift"),
        ("XAxis mode: Pixels\n>>>>>Begin Spectral Data<<<<<", "pixel"),
        (">>>>>Comienza Data<<<<< Espectral Procesada", "nm"),
    ],
)
def test_the_unit_is_the_one_that_the_file_gives(read, header, unit):
    (spectrum,) = read(f"{header}\n{rows()}")
    assert (*values(spectrum), spectrum.unit, spectrum.warnings) == (X, Y, unit, ())


def test_a_unit_is_never_assumed_silently(read):
    text = "Wavelength,Counts\n" + rows()
    assert "taken as nm" in read(text)[0].warnings[0]
    assert (read(text, "nm")[0].unit, read(text, "nm")[0].warnings) == ("nm", ())
    assert read("Wavelength,Counts\n" + rows(x=[10 * x for x in X]))[0].unit is None


def test_the_users_unit_settles_only_what_the_file_leaves_open(read):
    assert read(rows(), "shift")[0].unit == "shift"
    assert read("cm-1,y\n" + rows(), "shift")[0].unit == "shift"
    assert read("cm-1,%T\n" + rows(), "shift")[0].unit == "cm-1"
    (spectrum,) = read(HEADER + rows(), "shift")
    assert spectrum.unit == "nm"
    assert "--unit shift was not used" in spectrum.warnings[0]


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        ("nm,Abs", Kind.ABSORBANCE),
        ("wavelength_nm,epsilon", Kind.ABSORBANCE),
        ("nm,%T", Kind.TRANSMITTANCE),
        ("Absorption spectrum of a dye\nnm,y", Kind.ABSORBANCE),
        ("DATA TYPE,INFRARED SPECTRUM\ncm-1,y", Kind.INFRARED),
        ("Scan mode      Excitation\nnm,Intensity (a.u.)", Kind.EXCITATION),
        ("nm,transmission oil", Kind.UNKNOWN),
        ("nm,IR-780", Kind.UNKNOWN),
        ("raman_shift_cm1,ABS", Kind.RAMAN),
    ],
)
def test_the_kind_comes_from_labels_and_not_from_sample_names(read, header, kind):
    assert read(f"{header}\n{rows()}")[0].kind == kind


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("Pixel,Wavelength (nm),Processed,Raw,Dark,Reference", "{n},{x},{y},1,2,3"),
        ("Pixel;Wavelength;Raman Shift;Dark;Raw data #1;Dark Subtracted #1", "{n};{n};{x};1;2;{y}"),
        ("Wave ;Sample ;Dark ;Reference;Scope\n[nm] ;[counts];;;", "{x};1;2;3;{y}"),
        ("Wave,Sample,Dark,Scope", "{x},  1.5,  2.5,{y}"),
        ("Wave;Sample;Dark;Reference", "{x};{y};2;3"),
        ("W\tD\tR\tS\tP", "{x}\t1\t2\t3\t{y}"),
        ("#X\t\t#Y\t\t#Wave\t\t#Intensity", "5.0\t7.0\t{x}\t{y}"),
        (",wavelength_nm,intensity", "{n},{x},{y}"),
        ("wavelength_nm,intensity,remark,temperature", "{x},{y},fine,20"),
        ("", "{n}\t{x}\t{y}"),
        ("", ",{x},,{y},"),
    ],
)
def test_working_columns_are_not_spectra(read, header, template):
    assert [values(s) for s in read(f"{header}\n{rows(template)}")] == [(X, Y)]


def test_our_own_spectrum_is_one_with_its_noise(read):
    header = "wavelength_nm,intensity,noise,response,wavenumber_cm1\n"
    (spectrum,) = read(header + rows("{x},{y},0.5,0.9,{n}"))
    assert (*values(spectrum), spectrum.noise.tolist()) == (X, Y, [0.5] * 20)


def _across(label, numbers):
    return "\t".join([label, *map(str, numbers)]) + "\n"


BOTH = [f"{a},{b}" for a, b in zip(Y, DOUBLE, strict=True)]
PAIRED = [f"{a},{x},{b}" for x, a, b in zip(X, Y, DOUBLE, strict=True)]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("nm,a,b\n" + rows(y=BOTH), ["a", "b"]),
        ("nm,250,260\n" + rows(y=BOTH), ["250", "260"]),
        (",250,260\n" + rows(y=BOTH), ["250", "260"]),
        (rows(y=BOTH), ["", ""]),
        (rows(y=PAIRED), ["", ""]),
        ("1,,2,\nnm,Intensity,nm,Intensity\n" + rows(y=PAIRED), ["1", "2"]),
        (rows() + "\n" + rows(y=DOUBLE), ["", ""]),
        (f"Name: a\n{rows()}Name: b\n{rows(y=DOUBLE)}", ["a", "b"]),
        ("name,nm,y\n" + rows("a,{x},{y}") + rows("b,{x},{y}", y=DOUBLE), ["a", "b"]),
        (rows("0\t{x}\t{y}") + rows("5\t{x}\t{y}", y=DOUBLE), ["", ""]),
        (_across("", X) + _across("1", Y) + _across("2", DOUBLE), ["1", "2"]),
        ((_across("", X) + _across("1", Y) + _across("2", DOUBLE)).replace("\t", " "), ["1", "2"]),
        (_across("nm", X) + _across("a", Y) + _across("b", DOUBLE), ["a", "b"]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_several_spectra_in_a_file(read, text, names):
    spectra = read(text)
    assert [values(spectrum) for spectrum in spectra] == [(X, Y), (X, DOUBLE)]
    assert [spectrum.name for spectrum in spectra] == names


def test_a_setting_above_the_rows_is_not_their_heading(read):
    (spectrum,) = read("##NAMES=Anatase\n##MEASURED CHEMISTRY=TiO2\n" + rows("{x}, {y}"))
    assert spectrum.name == "Anatase"


def test_a_count_that_disagrees_with_the_rows_is_a_warning(read):
    (spectrum,) = read(f"Number of Pixels in Spectrum: 16\n{rows()}")
    assert values(spectrum) == (X, Y)
    assert "counts 16 points, but there are 20" in spectrum.warnings[0]


@pytest.mark.parametrize("cell", ["", "NaN", "NA", "#N/A", "#DIV/0!", "-inf", "1.#INF00"])
def test_a_missing_value_is_left_out_and_told_of(read, cell):
    (spectrum,) = read(HEADER + rows(y=[*Y[:5], cell, *Y[6:]]))
    assert values(spectrum) == (X[:5] + X[6:], Y[:5] + Y[6:])
    assert "1 of 20" in spectrum.warnings[0]


@pytest.mark.parametrize("template", ["{x},{y}", "{x},{y},3.5"])
@pytest.mark.parametrize("column", ["x", "y"])
def test_a_mistyped_row_is_named(read, template, column):
    with pytest.raises(RefdbError, match=r"line 7 has '.*4O2.*' where numbers should be"):
        read(HEADER + rows(template, **{column: [*X[:5], "4O2", *X[6:]]}))


def test_a_mistyped_first_row_is_told_of(read):
    assert "line 2 " in read(HEADER + rows(x=["about 400", *X[1:]]))[0].warnings[0]


def test_comments_and_repeated_headers_do_not_part_a_spectrum(read):
    text = HEADER + rows(x=X[:9], y=Y[:9]) + "# page 2\n" + HEADER + rows(x=X[9:], y=Y[9:])
    assert [values(spectrum) for spectrum in read(text)] == [(X, Y)]


@pytest.mark.parametrize(
    ("template", "cells"),
    [
        ('{x},"{y}"', ["987.5", "1,234.5", "1,234"]),
        ("{x};{y}", ["987,5", "1.234,5", "1.234"]),
        ("{x};{y}", ["987,5", "1\xa0234,5", "1\u202f234"]),
    ],
)
def test_thousands_separators(read, template, cells):
    assert read(rows(template, [1, 2, 3], cells))[0].y.tolist() == [987.5, 1234.5, 1234]


def test_one_number_in_the_millions_shows_the_grouping(read):
    y = ["20,786"] * 500 + ["1,007,525"] + ["20,786"] * 500
    assert set(read(rows("{x}\t{y}", range(1001), y))[0].y) == {20786, 1007525}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + rows().replace(".", ","), "commas may part columns or decimals"),
        (rows().replace(".", ","), "commas may part columns or decimals"),
        (rows("{x}\t{y}", range(20), ["987", "1,234"] * 10), "decimals or thousands"),
        (HEADER, "no rows with an x and a y"),
        (rows("{y}"), "no rows with an x and a y"),
        (rows("0,{n}5"), "x is the same in every row"),
        (" \n", "empty"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_told_is_refused_with_the_cause(read, text, cause):
    with pytest.raises(RefdbError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n-0.25\n3e0",
        'A title, 2 lines\nsignal\n"0,5"\n\n-0,25;\n# half way\n3\n\nThe end',
        "signal,remark\n0.5,good\n-0.25,\n3,",
    ],
)
def test_an_interferogram_is_one_column(save, text):
    assert read_interferogram(save(text.encode("utf-16"))).tolist() == [0.5, -0.25, 3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + rows(), "not one column"),
        (rows("{n},17"), "not one column"),
        ("1\nnan\n3\n", "line 2"),
        ("1\n2\nthree\n4\n", "line 3"),
    ],
    ids=lambda value: value[:20],
)
def test_an_interferogram_with_gaps_or_more_columns_is_refused(save, text, cause):
    with pytest.raises(RefdbError, match=cause):
        read_interferogram(save(text))
