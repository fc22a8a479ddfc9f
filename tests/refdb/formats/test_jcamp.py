import pytest
from hypothesis import given
from hypothesis import strategies as st

from refdb.errors import RefdbError
from refdb.spectrum import Kind
from tests.refdb.formats.makers import jcamp, ordinates, values

PAIRS = "XYPOINTS=(XY..XY)"
SQUARES = [n * n for n in range(30)]
AXIS = {"FIRSTX": 0, "LASTX": 29, "NPOINTS": 30}


@given(
    runs=st.lists(
        st.tuples(st.integers(-(2**31), 2**31), st.integers(-60, 60), st.integers(1, 25)),
        min_size=2,
        max_size=6,
    ),
    form=st.sampled_from(["AFFN", "PAC", "SQZ", "SQZDUP", "DIF", "DIFDUP"]),
    per_line=st.integers(1, 40),
)
def test_every_compression_gives_the_values_back(read, runs, form, per_line):
    y = [start + step * n for start, step, count in runs for n in range(count)]
    axis = {"FIRSTX": 0, "LASTX": len(y) - 1, "NPOINTS": len(y)}
    (spectrum,) = read(jcamp(ordinates(y, form, per_line), YFACTOR=0.5, **axis))
    assert values(spectrum) == (list(range(len(y))), [value / 2 for value in y])
    assert spectrum.warnings == ()


@pytest.mark.parametrize(
    ("table", "y"),
    [
        ("1 A0JU", [10, 11, 12, 13]),  # a repeated difference
        ("1 A0UB", [10, 10, 10, 2]),  # a repeated value
        ("1 A0JT\n3 A2T", [10, 11, 12, 12]),  # a repeated check value
        ("1 A0%S\n3 A0JT\n4 @", [10, 10, 11, 12]),  # counts of one, and a last check of zero
        ("1 A0J\n3 C0J", [10, 11, 30, 31]),  # a writer without check values
        ("1E5e5E\n4E1", [55, -55, 5, 51]),  # E as a digit
        ("1 1E1 2e-1 -3.5E+00,4", [10, 0.2, -3.5, 4]),  # E as an exponent
        ("1,0 1,5 2,5\n3,0 3,5-4,5", [1.5, 2.5, 3.5, -4.5]),  # decimal commas
        ("1,5,6\n3,7,8", [5, 6, 7, 8]),  # commas between whole numbers
    ],
)
def test_spellings_that_other_readers_get_wrong(read, table, y):
    assert values(read(jcamp(table, FIRSTX=1, LASTX=4, NPOINTS=4))[0]) == ([1, 2, 3, 4], y)


@pytest.mark.parametrize(
    ("table", "x", "y"),
    [
        ("176,36, 32,5\n176,58, -1,25", [176.36, 176.58], [32.5, -1.25]),
        ("176,36;32,5\n176,58;-1,25", [176.36, 176.58], [32.5, -1.25]),
        ("247,568 255,378", [247, 255], [568, 378]),
        ("50, 2.5; 51, 9.5 $$ a comment", [50, 51], [2.5, 9.5]),
    ],
)
def test_pairs_with_commas_of_either_meaning(read, table, x, y):
    assert values(read(jcamp(table, PAIRS, NPOINTS=2))[0]) == (x, y)


def test_decimal_commas_in_the_header(read):
    (spectrum,) = read(jcamp("1 2 4", FIRSTX="1,5", LASTX="2,5", YFACTOR="2,5E-1", NPOINTS=2))
    assert values(spectrum) == ([1.5, 2.5], [0.5, 1])


@pytest.mark.parametrize(("first_y", "warnings"), [(100.2, 0), (0, 0), (1000, 1)])
def test_the_first_value_in_the_header_never_stops_the_reading(read, first_y, warnings):
    (spectrum,) = read(jcamp("1 100 90", FIRSTX=1, LASTX=2, NPOINTS=2, FIRSTY=first_y))
    assert (spectrum.y.tolist(), len(spectrum.warnings)) == ([100, 90], warnings)


@pytest.mark.parametrize("wrong", [{"NPOINTS": 40}, {"NPOINTS": 29}, {"NPOINTS": 40, "LASTX": 39}])
def test_a_wrong_count_does_not_stretch_the_axis(read, wrong):
    (spectrum,) = read(jcamp(ordinates(SQUARES, "DIF", 5), **AXIS | wrong))
    assert values(spectrum) == (list(range(30)), SQUARES)
    assert "there are 30" in spectrum.warnings[0]


@pytest.mark.parametrize(("form", "cause"), [("DIF", "line 9 fails its check"), ("PAC", "lost")])
def test_a_lost_line_is_refused(read, form, cause):
    lines = ordinates(SQUARES, form, 5).split("\n")
    with pytest.raises(RefdbError, match=cause):
        read(jcamp("\n".join(lines[:1] + lines[2:]), **AXIS))


def test_a_file_cut_short_is_refused_but_one_without_its_end_is_read(read):
    text = jcamp(ordinates(SQUARES, "AFFN", 5), **AXIS).removesuffix("##END=\n")
    assert read(text)[0].y.tolist() == SQUARES
    with pytest.raises(RefdbError, match="cut short"):
        read(text[:-30])


def test_linked_blocks_keep_their_own_labels(read):
    raman = jcamp("1,2\n3,4", PAIRS, TITLE="a", XUNITS="1/CM", YFACTOR=2, DATA_TYPE="Raman")
    peaks = jcamp("(1.0, 5.0,, <C-H>)\n(3.0, 6.0,, <7>)", "PEAK ASSIGNMENTS=(XYMA)", TITLE="b")
    first, second = read(f"##TITLE=both\n##DATA TYPE=LINK\n{raman}{peaks}##END=")
    assert (first.name, first.unit, first.y.tolist()) == ("a", "shift", [4, 8])
    assert (second.name, second.kind, values(second)) == ("b", Kind.PEAK_LIST, ([1, 3], [5, 6]))


def test_each_page_of_ntuples_is_a_spectrum(read):
    real, imaginary = read(
        "##TITLE=t\n##JCAMP-DX=5.0\n##DATA TYPE=NMR SPECTRUM\n##NTUPLES=NMR SPECTRUM\n"
        "##SYMBOL=X, R, I, N\n##VAR_DIM=3, 3, 3, 2\n##UNITS=HZ, , ,\n"
        "##FIRST=20, 2, 5, 1\n##LAST=0, 6, 5, 2\n##FACTOR=10, 2, 5, 1\n"
        "##PAGE=N=1\n##DATA TABLE=(X++(R..R)), XYDATA\n2AJT\n0C\n"
        "##PAGE=N=2\n##DATA TABLE=(X++(I..I)), XYDATA\n2AU\n##END NTUPLES=\n##END="
    )
    assert (values(real), real.unit, real.kind) == (([20, 10, 0], [2, 4, 6]), "HZ", Kind.NMR)
    assert values(imaginary) == ([20, 10, 0], [5, 5, 5])


def test_an_unknown_value_keeps_its_place(read):
    assert values(read(jcamp("1 5 ? 7", FIRSTX=1, LASTX=3, NPOINTS=3))[0]) == ([1, 3], [5, 7])
