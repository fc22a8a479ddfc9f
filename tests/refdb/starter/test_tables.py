import json
from collections import Counter

import numpy as np
import pytest

from refdb.bands import band_shapes
from refdb.errors import RefdbError
from refdb.formats import read_spectra
from refdb.names import clean_name, name_key
from refdb.spectrum import as_light
from refdb.starter import starter_substance, starter_substances
from refdb.starter.tables import TABLES_PATH
from tools.starter.fit import blur

LASER_CM1 = 1e7 / 532


@pytest.fixture(scope="module")
def substances():
    return list(starter_substances())


def test_there_are_two_hundred_of_every_kind(substances):
    categories = Counter(each.category for each in substances)
    wanted = ("solvent", "salt", "oxidiser", "sugar", "medicine", "polymer", "aromatic", "dye")
    assert len(substances) >= 200
    assert all(categories[category] >= 3 for category in wanted)


def test_no_name_is_claimed_twice(substances):
    names = [name for each in substances for name in (each.name, *each.synonyms)]
    assert names == [clean_name(name) for name in names]
    assert len({name_key(name) for name in names}) == len(names)


def test_every_table_is_short_credited_and_to_the_red_of_its_source(substances):
    for each in substances:
        for source, reference in each.references.items():
            assert 1 <= len(reference.bands) <= 15 and reference.credit, each.name
            assert reference.wavenumber_cm1[-1] <= 1e7 / float(source), each.name
            assert 0.5 < reference.intensity.max() < 1.1, each.name


@pytest.mark.parametrize(
    ("name", "sources"),
    [
        ("trans-Stilbene", ["266", "280"]),
        ("tryptophan", ["266", "280", "532"]),
        ("paper", ["532"]),
        ("rhodamine 6G", ["266", "280", "532"]),
        ("o-xylene", ["266"]),
    ],
)
def test_a_substance_shows_only_under_the_sources_that_excite_it(name, sources):
    assert sorted(starter_substance(name).references) == sources


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(RefdbError, match="did you mean 'stilbene'"):
        starter_substance("stilben")


@pytest.mark.parametrize(
    ("name", "source", "file"),
    [
        ("PPO", "280", "fluorescence/ratpac/ppo.csv"),
        ("tryptophan", "280", "fluorescence/nway/amino_s1_ex280.csv"),
        *(
            (name, "532", f"raman/wasatch_wp/{name}_785_wp_00341.csv")
            for name in ("acetone", "cyclohexane", "naphthalene", "urea", "toluene")
        ),
    ],
)
def test_the_tables_agree_with_instruments_they_were_not_read_from(shared, name, source, file):
    reference = starter_substance(name).references[source]
    light = as_light(read_spectra(shared / "spectra" / file)[0], source)
    span = (LASER_CM1 - 1900, LASER_CM1 - 500) if source == "532" else (1e7 / 445, 1e7 / 320)
    x = np.arange(*span, 2.0)
    curves = [blur(x, np.interp(x, c.wavenumber_cm1, c.intensity), 45) for c in (reference, light)]
    assert np.corrcoef(curves)[0, 1] > 0.93


def test_the_tool_writes_the_committed_figures_again(shared):
    pytest.importorskip("pybaselines")
    from tools.starter import build

    committed = json.loads(TABLES_PATH.read_bytes())
    assert build.readable(committed) == TABLES_PATH.read_text(encoding="utf-8")
    stilbene = next(build.measured(shared / "spectra"))[1][0]
    again, table = build.tabulate(stilbene), committed["substances"][0]["spectra"][0]
    assert again["range_cm1"] == table["range_cm1"]
    x = stilbene.x_cm1
    bands = (np.transpose(each["bands"]) for each in (again, table))
    np.testing.assert_allclose(*(band_shapes(x, p, w) @ h for p, w, h in bands), atol=0.02)
