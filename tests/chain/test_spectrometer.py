from dataclasses import replace

import numpy as np
import pytest

from edge_app.chain.spectrometer import Spectrometer
from edge_app.chain.spectrum import Flaw
from edge_app.chain.window_names import WINDOWS
from edge_app.sim.optics.instrument import Instrument
from edge_app.sim.optics.light import AXIS_CM1, Radiance, room_light
from edge_app.sim.optics.spec import TV
from tests.chain.instruments import PLAIN, band_of, calibration_of, stack_of

GLOW = PLAIN.at_level(Radiance.band(360, 3500), 150)
LEAK = PLAIN.at_level(Radiance.line(532), 250)
RAMAN = PLAIN.at_level(Radiance.band(562, 200) + Radiance.band(630, 250, 2), 100)


@pytest.fixture(scope="module")
def spectrometer():
    return Spectrometer(calibration_of(PLAIN))


@pytest.fixture
def instrument():
    return Instrument(PLAIN, noise_seed=1)


def empty_z(band, above_nm=480):
    """The spectrum over its noise where GLOW has no light."""
    return (band.intensity / band.noise)[band.wavenumber_cm1 < 1e7 / above_nm]


def brighter(frame, counts):
    return np.minimum(frame + counts, 1023).astype(np.uint16)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def test_the_transform_equals_a_plain_sum_over_the_pixels(spectrometer, instrument):
    found, optics = spectrometer.calibration, spectrometer.optics
    frames = list(instrument.frames(RAMAN, 4))
    light = stack_of(frames).mean() - found.sensor.dark
    used = found.sensor.flat > 0
    contrast = (light * (1 + found.sensor.nonlinearity * light))[used] / found.sensor.flat[used]
    path_cm = PLAIN.path_cm(np.arange(PLAIN.width), np.arange(PLAIN.height)[:, None])[used]
    weight = np.exp(-((path_cm / 6e-4) ** 2))
    axis = optics.wavenumber_cm1[(optics.wavenumber_cm1 > 14000) & (optics.wavenumber_cm1 < 20000)]
    angle = 2 * np.pi * np.outer(axis[::4], path_cm) + PLAIN.phase(axis[::4])[:, None]
    slow = np.cos(angle) @ (weight * (contrast - contrast.mean()))

    detected = band_of(spectrometer, frames).intensity * optics.response
    blur = np.exp(-((np.pi * 6e-4 * np.subtract.outer(axis[::4], optics.wavenumber_cm1)) ** 2))
    assert np.corrcoef(slow, blur @ detected)[0, 1] > 0.999


def test_levels_follow_the_light_and_not_the_exposure(spectrometer, instrument):
    short = band_of(spectrometer, instrument.frames(GLOW, 8, 20.0), light_ms=20.0)
    long = band_of(spectrometer, instrument.frames(GLOW * 0.5, 8, 200.0), light_ms=200.0)
    truth = np.interp(short.wavenumber_cm1, AXIS_CM1, GLOW.density)
    assert (long.intensity @ truth) / (short.intensity @ truth) == pytest.approx(0.5, rel=0.015)


@pytest.mark.parametrize("window", WINDOWS)
def test_a_line_has_the_stated_shape(instrument, window):
    spectrometer = Spectrometer(calibration_of(PLAIN), window)
    optics = spectrometer.optics
    band = band_of(spectrometer, instrument.frames(PLAIN.at_level(Radiance.line(450), 200), 2))
    shape = optics.line_shape(optics.wavenumber_cm1 - 1e7 / 450)
    assert np.corrcoef(band.intensity * optics.response, shape)[0, 1] > 0.998
    half, top = optics.line_shape(np.array([optics.resolution_cm1 / 2, 0]))
    assert half / top == pytest.approx(0.5, abs=0.005)
    assert optics.resolution_cm1 >= 4 * np.diff(optics.wavenumber_cm1).max()


@pytest.mark.parametrize("drift_px", [-2.0, -0.4, 1.3, 2.0])
@pytest.mark.parametrize(("state", "light"), [("280", GLOW), ("532", LEAK + RAMAN * 0.2)])
def test_drift_is_found(spectrometer, instrument, state, light, drift_px):
    band = band_of(spectrometer, instrument.frames(light, 2, drift_px=drift_px), state)
    assert not band.flaws
    assert band.drift_px == pytest.approx(drift_px, abs=0.03)


def test_a_faint_band_borrows_the_drift_of_the_leak(spectrometer, instrument):
    records = {
        state: spectrometer.interferogram(
            stack_of(instrument.frames(light, 2, drift_px=1.2)), light_ms=40.0
        )
        for state, light in {"280": GLOW * 0.002, "532": LEAK}.items()
    }
    assert spectrometer.spectra(records)[0].drift_px == pytest.approx(1.2, abs=0.03)


@pytest.mark.parametrize("laser_nm", [531.2, 532.0, 532.6])
def test_the_leak_is_found_and_leaves_only_noise(spectrometer, instrument, laser_nm):
    light = PLAIN.at_level(Radiance.line(laser_nm), 380)
    band = band_of(spectrometer, instrument.frames(light, 32), "532")
    assert not band.flaws
    assert band.laser_cm1 * (1 + band.stretch) == pytest.approx(1e7 / laser_nm, abs=2)
    assert np.abs(band.intensity / band.noise).max() < 5


@pytest.mark.parametrize("zero_px", [45, 110])
@pytest.mark.parametrize("edge_cm1", [0, 150])
def test_taking_out_the_leak_does_not_ripple_the_fluorescence_beside_it(zero_px, edge_cm1):
    spec = replace(PLAIN, zero_px=zero_px)
    spectrometer, instrument = Spectrometer(calibration_of(spec)), Instrument(spec, noise_seed=1)
    passed = Radiance.band(540, 3000).density * (1e7 / 532 - edge_cm1 > AXIS_CM1)
    glow = spec.at_level(Radiance.spectrum(AXIS_CM1, passed), 250)
    alone = band_of(spectrometer, instrument.frames(glow, 16))
    beside = band_of(spectrometer, instrument.frames(glow + LEAK * 0.4, 16), "532")
    shift_cm1 = 1e7 / 532 - alone.wavenumber_cm1
    z = (beside.intensity - alone.intensity) / np.hypot(beside.noise, alone.noise)
    assert beside.laser_cm1 * (1 + beside.stretch) == pytest.approx(1e7 / 532, abs=4)
    assert rms(z[(shift_cm1 > 400) & (shift_cm1 < 1500)]) < 3  # the edge stands about 700 high


@pytest.mark.parametrize("shift_cm1", [230, 330])
def test_a_weak_leak_is_placed_beside_a_tall_band_at_low_resolution(
    spectrometer, instrument, shift_cm1
):
    band = PLAIN.at_level(Radiance.band(1e7 / (1e7 / 531.6 - shift_cm1), 30), 250)
    leak = PLAIN.at_level(Radiance.line(531.6), 30)
    seen = band_of(spectrometer, instrument.frames(band + leak, 4), "532")
    assert seen.leaked
    error = seen.laser_cm1 * (1 + seen.stretch) - 1e7 / 531.6
    assert abs(error) < min(5, 3 * seen.shift_sd_cm1)
    assert not band_of(spectrometer, instrument.frames(band, 4), "532").leaked


def test_no_leak_is_invented(spectrometer, instrument):
    dye = PLAIN.at_level(Radiance.band(560, 2000), 300)
    assert band_of(spectrometer, instrument.frames(dye, 4), "532").laser_cm1 is None


def test_both_sources_at_once_give_two_bands(spectrometer, instrument):
    stack = stack_of(instrument.frames(GLOW * 0.3 + RAMAN + LEAK, 8))
    spectra = spectrometer.spectra({"280+532": spectrometer.interferogram(stack, light_ms=40.0)})
    assert [(b.source, b.together, b.flaws) for b in spectra] == [
        ("280", True, ()),
        ("532", True, ()),
    ]
    blue = spectra[0].wavenumber_cm1 > 20_000
    truth = np.interp(spectra[0].wavenumber_cm1, AXIS_CM1, GLOW.density)
    assert np.corrcoef(spectra[0].intensity[blue], truth[blue])[0, 1] > 0.99


def test_new_defects_in_a_lone_frame_leave_no_trace(spectrometer, instrument):
    (frame,) = instrument.frames(GLOW, 1)
    clean = band_of(spectrometer, [frame])
    rng = np.random.default_rng(0)
    frame[rng.integers(96, size=30), rng.integers(512, size=30)] = 1000
    frame[20:40, 300] = PLAIN.black_level
    spoiled = band_of(spectrometer, [frame])
    assert rms((spoiled.intensity - clean.intensity) / clean.noise) < 0.7


def test_an_uneven_background_changes_neither_spectrum_nor_noise(spectrometer, instrument):
    frames = list(instrument.frames(GLOW, 4))
    rows, columns = np.indices(PLAIN.shape)
    haze = (60 * np.exp(-(((columns - 400) / 150) ** 2) - ((rows - 20) / 90) ** 2)).astype(
        np.uint16
    )
    clean, hazy = (
        band_of(spectrometer, frames),
        band_of(spectrometer, [brighter(f, haze) for f in frames]),
    )
    assert not hazy.flaws
    assert np.corrcoef(clean.intensity, hazy.intensity)[0, 1] > 0.999
    assert rms(empty_z(hazy) - empty_z(clean)) < 1
    assert np.median(hazy.noise / clean.noise) < 1.2


@pytest.mark.parametrize(
    ("changes", "light", "drift_px", "state", "flaw"),
    [
        ({}, GLOW * 4.5, 0, "280", Flaw.SATURATED),
        ({}, GLOW, 7, "280", Flaw.DRIFTED),
        ({}, RAMAN + LEAK, -9, "532", Flaw.DRIFTED),
        ({"tilt_deg": 5.5}, RAMAN + LEAK, 0, "532", Flaw.DRIFTED),
        ({"step_nm": PLAIN.step_nm * 1.005}, RAMAN + LEAK, 0, "532", Flaw.DRIFTED),
        ({"step_nm": PLAIN.step_nm * 0.995}, RAMAN + LEAK, 0, "532", Flaw.DRIFTED),
        ({"step_nm": PLAIN.step_nm * 1.02}, RAMAN + LEAK, 0, "532", Flaw.DRIFTED),
        ({}, RAMAN + PLAIN.at_level(Radiance.band(450, 3000), 150), 0, "532", Flaw.STRAY_LIGHT),
    ],
)
def test_flaws(spectrometer, changes, light, drift_px, state, flaw):
    frames = Instrument(replace(PLAIN, **changes), noise_seed=1).frames(light, 4, drift_px=drift_px)
    assert flaw in band_of(spectrometer, frames, state).flaws


@pytest.mark.parametrize(("level", "flaws"), [(15, ()), (150, ()), (400, (Flaw.STRAY_LIGHT,))])
def test_light_in_the_dark_is_subtracted_and_if_strong_is_a_flaw(
    spectrometer, instrument, level, flaws
):
    room = PLAIN.at_level(room_light(), level)
    dark = spectrometer.dark(stack_of(instrument.frames(room, 8)))
    band = band_of(spectrometer, instrument.frames(GLOW * min(1, 150 / level) + room, 8), dark=dark)
    assert band.flaws == flaws
    assert rms(empty_z(band)) < 1.5


def test_a_band_a_little_below_its_dark_is_no_stray_light(spectrometer, instrument):
    frames = [frame - 1 for frame in instrument.frames(Radiance(), 4)]
    dark = spectrometer.dark(stack_of(frames[:2]))
    assert not band_of(spectrometer, frames[2:], dark=dark).flaws


def test_a_short_dark_adds_no_noise_and_follows_the_black_level(spectrometer, instrument):
    frames = list(instrument.frames(Radiance(), 66))
    risen = [brighter(frame, 30) for frame in frames]
    band = band_of(spectrometer, risen[2:], dark=spectrometer.dark(stack_of(risen[:2])))
    assert not band.flaws
    assert rms(band.intensity) < 1.2 * rms(band_of(spectrometer, frames[2:]).intensity)


def test_a_dark_removes_a_pattern_that_the_calibration_lacks(spectrometer, instrument):
    hum = (100 + 4 * np.cos(1.4 * (np.arange(512) + 0.07 * np.arange(96)[:, None]))).round()
    frames = [brighter(frame, hum) for frame in instrument.frames(Radiance(), 16)]
    assert np.abs(empty_z(band_of(spectrometer, frames[8:]))).max() > 50
    band = band_of(spectrometer, frames[8:], dark=spectrometer.dark(stack_of(frames[:8])))
    assert not band.flaws
    assert np.abs(empty_z(band)).max() < 5


@pytest.mark.parametrize(
    ("spec", "counts", "repeats"),
    [
        (replace(PLAIN, read_noise=25, black_level=120, grid_counts=1.5), (1, 10, 100), 6),
        pytest.param(TV, (1, 10, 100, 1000), 6, marks=pytest.mark.slow),
    ],
)
def test_noise_falls_as_the_square_root_and_is_stated_truly(spec, counts, repeats):
    """Measured against the truth, so that what is left of the grid counts too."""
    spectrometer = Spectrometer(calibration_of(spec, darks=counts[-1]))
    instrument = Instrument(spec, noise_seed=1)
    faint = spec.at_fringe_height(Radiance.band(350, 3500), 1.43)
    errors = {}
    for count in counts:
        spectra = [band_of(spectrometer, instrument.frames(faint, count)) for _ in range(repeats)]
        response = spectrometer.optics.response
        detected = np.array([band.intensity * response for band in spectra])
        stated = np.mean([band.noise * response for band in spectra])
        scatter = rms(detected.std(axis=0, ddof=1))
        errors[count] = rms(detected[:, spectrometer.optics.wavenumber_cm1 < 22_000])
        law = errors[count] * count**0.5 / errors[1]
        print(f"{count}: stated/scatter {stated / scatter:.3f}, error/law {law:.3f}")
        assert stated == pytest.approx(scatter, rel=0.15)
        assert law == pytest.approx(1, abs=0.15)


def test_the_stated_correlation_is_the_noises(spectrometer, instrument):
    spectra = [band_of(spectrometer, [frame]) for frame in instrument.frames(Radiance(), 30)]
    z = np.array([band.intensity / band.noise for band in spectra])
    z -= z.mean(axis=0)
    lags = np.arange(1, 9)
    found = [np.mean(z[:, lag:] * z[:, :-lag]) / np.mean(z * z) for lag in lags]
    spacing = np.diff(spectra[0].wavenumber_cm1).mean()
    assert found == pytest.approx(spectra[0].noise_correlation(lags * spacing), abs=0.04)
