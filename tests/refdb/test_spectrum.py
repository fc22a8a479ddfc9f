from dataclasses import replace

import numpy as np
import pytest

from refdb.errors import RefdbError
from refdb.spectrum import Kind, Spectrum, as_light, check_reference


def band(low, high, unit, **fields):
    x = np.linspace(low, high, 801)
    return Spectrum(x, np.exp(-(np.linspace(-5, 5, 801) ** 2)), unit, **fields)


def area(x, y):
    return np.sum(np.diff(x) * (y[1:] + y[:-1]) / 2)


def peak_cm1(light):
    return light.wavenumber_cm1[light.intensity.argmax()]


def test_a_density_keeps_its_area_and_its_signal_to_noise():
    spectrum = band(300, 700, "nm")
    light = as_light(replace(spectrum, noise=spectrum.y / 10))
    assert area(light.wavenumber_cm1, light.intensity) == pytest.approx(
        area(spectrum.x, spectrum.y), rel=1e-4
    )
    assert light.noise == pytest.approx(light.intensity / 10)


def test_raman_light_from_any_laser_lands_at_its_shift_from_532_nm():
    shifts = band(900, 1100, "shift", laser_nm=785)
    wavelengths = replace(shifts, x=1e7 / (1e7 / 785 - shifts.x), unit="nm")
    for spectrum in (shifts, wavelengths):
        assert peak_cm1(as_light(spectrum, "532")) == pytest.approx(1e7 / 532 - 1000, abs=0.5)


def test_fluorescence_and_lamps_stay_where_they_are():
    spectrum = band(17000, 18000, "cm-1", laser_nm=514)
    assert peak_cm1(as_light(spectrum)) == peak_cm1(as_light(spectrum, "280")) == 17500
    assert peak_cm1(as_light(replace(spectrum, kind=Kind.EMISSION), "532")) == 17500


def test_points_are_sorted_and_repeated_ones_averaged():
    light = as_light(Spectrum(np.array([3.0, 1, 3]), np.array([2.0, 5, 4]), "cm-1"))
    assert (light.wavenumber_cm1.tolist(), light.intensity.tolist()) == ([1, 3], [5, 3])


def peaks(count):
    random = np.random.default_rng(count)
    return Spectrum(random.uniform(200, 3200, count), random.exponential(size=count), "shift")


@pytest.mark.parametrize(
    ("spectrum", "source", "reason"),
    [
        (band(400, 4000, "cm-1", kind=Kind.INFRARED), "532", "infrared data"),
        (band(250, 500, "nm", kind=Kind.ABSORBANCE), "280", "absorbance data"),
        (band(0, 9, "Hz", kind=Kind.NMR), "532", "NMR data"),
        (band(400, 4000, "cm-1"), "532", "in the infrared.*--unit shift"),
        (band(1200, 2500, "nm"), "280", "in the infrared"),
        (band(300, 500, None), "280", "--unit"),
        (band(2, 4, "eV"), "280", "x is in eV"),
        (band(-50, 500, "nm"), "280", "no wavelength"),
        (band(200, 3200, "shift"), "280", "Raman.*source 532"),
        (band(200, 3200, "shift", kind=Kind.PEAK_LIST), "532", "list of peaks"),
        (peaks(4), "532", "4 points are a list of peaks"),
        (peaks(40), "532", "40 points are a list of peaks"),
    ],
)
def test_what_is_not_a_samples_light_is_refused_with_the_reason(spectrum, source, reason):
    with pytest.raises(RefdbError, match=reason):
        check_reference(spectrum, source)


def test_a_curve_traced_at_uneven_points_is_not_a_list_of_peaks():
    x = np.random.default_rng(1).uniform(300, 400, 40)
    traced = Spectrum(x, np.exp(-(((x - 350) / 20) ** 2)), "nm")
    check_reference(traced, "280")
    with pytest.raises(RefdbError, match="list of peaks"):
        check_reference(replace(traced, y=np.sort(traced.y)), "280")
