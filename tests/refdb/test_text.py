import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from refdb.errors import RefdbError
from refdb.text import decode, guard_cell, read_table, read_text, unguard_cell

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.fixture
def table(tmp_path):
    def table(text, encoding="utf-8"):
        (tmp_path / "list.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "list.csv", ["file"])

    return table


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("word", "encoding"),
    [("水 café", code) for code in UNICODE] + [("café 5 °C", "cp1252"), ("вода", "cp1251")],
)
def test_any_encoding_and_line_end(word, encoding, end):
    assert decode(f"name = {word}{end}b{end}".encode(encoding)) == f"name = {word}\nb\n"


def test_a_stray_byte_does_not_spoil_the_rest():
    assert decode("вода caf".encode() + b"\xe9") == "вода café"


@given(st.binary())
def test_any_bytes_give_text_that_can_be_stored(data):
    assert b"\r" not in decode(data).encode()


def test_text_past_the_limit_is_refused(tmp_path):
    (path := tmp_path / "a").write_text("12345")
    assert read_text(path, 5) == "12345"
    with pytest.raises(RefdbError, match="limit"):
        read_text(path, 4)


@pytest.mark.parametrize("delimiter", ",;\t|")
def test_a_table_among_titles_gaps_and_notes(table, delimiter):
    text = (
        'Our files, all of them\n\n FILE ~Laser (nm)~Name~\na.csv~532~"1,4-dioxane; dry"\n~~\n'
        "# old\nb.csv\nc.csv~~'=x\n\nChecked in May\n"
    )
    found = table(text.replace("~", delimiter))
    assert [(row.line, *row.cells.values()) for row in found.rows] == [
        (4, "a.csv", "532", "1,4-dioxane; dry"),
        (7, "b.csv", "", ""),
        (8, "c.csv", "", "=x"),
    ]
    assert (found.columns, found.warnings) == (("file", "laser_nm", "name"), ())


def test_a_guessed_code_page_is_told_of(table):
    found = table("file,name\na,вода\n", "cp1251")
    assert found.rows[0].cells["name"] == "вода"
    assert "cp1251" in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a.csv,water\n", "no header row with a column 'file'"),
        ("file,name,Name\n", "'name' is there twice"),
        ("file,name\na.csv,1,4-dioxane\n", "line 2 has more cells"),
        ('file,name\na.csv,"water\nb.csv,oil\n', "line 2 opens a quote"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(table, text, cause):
    with pytest.raises(RefdbError, match=cause):
        table(text)


@given(st.text("=+-@' \ta"))
def test_a_guarded_cell_is_no_formula_and_can_be_restored(text):
    assert not guard_cell(text).lstrip(" ").startswith(("=", "+", "-", "@", "\t"))
    assert unguard_cell(guard_cell(text)) == text


def test_text_needs_no_numpy():
    code = "import sys, refdb.text; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
