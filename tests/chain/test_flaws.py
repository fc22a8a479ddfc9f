"""Each flaw of a real instrument or of a day outdoors, put into the simulator and corrected."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from edge_app.analysis.decide.identify import identify
from edge_app.analysis.references.prepared import prepare_library
from edge_app.chain.corrections.leak import laser_marked_in
from edge_app.chain.spectrometer import Spectrometer
from edge_app.errors import FringeidError
from edge_app.evaluation.field import Field
from edge_app.sim.optics.captures import unsaturated_exposure_ms
from edge_app.sim.optics.days import Build, Day, random_build
from edge_app.sim.optics.instrument import Instrument, Spot
from edge_app.sim.optics.samples import sample_named
from edge_app.sim.optics.spec import TV
from edge_app.workflows.enroll import references_of
from refdb.starter import starter_substance, starter_substances
from tests.chain.instruments import PLAIN, band_of, calibration_of

BASE = replace(PLAIN, width=800, height=48, zero_px=170.0)


@cache
def field(lamp="hg", halogen_k=None, file_nm=(250.0, 1000.0), **changes):
    return Field(Build(replace(BASE, **changes), lamp, halogen_k, file_nm))


def difference(spectrum, expected, lowest=450, highest=3300):
    """The largest difference among the Raman bands, over the tallest, whatever the level."""
    shift = 1e7 / 532 - expected.wavenumber_cm1
    bands = (shift > lowest) & (shift < highest)
    truth = expected.intensity[bands]
    seen = np.interp(expected.wavenumber_cm1, spectrum.wavenumber_cm1, spectrum.intensity)[bands]
    return np.abs(seen * (truth @ truth) / (seen @ truth) - truth).max() / truth.max()


@pytest.mark.parametrize(
    "flaws",
    [
        {"dispersion": 5.5, "contrast_loss": 0.7, "quarter_turns": 1},
        {"dispersion": 0.1, "lamp": "hg-ar", "file_nm": (290.0, 800.0), "quarter_turns": 2},
        {"field_stop": 0.88, "quarter_turns": 3, "row_noise": 1.0},
        {"lamp": "germicidal", "stops_aliases": False, "range_nm": (240.0, 880.0), "tilt_deg": 0.3},
        {"lamp": "cfl", "mosaic": "RGGB", "halogen_k": 2900.0, "step_nm": 145.0, "tilt_deg": 6.0},
    ],
    ids=["prism", "trace", "stop", "aliased", "hobby"],
)
def test_lines_land_within_5_cm1(flaws):
    found = field(**flaws)
    assert found.line_error_cm1() < 5
    assert found.result.calibration.shape == found.build.spec.shape
    assert not found.scan("acetone", "532", Day(spot=Spot(0.4, 0.3, 0.35))).flaws


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "number"),
    [(8, 147), (8, 96), (8, 36), (8, 25), (8, 89)],
    ids=["far blue in a prism", "far blue", "scratch", "scratch at zero", "phosphor"],
)
def test_hard_instruments_of_the_campaign_calibrate(seed, number):
    assert Field(random_build(np.random.default_rng([seed, number]))).line_error_cm1() < 5


@pytest.mark.parametrize(("lamp", "warned"), [("hg-ar", False), ("ne", True)])
def test_a_calcite_prism_is_right_or_warned_of(lamp, warned):
    found = field(lamp, glass="calcite", dispersion=1.0, step_nm=118.0)
    assert found.warned == warned == (found.line_error_cm1() > 5)


def test_a_halogen_lamp_is_said_to_leave_out_the_ultraviolet():
    (warning,) = field(halogen_k=2900.0).result.warnings
    assert "cannot serve 280 or 266 nm" in warning
    assert "halogen" in warning


def test_steep_fringes_are_refused_as_that():
    with pytest.raises(FringeidError, match=r"lean 3[45] degrees"):
        field(tilt_deg=35.0)


def test_ripple_and_a_ghost_are_taken_out():
    flawed, day = field(ripple=0.08, ghost=0.03, ghost_px=90.0), Day(fluorescence=10)
    expected = field().scan("toluene", "532", day)
    assert difference(flawed.scan("toluene", "532", day), expected) < 0.025
    assert field().result.calibration.ripple == 0


@pytest.mark.parametrize(
    ("day", "tolerance"),
    [
        (Day(laser_nm=531.4), 0.04),
        (Day(stretch=0.0015), 0.05),
        (Day(spot=Spot(0.3, 0.4, 0.35)), 0.015),
        (Day(pump=8), 0.03),
        (Day(leak=10, modes_nm=0.2), 0.05),
        (Day(room=1, fluorescent_room=True), 0.02),
    ],
    ids=["laser", "warm", "spot", "pump", "multimode", "room"],
)
def test_the_day_leaves_the_bands_as_they_were(day, tolerance):
    seen = field().scan("acetone", "532", day)
    assert not seen.flaws
    assert difference(seen, field().scan("acetone", "532", Day())) < tolerance


def test_a_strong_band_beside_a_weak_leak_is_no_drift():
    seen = field().scan("silicon", "532", Day(leak=0.15))
    assert not seen.flaws
    assert seen.leaked
    assert abs(seen.offset_cm1) < 2


@pytest.mark.parametrize(
    "optics",
    [
        {"range_nm": (280.0, 880.0)},
        {"range_nm": (245.0, 880.0), "step_nm": 120.0, "stops_aliases": False},
    ],
    ids=["filtered", "with its peak"],
)
def test_the_leds_tail_is_removed_and_fluorescence_is_not(optics):
    lit = field(**optics)
    clean, white = (lit.scan("anthracene", "280", Day(scatter=times)) for times in (0, 2))
    beyond = clean.wavenumber_cm1 < 1e7 / 292
    z = (white.intensity - clean.intensity) / np.hypot(white.noise, clean.noise)
    assert np.abs(z[beyond]).max() < 5
    tyrosine = lit.scan("tyrosine", "280", Day())
    detected = tyrosine.noise * tyrosine.optics.response
    assert detected.max() < 1.01 * detected.min()


@pytest.mark.parametrize("number", [9, 11])
def test_the_led_behind_a_prism_spoils_neither_the_drift_nor_the_fluorescence(number):
    """These random instruments have over five times the dispersion of glass."""
    lit = Field(random_build(np.random.default_rng([101, number])))
    clean, white = (lit.scan("pyrene", "280", Day(drift_px=-0.9, scatter=s)) for s in (0, 0.5))
    assert white.drift_px == pytest.approx(clean.drift_px, abs=0.03)
    library = prepare_library([starter_substance("pyrene")], white.optics)
    assert identify(library, [white]).verdict.headline == "identified: pyrene"


def test_an_entry_of_the_first_release_shows_its_laser_and_a_new_one_needs_none():
    seen = field().scan("acetone", "532", Day(laser_nm=532.7))
    as_first_stored = (seen.wavenumber_cm1 + seen.offset_cm1) * (1 + seen.stretch)
    assert laser_marked_in(as_first_stored, seen.noise) == pytest.approx(1e7 / 532.7, abs=2)
    unleaked = field().scan("acetone", "532", Day(leak=0))
    assert laser_marked_in(unleaked.wavenumber_cm1, unleaked.noise) is None
    new = references_of([seen], "")[0]["532"]
    assert laser_marked_in(new.wavenumber_cm1, new.noise) is None


@pytest.mark.slow
def test_the_leak_is_placed_beside_most_samples_at_low_resolution():
    spectrometer, instrument = Spectrometer(calibration_of(TV)), Instrument(TV, noise_seed=4)
    names = [each.name for each in starter_substances() if "532" in each.references][3::6]
    errors = []
    for name in names:
        light = sample_named(name).light("532")
        frames = instrument.frames(light, 4, unsaturated_exposure_ms(TV, light))
        if (seen := band_of(spectrometer, frames, "532")).leaked:
            errors.append(abs(seen.laser_cm1 * (1 + seen.stretch) - 1e7 / 532))
    print(
        f"{len(errors)} of {len(names)}; median and worst", np.median(errors), np.sort(errors)[-3:]
    )
    assert len(errors) > 0.9 * len(names)
    assert np.percentile(errors, 90) < 5
