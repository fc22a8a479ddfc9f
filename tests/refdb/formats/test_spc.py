import pytest
from hypothesis import given
from hypothesis import strategies as st

from refdb.errors import RefdbError
from refdb.spectrum import Kind
from tests.refdb.formats.makers import old_spc, spc, values


def subfiles(bits):
    y = st.lists(st.integers(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1), min_size=3, max_size=3)
    return st.lists(st.tuples(st.integers(-40, 40), y), min_size=1, max_size=4)


def scaled(stored, bits):
    return [([400, 450, 500], [v * 2.0 ** (exponent - bits) for v in y]) for exponent, y in stored]


@given(data=st.data(), order=st.sampled_from("<>"), bits=st.sampled_from([16, 32]))
def test_fixed_point_values_are_scaled_by_their_subfile(read, data, order, bits):
    stored = data.draw(subfiles(bits))
    spectra = read(spc(stored, order=order, y_code={16: "h", 32: "i"}[bits]))
    assert list(map(values, spectra)) == scaled(stored, bits)


@given(stored=subfiles(32))
def test_the_old_format_has_its_words_swapped(read, stored):
    spectra = read(old_spc(stored))
    assert list(map(values, spectra)) == scaled(stored, 32)
    assert (spectra[0].unit, spectra[0].kind) == ("shift", Kind.RAMAN)


def test_x_may_be_shared_or_each_subfiles_own(read):
    shared = read(spc([(-128, [1.5, 2]), (-128, [3, 4])], x=[7, 9]))
    assert list(map(values, shared)) == [([7, 9], [1.5, 2]), ([7, 9], [3, 4])]
    own = read(spc([(-128, [1, 2]), (-128, [3, 4, 5])], x=[7, 9, 12], own_x=True))
    assert list(map(values, own)) == [([7, 9], [1, 2]), ([7, 9, 12], [3, 4, 5])]


def test_the_laser_is_read_from_the_log(read):
    data = spc([(-128, [1, 2])], x_type=13, log=b"Laser_power=100\r\nLaser=Laser: 785 nm edge\r\n")
    assert read(data)[0].laser_nm == 785


def test_raman_saved_with_infrared_codes_needs_the_users_word(read):
    data = spc([(-128, [1, 2])], x_type=1, y_type=2)
    assert (read(data)[0].unit, read(data, "shift")[0].unit) == ("cm-1", "shift")


@pytest.mark.parametrize("length", [100, 520, -1])
def test_a_file_cut_short_is_refused(read, length):
    with pytest.raises(RefdbError, match="cut short"):
        read(spc([(-128, [1, 2, 3])])[:length])


def test_a_shimadzu_spc_is_named_as_another_format(read):
    with pytest.raises(RefdbError, match=r"Shimadzu.*not Galactic SPC: export"):
        read(bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600))


def test_text_whose_second_letter_is_a_version_code_is_still_text(read):
    assert values(read("OK\n1,2\n3,4\n")[0]) == ([1, 3], [2, 4])
