import re

import numpy as np
import pytest

from edge_app.chain.plain import _magnitude, transform_interferogram
from edge_app.errors import FringeidError

STEP_CM = 5e-5
AXIS = np.arange(500.0, 6000.0, 2.0)
TRUTH = np.exp(-(((AXIS - 2500) / 900) ** 2)) + 0.8 * np.exp(-(((AXIS - 3300) / 60) ** 2))


def record(first, last, phase=0.0):
    path = np.arange(first, last) * STEP_CM
    return np.cos(2 * np.pi * np.outer(path, AXIS) + phase) @ TRUTH * 2.0


@pytest.mark.parametrize("sides", [(-600, 600), (-60, 600), (-600, 45)])
@pytest.mark.parametrize("sign", [1, -1])
def test_phase_offset_and_polarity_are_corrected(sides, sign):
    signal = 900 + sign * record(*sides, 0.4 + AXIS / 4000 + (AXIS / 5000) ** 2)
    found = transform_interferogram(signal, STEP_CM)
    assert np.interp(AXIS, found.wavenumber_cm1, found.intensity) == pytest.approx(TRUTH, abs=0.04)


@pytest.mark.parametrize("offset", [0, 300])
def test_a_one_sided_record(offset):
    found = transform_interferogram(record(0, 600) + offset, STEP_CM, one_sided=True)
    assert np.interp(AXIS, found.wavenumber_cm1, found.intensity) == pytest.approx(TRUTH, abs=0.04)


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        (np.arange(3.0), "3 points"),
        (np.ones(50), "constant"),
        (np.r_[np.nan, np.arange(50.0)], "NaN"),
        (record(0, 600), "--one-sided"),
    ],
)
def test_refusals(signal, message):
    with pytest.raises(FringeidError, match=message):
        transform_interferogram(signal, STEP_CM)


def test_a_record_with_no_burst_gives_its_line_with_a_warning(shared, fringeid, tmp_path):
    record = shared / "survey" / "optics" / "sodium_record.csv"
    result = fringeid("spectrum", record, "--step-cm", 2.23648e-7, "-o", tmp_path / "out.csv")
    wavenumber, intensity = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1).T
    print(1e7 / wavenumber[np.argmax(intensity)])
    assert "no burst" in result.stderr
    stated, sd = map(float, re.search(r"([\d.]+) \+/- ([\d.]+) nm", result.stdout).groups())
    print(stated, sd)
    assert abs(stated - 589.3) < sd < 0.03 * 589.3
    assert intensity.min() >= 0
    assert 1e7 / wavenumber[np.argmax(intensity)] == pytest.approx(589.3, rel=0.02)


def test_the_stated_error_of_a_line_with_no_burst_covers_its_scatter():
    rng, path = np.random.default_rng(0), np.arange(600)
    found = []
    for _ in range(60):
        uneven = 0.3 * np.cumsum(rng.normal(size=600)) / 10
        record = np.cos(0.09 * path + uneven + rng.uniform(0, 7)) + 0.1 * rng.normal(size=600)
        found.append(_magnitude(record, 1 / (2 * np.pi), "hann").line_cm1)
    places, sds = np.transpose(found)
    assert np.sqrt(np.mean((places - 0.09) ** 2) / np.mean(sds**2)) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("phase", [0.0, 1.0, 2.5, 4.0])
def test_lines_far_from_zero_path_are_found_in_their_places(phase):
    path = np.arange(3000, 4000)
    record = (
        5 + np.cos(0.5 * path + phase) + 0.6 * np.cos(0.83 * path) + 0.4 * np.cos(1.71 * path + 1)
    )
    found = transform_interferogram(record, 1 / (2 * np.pi))
    heights = np.interp([0.5, 0.83, 1.71], found.wavenumber_cm1, found.intensity)
    assert heights / found.intensity.max() == pytest.approx([1, 0.6, 0.4], abs=0.05)
