"""Raman standards, lamps given by their temperature, and what a refusal shows."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from edge_app.home.calibrations import load_calibration
from edge_app.sim.optics.captures import calibration_lights, write_capture
from edge_app.sim.optics.days import Day
from edge_app.sim.optics.instrument import Instrument
from edge_app.sim.optics.light import Radiance
from edge_app.sim.optics.samples import sample_named
from refdb.formats import read_spectra
from refdb.spectrum import as_light
from tests.chain.instruments import PLAIN

SPEC = replace(PLAIN, width=1000, height=48, zero_px=150.0)


def write_standard(folder, own, day, stretch=0.0, drift_px=0.0):
    spec = replace(SPEC, step_nm=SPEC.step_nm * (1 + stretch))
    light = day.lights(spec, "532", own)[0]
    return write_capture(
        folder, Instrument(spec, noise_seed=1), {"standard": light}, 8, drift_px=drift_px
    )


def table(name):
    return sample_named(name).emission["532"]


@pytest.fixture(scope="module")
def lamps(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lamps")
    lights = calibration_lights(SPEC, halogen_k=3000.0)
    lights["standard"] = Day(laser_nm=531.5, leak=0).lights(SPEC, "532", table("cyclohexane"))[0]
    return write_capture(folder, Instrument(SPEC), lights)


@pytest.fixture(scope="module")
def made(fringeid, lamps, tmp_path_factory):
    home = tmp_path_factory.mktemp("made")
    fringeid("--home", home, "init", "--empty")
    options = "--continuum", "3000K", "--standard", "Cyclohexane"
    return home, fringeid.json("--home", home, "calibrate", lamps, *options)[0]


@pytest.fixture
def calibrated(made, home_path):
    return shutil.copytree(made[0], home_path)


def test_a_standard_gives_the_laser_and_a_temperature_the_response(made):
    home, fields = made
    assert fields["laser_nm"] == pytest.approx(531.5, abs=0.1)
    assert set(fields["unserved"]) == {"280", "266"}
    found = load_calibration(home / "calibration")
    ratio = (found.response / SPEC.response(found.wavenumber_cm1))[
        (found.wavenumber_cm1 > 1e7 / 750) & (found.wavenumber_cm1 < 1e7 / 450)
    ]
    assert np.ptp(ratio) < 0.08 * ratio.mean()


def test_a_standard_alone_refreshes_an_old_calibration(fringeid, calibrated, tmp_path):
    day = Day(laser_nm=532.4)
    capture = write_standard(tmp_path / "c", table("acetonitrile"), day, 0.002, drift_px=5.0)
    (first,), (again,) = (fringeid.json("calibrate", capture) for _ in range(2))
    assert (first["standard"], first["passed"]) == ("acetonitrile", False)
    assert first["stretch"] == pytest.approx(0.002, abs=0.001)
    assert first["zero_px"] == pytest.approx(155, abs=0.5)
    assert again["passed"]
    assert again["error_cm1"] < 1.5


def test_a_refresh_says_how_little_it_knows_of_the_laser(fringeid, made, calibrated, tmp_path):
    capture = write_standard(tmp_path / "c", table("cyclohexane"), Day(532.4, leak=0), -0.001)
    (found,) = fringeid.json("calibrate", capture)
    assert made[1]["laser_sd_nm"] < 0.06 < 0.3 < found["laser_sd_nm"] < 0.6
    assert found["laser_nm"] == pytest.approx(532.4, abs=2 * found["laser_sd_nm"])
    assert found["stretch"] == pytest.approx(-0.001, abs=2 * found["stretch_sd"])
    assert re.search(r"laser is at 53\d\.\d \+/- 0\.\d nm", fringeid("calibrate", capture).stdout)


@pytest.mark.parametrize(
    ("name", "message"), [("polystyrene", "looks like polystyrene"), ("toluene", "cyclohexane")]
)
def test_another_substance_is_refused(fringeid, calibrated, tmp_path, name, message):
    capture = write_standard(tmp_path / "c", table(name), Day())
    assert message in fringeid.error("calibrate", capture, "--standard", "cyclohexane")
    assert len(list((calibrated / "calibration").iterdir())) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("wasatch_wp/cyclohexane_532_wp_00352.csv", "cyclohexane"),
        ("wasatch_wp/acetonitrile_532_wp_00352.csv", "acetonitrile"),
        ("wasatch_wp/paracetamol_532_wp_00352.csv", "paracetamol"),
        ("wasatch_wp/paracetamol_532_wp_00368_25um.csv", "paracetamol"),
        ("wasatch_wp/naphthalene_532_wp_00352.csv", "naphthalene"),
        ("ramanchada2/polystyrene_witec.csv", "polystyrene"),
        ("ramanchada2/polystyrene_renishaw_invia.csv", "polystyrene"),
        ("wasatch_wp/toluene_532_wp_00368_25um.csv", None),
        ("wasatch_wp/mineral_oil_532_wp_00368_25um.csv", None),
    ],
)
def test_measured_standards_are_recognised(shared, fringeid, calibrated, tmp_path, path, expected):
    light = as_light(read_spectra(shared / "spectra" / "raman" / path)[0], "532")
    own = SPEC.at_level(Radiance.spectrum(light.wavenumber_cm1, light.intensity), 300)
    capture = write_standard(tmp_path / "c", own, Day(laser_nm=531.5, leak=0))
    if expected is None:
        assert "pure" in fringeid.error("calibrate", capture)
        return
    (fields,) = fringeid.json("calibrate", capture)
    print(path, fields["error_cm1"], fields["laser_nm"], fields["stretch"])
    assert fields["standard"] == expected
    assert fields["error_cm1"] < 8  # the files' own axes are a few cm-1 from ASTM's


def test_a_refusal_still_plots_what_it_saw(fringeid, lamps, tmp_path):
    swapped = shutil.copytree(lamps, tmp_path / "swapped")
    shutil.copytree(lamps / "continuum", swapped / "lines", dirs_exist_ok=True)
    assert "lines/" in fringeid.error("calibrate", swapped, "--plot", tmp_path / "seen.png")
    assert (tmp_path / "seen.png").stat().st_size > 20_000
    assert "no filament" in fringeid.error("calibrate", lamps, "--continuum", "6500K")
