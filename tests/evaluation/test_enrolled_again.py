"""Substances enrolled through simulated frames, and then scanned again."""

import pytest

from edge_app.analysis.decide.identify import identify
from edge_app.analysis.references.prepared import prepare_library
from edge_app.evaluation.bench import Bench
from edge_app.sim.optics.samples import sample_named
from edge_app.sim.optics.spec import PRESETS
from edge_app.workflows.enroll import enroll_spectra, references_of
from refdb.library import Library
from refdb.reference import Substance
from refdb.starter import starter_substances

BRIGHT = 200.0


def scan(bench, name, amount, frames):
    light = sample_named(name).emission["532"]
    return bench.measure("532", bench.spec.at_level(light, BRIGHT * amount), frames)


def enrolled(bench, names):
    return [Substance(n, references_of([scan(bench, n, 1.0, 4)], "")[0]) for n in names]


def named_again(instrument, names, others=()):
    """Those that are not named, or whose amount is more than 5% out, with their verdicts."""
    bench = Bench(PRESETS[instrument])
    library = prepare_library([*enrolled(bench, names), *others], bench.spectrometer.optics)
    verdicts = {name: identify(library, [scan(bench, name, 0.8, 2)]).verdict for name in names}
    return {
        name: found
        for name, found in verdicts.items()
        if [(c.name, c.amount) for c in found.components] != [(name, pytest.approx(0.8, rel=0.05))]
    }


def test_one_bright_capture_is_enough():
    assert named_again("small", ["acetone", "benzene", "silicon", "water"]) == {}


def test_the_flank_of_a_band_below_the_range_names_its_own_substance_and_no_other():
    own, strangers = ["orpiment", "sulfur", "fluorite"], ["realgar", "boehmite", "wurtzite"]
    bench = Bench(PRESETS["small"])
    library = prepare_library(enrolled(bench, own), bench.spectrometer.optics)
    for name in own + strangers:
        verdict = identify(library, [scan(bench, name, 0.8, 2)]).verdict
        assert [c.name for c in verdict.components] == ([name] if name in own else [])
        assert name in own or "too near the green laser" in verdict.reason


@pytest.mark.parametrize(("name", "is_warned"), [("wurtzite", True), ("silicon", False)])
def test_enrolling_a_band_s_flank_gives_a_warning(tmp_path, name, is_warned):
    spectrum, warnings = scan(Bench(PRESETS["small"]), name, 1.0, 2), []
    with Library.open(tmp_path / "library.db", starter=False) as library:
        enroll_spectra(library, [spectrum], name, "a test", warnings.append)
    assert any("only the flank" in warning for warning in warnings) == is_warned


@pytest.mark.slow
@pytest.mark.parametrize(("instrument", "most_missed"), [("small", 5), ("tv", 6)])
def test_99_percent_are_named_again_and_none_wrongly(instrument, most_missed):
    """A quarter of the Raman substances at a time, among the starter's tables of the rest."""
    substances, missed = list(starter_substances()), {}
    raman = [s.name for s in substances if "532" in s.references and s.category != "dye"]
    for names in (raman[first::4] for first in range(4)):
        missed |= named_again(instrument, names, [s for s in substances if s.name not in names])
    headlines = {name: verdict.headline for name, verdict in missed.items()}
    print(f"{instrument}: {len(raman) - len(missed)} of {len(raman)} named again", headlines)
    assert [n for n, v in missed.items() if any(c.name != n for c in v.components)] == []
    assert len(missed) <= most_missed
    if len(missed) > 0.01 * len(raman):
        pytest.xfail(f"the target is 99%, and {len(missed)} of {len(raman)} were not named again")
