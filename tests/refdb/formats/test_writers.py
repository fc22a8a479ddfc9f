from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refdb.formats import encode_spectra, read_spectra
from refdb.spectrum import Kind, Spectrum
from tests.refdb.formats.makers import values

FIXTURES = Path(__file__).parents[2] / "fixtures" / "v1"
NAMES = ["", "17", "=1+1", 'a,"b";c', "вода", "wavelength (nm)", "##END=", "dark", "1 2 3"]


@st.composite
def spectra(draw):
    finite = st.floats(-1e30, 1e30)
    x = sorted(draw(st.lists(finite, min_size=2, max_size=15, unique=True)))
    column = st.lists(finite, min_size=len(x), max_size=len(x)).map(np.array)
    unit = draw(st.sampled_from(["nm", "cm-1", "shift", "Hz", None]))
    kinds = [Kind.RAMAN] if unit == "shift" else [kind for kind in Kind if kind != Kind.RAMAN]
    return Spectrum(
        np.array(x[:: draw(st.sampled_from([1, -1]))]),
        draw(column),
        unit,
        name=draw(st.sampled_from(NAMES)),
        kind=draw(st.sampled_from(kinds)),
        noise=draw(st.none() | column.map(np.abs)),
    )


def essence(spectrum):
    noise = None if spectrum.noise is None else spectrum.noise.tolist()
    return values(spectrum), noise, spectrum.unit, spectrum.kind.is_light or spectrum.kind


@pytest.mark.parametrize("suffix", [".csv", ".jdx"])
@given(written=st.lists(spectra(), min_size=1, max_size=3))
def test_what_is_written_reads_back_the_same(read, suffix, written):
    back = read(encode_spectra(written, suffix))
    assert list(map(essence, back)) == list(map(essence, written))
    if suffix == ".jdx" or len(written) > 1:
        assert [s.name for s in back] == [s.name for s in written]


def test_a_first_name_that_looks_like_a_setting_reads_back(read):
    written = [Spectrum(np.array([1.0, 2]), np.ones(2), "nm", name=n) for n in ("pH=7", "pH=9")]
    assert [s.name for s in read(encode_spectra(written, ".csv"))] == ["pH=7", "pH=9"]


@pytest.mark.parametrize("suffix", [".csv", ".jdx"])
def test_wavelengths_keep_their_laser(read, suffix):
    written = Spectrum(np.array([800.0, 801]), np.ones(2), "nm", kind=Kind.RAMAN, laser_nm=784.9)
    assert read(encode_spectra([written], suffix))[0].laser_nm == 784.9


def test_a_name_stays_text(read):
    spectrum = Spectrum(np.array([1.0, 2]), np.ones(2), name="=cmd()\n##YFACTOR=9 $$$ x")
    assert encode_spectra([spectrum] * 2, ".csv").startswith(b"'=cmd() ")
    (back,) = read(encode_spectra([spectrum], ".jdx"))
    assert back.y.tolist() == [1, 1]
    assert back.name.endswith("x")


@pytest.mark.parametrize("name", ["spectrum.csv", "spectrum.jdx"])
def test_files_of_the_first_release_open_whole(name):
    (spectrum,) = read_spectra(FIXTURES / name)
    assert essence(spectrum) == (([400, 400.5, 401], [1, 2.5, -0.25]), [0.5] * 3, "nm", True)


def test_a_spectrum_with_noise_has_the_promised_columns():
    written = encode_spectra(read_spectra(FIXTURES / "spectrum.jdx"), ".csv")
    assert written.startswith(b"wavelength_nm,intensity,noise\n400.0,1.0,0.5\n")
