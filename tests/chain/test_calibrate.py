from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from edge_app.chain.learn.fringes import strongest_fringes
from edge_app.chain.spectrometer import Spectrometer
from edge_app.errors import FringeidError
from edge_app.sim.optics.captures import calibration_lights
from edge_app.sim.optics.instrument import Instrument
from edge_app.sim.optics.light import AXIS_CM1, Radiance, line_lamp
from edge_app.sim.optics.spec import GS, TV
from tests.chain.instruments import (
    PLAIN,
    band_of,
    calibrate_on,
    calibration_of,
    lamp_stacks,
    peak_of,
    stack_of,
)


def varied(**changes):
    return replace(PLAIN, **changes)


def random_spec(seed):
    rng = np.random.default_rng(seed)
    width = int(rng.choice([640, 801, 1024, 1280, 2028]))
    return replace(
        TV,
        width=width,
        height=int(rng.choice([120, 240, 480])),
        zero_px=width * float(rng.choice([0.1, 0.15, 0.3, 0.5, 0.85])),
        tilt_deg=rng.uniform(-10, 10),
        step_nm=rng.uniform(100, 145),
        uneven=tuple(rng.uniform(-0.01, 0.01, 2)),
        bow_px=rng.uniform(-3, 3),
        read_noise=float(rng.choice([1.5, 8, 25])),
        seed=seed,
    )


INSTRUMENTS = [
    pytest.param(PLAIN, "hg", id="plain"),
    pytest.param(varied(width=801, zero_px=690, tilt_deg=-10, step_nm=112), "hg", id="zero-right"),
    pytest.param(varied(width=900, zero_px=450, tilt_deg=0, bow_px=0, fan=0), "hg", id="upright"),
    pytest.param(varied(tilt_deg=10, uneven=(0.008, -0.015), bit_depth=12), "ne", id="neon"),
    pytest.param(varied(width=700, zero_px=80, step_nm=145, tilt_deg=-6), "ar", id="argon"),
    *(pytest.param(spec, "hg", marks=pytest.mark.slow) for spec in (TV, GS)),
    *(
        pytest.param(random_spec(seed), ("hg", "hg", "ne", "ar")[seed % 4], marks=pytest.mark.slow)
        for seed in range(12)
    ),
]


@pytest.mark.parametrize(("spec", "lamp"), INSTRUMENTS)
def test_an_unknown_instrument_is_learned(spec, lamp):
    found = calibration_of(spec, lamp)
    spectrometer = Spectrometer(found, points_per_line=16)
    instrument = Instrument(spec, noise_seed=1)

    def seen(light, frames):
        light = spec.at_level(light, spec.full_scale / 4)
        band = band_of(spectrometer, instrument.frames(light, frames, drift_px=0.7))
        assert not band.flaws
        return band.intensity

    axis = spectrometer.optics.wavenumber_cm1
    errors = [peak_of(axis, seen(Radiance.line(nm), 1)) - 1e7 / nm for nm in (325, 450, 633, 780)]
    broad = Radiance.band(370, 4000) + Radiance.band(560, 3000, 0.6)
    truth = np.interp(axis, AXIS_CM1, broad.density)
    # After 8 frames, a noisy sensor with few rows is limited by its noise and not by the chain.
    early, correlation = (np.corrcoef(seen(broad, count), truth)[0, 1] for count in (8, 64))
    tilt, step = found.tilt_deg - spec.tilt_deg, found.step_nm / spec.step_nm - 1
    print(f"tilt {tilt:+.4f} step {step:+.4%} lines {np.abs(errors).max():.1f} cm-1")
    print(f"correlation {early:.4f} after 8 frames, {correlation:.4f} after 64")
    assert abs(tilt) < 0.05
    assert abs(step) < 1e-3
    assert found.zero_px == pytest.approx(spec.zero_px, abs=0.5)
    assert np.abs(errors).max() < 5
    assert correlation > 0.995


def test_the_sensor_is_learned():
    sensor = calibration_of(PLAIN).sensor
    assert sensor.nonlinearity * PLAIN.full_scale == pytest.approx(PLAIN.nonlinearity, abs=0.008)
    instrument = Instrument(PLAIN, noise_seed=1)
    dark = stack_of(instrument.frames(Radiance(), 4)).mean()
    hot = dark > PLAIN.black_level + 50
    assert hot.any()
    assert not sensor.flat[hot].any()
    assert np.mean(sensor.flat == 0) < 0.002


@pytest.mark.slow
@pytest.mark.parametrize(("lamp", "at_px"), [("hg", 27), ("hg", -7), ("cfl", -14)])
def test_a_scratch_along_the_fringes_near_zero_path_is_not_taken_for_the_lamps(lamp, at_px):
    path_px = PLAIN.path_cm(*np.indices(PLAIN.shape)[::-1]) / (PLAIN.step_nm * 1e-7)
    shadow = 1 - 0.3 * np.exp(-((path_px - at_px) ** 2))
    instrument = Instrument(PLAIN)

    def scratched(light):
        image = (instrument.image(light) * shadow).astype(np.float32)
        return [instrument.frame(image) for _ in range(8)]

    lights = calibration_lights(PLAIN, lamp).values()
    found = calibrate_on([stack_of(scratched(light)) for light in lights], lamp)
    glow = PLAIN.at_level(Radiance.band(400, 5000), 250)
    band = band_of(Spectrometer(found.calibration), scratched(glow))
    truth = np.interp(band.wavenumber_cm1, AXIS_CM1, glow.density)
    assert np.corrcoef(band.intensity, truth)[0, 1] > 0.995


@pytest.mark.parametrize(("lit", "named"), [("ne", "hg"), ("hg", "ar")])
def test_a_wrong_lamp_is_refused_and_recognised(lit, named):
    with pytest.raises(FringeidError, match=f"try --lamp {lit}"):
        calibrate_on(lamp_stacks(PLAIN, lit), named)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("state", "light", "message"),
    [
        (1, Radiance.line(532), "not mercury"),
        (1, Radiance.total(Radiance.line(nm) for nm in (468, 480, 508.6, 643.8)), "not mercury"),
        (1, "continuum", "not mercury|no fringes"),
        (1, "dark", "no brighter than the dark"),
        (2, "lines", "no single burst"),
    ],
)
def test_the_wrong_light_is_refused(state, light, message):
    light = (
        calibration_lights(PLAIN)[light] if isinstance(light, str) else PLAIN.at_level(light, 300)
    )
    stacks = lamp_stacks(PLAIN)
    stacks[state] = stack_of(Instrument(PLAIN).frames(light, 4))
    with pytest.raises(FringeidError, match=message):
        calibrate_on(stacks)


def test_a_clipped_burst_is_refused():
    stacks = lamp_stacks(PLAIN)
    light = PLAIN.at_level(calibration_lights(PLAIN)["continuum"], 650)
    stacks[2] = stack_of(Instrument(PLAIN).frames(light, 4))
    with pytest.raises(FringeidError, match="continuum lamp's frames are saturated"):
        calibrate_on(stacks)


def test_torn_fringes_are_a_poor_fit():
    frames = np.array(list(Instrument(PLAIN).frames(calibration_lights(PLAIN)["lines"], 4)))
    frames[:, 70:, 256:] = np.roll(frames[:, 70:, 256:], 1, axis=2)
    dark, _, continuum = lamp_stacks(PLAIN)
    with pytest.raises(FringeidError, match="poor fit"):
        calibrate_on([dark, stack_of(frames), continuum])


def test_real_camera_fringes(shared):
    image = Image.open(shared / "interferograms" / "mach_zehnder_395nm_reference.png")
    fringes = strongest_fringes(np.asarray(image)[:440].astype(float))
    print(fringes)
    assert fringes.period_px == pytest.approx(5.037, abs=0.005)
    assert fringes.tilt_deg == pytest.approx(-1.13, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("times", "refusal"), [(10, None), (60, "put a glass plate")])
def test_a_253_nm_line_two_pixels_apart_calibrates_until_it_drowns_the_rest(times, refusal):
    spec = varied(width=700, step_nm=127.0, stops_aliases=False, range_nm=(240.0, 880.0))
    lamp = spec.at_level(line_lamp(), 10) + spec.at_level(Radiance.line(253.652), 3 * times)
    stacks = lamp_stacks(spec)
    stacks[1] = stack_of(Instrument(spec).frames(spec.at_level(lamp, 300), 8))
    if refusal:
        with pytest.raises(FringeidError, match=refusal):
            calibrate_on(stacks)
    else:
        assert calibrate_on(stacks).calibration.step_nm == pytest.approx(127, rel=1e-3)
