"""Damaged and oversized files end in a one-line RefdbError, without a large allocation."""

import struct
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from refdb.errors import RefdbError
from refdb.formats import read_interferogram, read_spectra
from refdb.formats.limits import MAX_CELLS, MAX_FILE_BYTES, MAX_POINTS
from tests.refdb.formats.makers import X, Y, jcamp, old_spc, ordinates, rows, spc

pytestmark = pytest.mark.filterwarnings("error")

AXIS = {"FIRSTX": 0, "LASTX": 19, "NPOINTS": 20, "FIRSTY": 1, "DELTAX": 1}
TEXTS = [
    "Laser,532\nPixel Count,20\nwavelength_nm,intensity,noise\n" + rows("{x},{y},0.5"),
    "a;;b;\nWave;Dark;Wave;Abs\n[nm];;[nm];\n" + rows("{x};{y};{x};{y}").replace(".", ","),
    rows("name {x} {y}") * 2,
    "\t".join(map(str, ["", *X])) + "\n" + "\t".join(map(str, [1, *Y])),
    rows("{y}"),
    jcamp(ordinates([int(y) // 20 for y in Y], "DIFDUP", 6), **AXIS),
    jcamp(ordinates([int(y) for y in Y], "PAC", 6), **AXIS),
    jcamp(rows(), "XYPOINTS=(XY..XY)", NPOINTS=20),
    jcamp("1,2;3,4", "DATA TABLE=(XY..XY), PEAKS", SYMBOL="X,Y", FACTOR="1,2"),
    jcamp("(1,2,<a>)", "PEAK ASSIGNMENTS=(XYA)"),
]
SOUND = [text.encode() for text in TEXTS] + [
    spc([(3, [1, 2, 3])] * 2, y_code="i", log=b"Laser=532"),
    spc([(-128, [1, 2, 3])] * 2, x=[1, 2, 3], own_x=True),
    old_spc([(3, [1, 2, 3])] * 2),
]
PIECES = [*(bytes([b]) for b in b'\n\t ,;"#=?-.09Ees%J\0\xff'), b"", b"nan", b"1e999", b"\n\n##"]
EDITS = st.tuples(
    st.integers(0, 40) | st.integers(0, 700),
    st.sampled_from([0, 1, 1, 4, 30, 1000]),
    st.sampled_from(PIECES) | st.binary(max_size=4),
)


def _all_values(path):
    return np.hstack([(spectrum.x, spectrum.y) for spectrum in read_spectra(path)])


@pytest.mark.parametrize("examples", [500, pytest.param(15_000, marks=pytest.mark.slow)])
def test_a_damaged_file_gives_sound_values_or_one_line(save, examples):
    @settings(max_examples=examples)
    @given(data=st.sampled_from(SOUND), edits=st.lists(EDITS, min_size=1, max_size=4))
    def check(data, edits):
        for position, length, piece in edits:
            start = position % (len(data) + 1)
            data = data[:start] + piece + data[start + length :]
        path = save(data)
        for reader in (read_interferogram, _all_values):
            try:
                assert np.isfinite(reader(path)).all()
            except RefdbError as error:
                assert str(error).startswith(f"{path}: ")
                assert "\n" not in str(error)

    check()


def _with_field(data, offset, layout, value):
    field = struct.pack(layout, value)
    return data[:offset] + field + data[offset + len(field) :]


@pytest.mark.parametrize(
    "content",
    [
        jcamp("1 As999999999", **AXIS),
        jcamp("1 AJs" + "9" * 5000, **AXIS),
        jcamp("1 A", **AXIS | {"NPOINTS": "9e15"}),
        _with_field(spc([(0, [1])]), 4, "<I", 2**32 - 1),
        _with_field(spc([(0, [1])] * 2), 24, "<I", 2**32 - 1),
        _with_field(old_spc([(0, [1])]), 4, "<f", float("inf")),
    ],
    ids=["repeat", "long repeat", "NPOINTS", "SPC points", "SPC subfiles", "old SPC points"],
)
def test_a_small_file_that_claims_too_much_is_refused_before_it_is_expanded(read, content):
    tracemalloc.start()
    try:
        with pytest.raises(RefdbError, match="limit of"):
            read(content)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1_000_000


def test_the_limit_on_points_holds_for_all_blocks_together(read):
    block = jcamp("0 AY00000", FIRSTX=0, LASTX=1, NPOINTS=700_000)
    assert len(read(block)[0].y) == 700_000
    with pytest.raises(RefdbError, match="limit of 2,000,000 points"):
        read(block * 3)


@pytest.mark.parametrize(
    ("row", "count", "cause"),
    [("1,2\n", 2 * MAX_POINTS, "points"), ("1," * 99 + "1\n", MAX_CELLS // 90, "cells")],
    ids=["long", "wide"],
)
def test_a_table_past_the_limit_is_refused(read, row, count, cause):
    with pytest.raises(RefdbError, match=f"limit of .* {cause}"):
        read(row * count)


@pytest.mark.parametrize("value", ["A", " 1"])
def test_a_jcamp_table_past_the_limit_is_refused_before_it_is_decoded(read, value):
    with pytest.raises(RefdbError, match="limit of 2,000,000 points"):
        read(jcamp("1 !" + value * (MAX_POINTS + 9), **AXIS))  # decoding would stop at the "!"


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (path := tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(RefdbError, match="limit of 64 MB"):
        read_spectra(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(np.random.default_rng(1).bytes(5000), "binary file"), (b"PK\x03\x04 1,2", "Excel workbook")],
    ids=["noise", "zip"],
)
def test_other_files_are_named_for_what_they_are(read, content, cause):
    with pytest.raises(RefdbError, match=cause):
        read(content)
