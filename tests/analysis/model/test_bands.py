"""The agreement of a file's bands with references'."""

import numpy as np
import pytest

from edge_app.analysis.decide.decision import read
from edge_app.analysis.model.bands.likeness import Likeness
from edge_app.analysis.model.observation import observe
from edge_app.analysis.references.desk import desk_optics, desk_spectrum
from edge_app.analysis.references.detail import SHIFTS_CM1, detail_of
from edge_app.analysis.references.peaks import DETAIL_AXIS
from edge_app.analysis.references.prepared import prepare_library
from refdb.spectrum import Light
from tests.analysis.synthetic import AXIS, SHIFT, gaussian, imported, raman, solvent

RANGE = (SHIFT > 150) & (SHIFT < 3400)
WALL = raman((1063, 0.7), (1130, 0.7), (1296, 1.0), (1440, 0.7))


def reading(light, substances):
    noisy = light + 1e-4 * np.random.default_rng(0).standard_normal(len(AXIS))
    library = prepare_library(substances, desk_optics())
    spectrum = desk_spectrum("532", Light(AXIS[RANGE], noisy[RANGE], None))
    return read(library, observe(library, [spectrum])[0])


def likeness(places, expected):
    curves = (sum(gaussian(DETAIL_AXIS.place_cm1, at, 14) for at in e) for e in (places, expected))
    return Likeness(DETAIL_AXIS, *(curve / np.linalg.norm(curve) for curve in curves))


def test_bands_that_moved_apart_scatter_and_bands_that_moved_together_do_not():
    places = np.array([450.0, 620, 990, 1140, 1500, 1700])
    together, apart = likeness(places + 3, places), likeness(places + [3, -3] * 3, places)
    assert together.cosine == pytest.approx(apart.cosine, abs=0.01)
    assert together.scatter * 20 < 0.3
    assert apart.scatter * 20 == pytest.approx(3, abs=0.3)


def test_sharp_bands_under_a_tall_broad_one_are_detail_and_the_broad_one_alone_is_not():
    stretches = raman((2900, 10.0), width=90)
    assert detail_of(AXIS[RANGE], stretches[RANGE]) is None
    assert detail_of(AXIS[RANGE], (stretches + raman((810, 0.7)))[RANGE]) is not None


def test_the_corner_of_a_filter_s_edge_is_no_band_and_a_band_in_its_place_is_one():
    edge = 1 / (1 + np.exp(-(SHIFT - 300).clip(-200, 200) / 6))
    corner = np.abs(SHIFTS_CM1 - 315) < 15
    filtered = detail_of(AXIS[RANGE], (edge * (1 + raman((1000, 1.0))))[RANGE])
    assert np.isnan(filtered.bands[corner]).all()
    assert SHIFTS_CM1[np.nanargmax(filtered.bands)] == 1000
    plain = detail_of(AXIS[RANGE], (1 + raman((315, 1.0), (1000, 1.0)))[RANGE])
    assert plain.bands[corner].max() == pytest.approx(np.nanmax(plain.bands), rel=0.05)


def test_weak_bands_beside_a_wall_s_tall_ones_still_count_for_the_contents():
    contents = raman((880, 1.0), (1030, 0.4), (1097, 0.4), (1265, 0.4), (1330, 0.3))
    others = [imported(f"solvent {n}", {"532": solvent(n)}) for n in range(12)]
    own = [imported("contents", {"532": contents}), imported("wall", {"532": WALL}, container=True)]
    found = reading(WALL + 0.12 * contents, own + others)
    assert (found.judgement.named, found.best.allowed) == ((0,), (1,))
    assert found.best.agreement.own.cosine > 0.9


def test_a_match_of_common_bands_is_worth_less_than_as_good_a_match_of_rare_ones():
    def chance(light, count):
        crowd = [imported(f"{n}", {"532": WALL + solvent(n) / 4}) for n in range(count)]
        found = reading(light, [imported("own", {"532": light}), *crowd])
        return found.evidence[found.judgement.best].features["chance"]

    rare = raman((263, 0.7), (330, 0.7), (2096, 1.0), (2240, 0.7))
    assert chance(WALL, 30) > 0 > chance(rare, 30)
    assert chance(WALL, 3) == chance(rare, 3) == 0  # so few say nothing of chance
