import shutil

import numpy as np
import pytest
from PIL import Image

from edge_app.home.calibrations import load_calibration, store_calibration
from edge_app.sim.optics.captures import write_calibration_capture, write_capture
from edge_app.sim.optics.instrument import Instrument
from edge_app.sim.optics.light import AXIS_CM1, Radiance
from tests.chain.instruments import PLAIN, calibration_of, peak_of

GLOW = PLAIN.at_level(Radiance.band(350, 3000) + Radiance.band(480, 3000), 200)


@pytest.fixture
def calibrated(home_path):
    store_calibration(home_path / "calibration", calibration_of(PLAIN))


@pytest.fixture
def sample(tmp_path):
    return write_capture(tmp_path / "sample", Instrument(PLAIN), {"280": GLOW}, 4, suffix=".png")


def columns(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2).T


def test_from_lamps_to_a_density_per_nm(fringeid, sample, tmp_path):
    lamps = write_calibration_capture(tmp_path / "lamps", Instrument(PLAIN), 4)
    (found,) = fringeid.json("calibrate", lamps, "--plot", tmp_path / "lamps.png")
    assert found["step_nm"] == pytest.approx(PLAIN.step_nm, rel=1e-3)
    assert 0 < found["residuals"]["line_cm1"] < 5
    out = tmp_path / "out.csv"
    fringeid("spectrum", sample, "--source", "280", "-o", out, "--plot", tmp_path / "out.png")
    assert out.read_text().startswith("wavelength_nm,intensity,noise\n")
    nm, intensity, _ = columns(out)
    truth = np.interp(1e7 / nm, AXIS_CM1, GLOW.density) / nm**2
    assert np.corrcoef(intensity, truth)[0, 1] > 0.998
    assert all(Image.open(tmp_path / name).width > 500 for name in ("lamps.png", "out.png"))


def test_a_bare_capture_calibrates_with_warnings(fringeid, tmp_path, home_path):
    lamps = write_calibration_capture(tmp_path / "lamps", Instrument(PLAIN), 1)
    (lamps / "capture.json").unlink()
    (lamps / "continuum.csv").unlink()
    warnings = fringeid("calibrate", lamps).stderr
    assert "10 bits are assumed" in warnings
    assert "--continuum" in warnings
    assert (load_calibration(home_path / "calibration").response == 1).all()


def test_a_refused_calibration_leaves_the_earlier_one(fringeid, calibrated, tmp_path, home_path):
    lamps = write_calibration_capture(tmp_path / "lamps", Instrument(PLAIN), 2, lamp="ne")
    assert "not mercury" in fringeid.error("calibrate", lamps)
    shutil.rmtree(lamps / "dark")
    assert "dark has no frames" in fringeid.error("calibrate", lamps)
    assert load_calibration(home_path / "calibration").id == calibration_of(PLAIN).id


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: np.save(f / "9.npy", np.ones((8, 9), np.uint16)), "9.npy: the frame is 9 x 8"),
        (lambda f: Image.new("RGB", (512, 96)).save(f / "9.png"), "colour"),
        (lambda f: (f / "9.png").write_bytes((f / "0000.png").read_bytes()[:900]), "truncated"),
        (lambda f: np.save(f / "9.npy", np.full(PLAIN.shape, np.nan)), "NaN"),
        (lambda f: [path.unlink() for path in list(f.iterdir())], "has no frames"),
        (shutil.rmtree, "has no frames"),
        (lambda f: (f.parent / "capture.json").write_text('{"bit_depth": 12}'), "12-bit"),
    ],
)
def test_a_bad_capture_gets_one_line(fringeid, calibrated, sample, tmp_path, spoil, message):
    spoil(sample / "280")
    out = tmp_path / "out.csv"
    assert message in fringeid.error("spectrum", sample, "--source", "280", "-o", out)
    assert message in fringeid.error("identify", sample)
    assert not out.exists()


def test_a_missing_calibration_says_what_to_do(fringeid, sample, tmp_path):
    assert "fringeid calibrate" in fringeid.error("spectrum", sample, "-o", tmp_path / "out.csv")
    assert "fringeid calibrate" in fringeid.error("identify", sample)


def test_an_interferogram_is_never_overwritten_and_needs_its_step(fringeid, tmp_path):
    path = tmp_path / "in.csv"
    np.savetxt(path, np.sinc(np.arange(-50, 50) / 3))
    assert "is the input" in fringeid.error("spectrum", path, "--step-cm", 1e-4, "-o", path)
    fringeid("spectrum", path, "-o", tmp_path / "out.csv", exit_code=2)


@pytest.mark.parametrize(
    ("name", "step_cm", "window"),
    [
        ("vertex70_polystyrene", 3.16470973e-5, "norton-beer-medium"),
        ("vertex80v", 3.16539427e-5, "blackman-harris"),
        ("vertex80v", 3.16539427e-5, "norton-beer-medium"),
    ],
)
def test_bruker_interferograms_give_the_vendors_spectra(
    fringeid, shared, tmp_path, name, step_cm, window
):
    folder, out = shared / "interferograms", tmp_path / "out.csv"
    path = folder / f"{name}.interferogram.csv"
    fringeid("spectrum", path, "--step-cm", step_cm, "--window", window, "-o", out)
    x, vendor = columns(folder / f"{name}.vendor.csv")
    correlation = np.corrcoef(np.interp(x, *columns(out)), vendor)[0, 1]
    print(name, window, f"{correlation:.5f}")
    assert correlation > 0.999


@pytest.mark.parametrize(
    ("name", "tilt_deg", "step_nm", "zero_px"), [("tv", 2.7, 136, 360), ("gs", -1.4, 128, 233)]
)
def test_the_independent_models_instruments(
    fringeid, shared, tmp_path, name, tilt_deg, step_nm, zero_px
):
    (found,) = fringeid.json("calibrate", shared / "captures" / name / "calibration")
    print(found)
    assert found["tilt_deg"] == pytest.approx(tilt_deg, abs=0.05)
    assert found["step_nm"] == pytest.approx(step_nm, rel=1e-3)
    assert found["zero_px"] == pytest.approx(zero_px, abs=0.5)
    pair = [line["wavelength_nm"] for line in found["close_pair"]["lines"]]
    assert pair == pytest.approx([576.96, 579.07], abs=0.15)
    if name == "tv":
        fringeid("spectrum", shared / "captures/tv/laser", "-o", tmp_path / "out.csv")
        nm, intensity, _ = columns(tmp_path / "out.csv")
        error = peak_of(1e7 / nm, intensity) - 1e7 / 450
        print(f"laser off by {error:.2f} cm-1")
        assert abs(error) < 5


def test_a_simulated_scans_capture_needs_no_calibration_of_the_homes(fringeid, tmp_path):
    capture = tmp_path / "kept"
    fringeid("scan", "--simulate", "acetone", "--save-capture", capture)
    (verdict,) = fringeid.json("identify", capture)
    assert [part["name"] for part in verdict["components"]] == ["acetone"]
    (fields,) = fringeid.json("spectrum", capture, "--source", 532, "-o", tmp_path / "out.csv")
    assert fields["laser_nm"] == pytest.approx(532, abs=0.1)
