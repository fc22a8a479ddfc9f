"""Three flawed instruments from a model that is independent of this project."""

import csv

import numpy as np
import pytest

from edge_app.chain.spectrometer import Spectrometer
from edge_app.home.calibrations import load_calibration
from edge_app.home.folder import Home
from edge_app.workflows.measure import measure
from tests.chain.instruments import peak_of

OPTIONS = {"cube": [], "prism": ["--standard", "cyclohexane"], "hobby": ["--lamp", "cfl"]}


@pytest.fixture(scope="module")
def homes(shared, fringeid, tmp_path_factory):
    """For each instrument, its home and what `calibrate` printed."""
    made = {}
    for name, options in OPTIONS.items():
        home = tmp_path_factory.mktemp(name)
        capture = shared / "builds" / name / "calibration"
        made[name] = home, fringeid.json("--home", home, "calibrate", capture, *options)[0]
    return made


def test_each_instrument_is_described_truly(homes):
    cube, prism, hobby = (fields for _, fields in homes.values())
    assert cube["dispersion"] == pytest.approx(0.023, abs=0.004)
    assert 0.03 < cube["ripple"] < 0.09
    assert (cube["laser_nm"], cube["unserved"]) == (None, {})
    assert prism["fringes_along"] == "rows"
    assert prism["least_contrast"] == pytest.approx(0.3, abs=0.04)
    # The spectrum that lit these frames has its own bands 3 cm-1 (0.09 nm) from ASTM's.
    assert prism["laser_nm"] == pytest.approx(531.55 + 0.09, abs=0.04)
    assert hobby["colour"]
    assert set(hobby["unserved"]) == {"280", "266"}


def test_lines_land_within_5_cm1(shared, homes):
    def seen(capture):
        home = Home(homes[capture.split("/")[0]][0])
        spectrometer = Spectrometer(load_calibration(home.calibration_folder), points_per_line=16)
        return measure(shared / "builds" / capture, spectrometer).spectra[0]

    line = seen("prism/line")
    errors = [peak_of(line.wavenumber_cm1, line.intensity) - 1e7 / 450]
    for capture, laser_nm in (
        ("cube/acetone", 532.35),
        ("cube/acetone-hop", 532.05),
        ("hobby/toluene", 532.5),
    ):
        spectrum = seen(capture)
        errors.append(spectrum.laser_cm1 * (1 + spectrum.stretch) - 1e7 / laser_nm)
    print(np.round(errors, 2))
    assert np.abs(errors).max() < 5


@pytest.mark.slow
def test_every_sample_is_named(shared, fringeid, homes):
    with (shared / "builds" / "truth.csv").open() as file:
        truth = {row["capture"]: row["expect"] for row in csv.DictReader(file)}
    del truth["prism/line"]
    named = {}
    for name, (home, _) in homes.items():
        captures = [capture for capture in truth if capture.startswith(name)]
        paths = (shared / "builds" / capture for capture in captures)
        for capture, verdict in zip(
            captures, fringeid.json("--home", home, "identify", *paths), strict=True
        ):
            named[capture] = "+".join(part["name"] for part in verdict["components"])
    assert named == truth


def test_enrolled_acetone_is_named_after_each_change(shared, fringeid, homes):
    cube = shared / "builds" / "cube"
    fringeid("init", "--empty")
    fringeid("calibrate", cube / "calibration")
    fringeid("library", "enroll", cube / "acetone", "--name", "mine")
    verdicts = fringeid.json("identify", *sorted(cube.glob("acetone-*")))
    assert [[part["name"] for part in v["components"]] for v in verdicts] == [["mine"]] * 5
