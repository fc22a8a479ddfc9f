"""References measured on this instrument: amounts, ratios of levels and blanks."""

from dataclasses import replace

import numpy as np
import pytest

from edge_app.analysis.decide.identify import identify
from edge_app.analysis.references.prepared import prepare_library
from edge_app.analysis.verdict import NextStep
from tests.analysis.synthetic import (
    AXIS,
    COARSE,
    DARK,
    FINE,
    SHIFT,
    band,
    emitter,
    enrolled,
    glow,
    imported,
    named,
    plausible,
    solvent,
    verdict,
)

LIGHTS = {
    "a": {"280": emitter(350), "532": solvent(1)},
    "b": {"280": emitter(350), "532": solvent(2)},
    "c": {"280": emitter(400), "532": solvent(1)},
    "a, dimmer in the ultraviolet": {"280": 0.6 * emitter(350), "532": solvent(1)},
    "a, dark in the ultraviolet": {"280": DARK, "532": solvent(1)},
}


def scaled(lights, amount):
    return {source: amount * light for source, light in lights.items()}


@pytest.fixture(scope="module")
def library():
    return prepare_library([enrolled(name, lights) for name, lights in LIGHTS.items()], FINE)


@pytest.mark.parametrize("name", LIGHTS)
@pytest.mark.parametrize("amount", [0.4, 3.0])
def test_two_bands_tell_apart_what_one_cannot(library, name, amount):
    found = verdict(library, scaled(LIGHTS[name], amount))
    assert named(found) == [name]
    assert found.components[0].amount == pytest.approx(amount, rel=0.02)


def test_a_sample_may_be_far_clearer_than_its_reference():
    lights = LIGHTS["a, dark in the ultraviolet"]
    library = prepare_library([enrolled("a", lights, noise=0.005)], FINE)
    found = verdict(library, scaled(lights, 3), noise=0.002)
    assert found.components[0].amount == pytest.approx(3, rel=0.03)


def test_one_band_alone_is_ambiguous(library):
    found = verdict(library, {"532": solvent(1)})
    assert found.verdict == "ambiguous"
    assert plausible(found) == set(LIGHTS) - {"b"}


@pytest.mark.parametrize("ultraviolet", [0.0, 0.5, 2.0])
def test_a_wrong_ratio_of_levels_is_unknown(ultraviolet):
    library = prepare_library([enrolled("b", LIGHTS["b"])], FINE)
    found = verdict(library, {"280": ultraviolet * emitter(350), "532": solvent(2)})
    assert found.verdict == "unknown"


@pytest.mark.parametrize(
    "lights",
    [{"280": emitter(402)}, {"532": solvent(2, shift=7, width=24) * (1 + SHIFT.clip(0) / 5000)}],
)
def test_what_an_imported_reference_would_name_an_enrolled_one_names_with_less_assurance(lights):
    own = {"280": emitter(400)} if "280" in lights else {"532": solvent(2)}
    for reference in (imported("x", own), enrolled("x", own)):
        found = verdict(prepare_library([reference], FINE), lights)
        assert named(found) == ["x"]
        assert found.next_step != NextStep.NONE_NEEDED
    assert verdict(prepare_library([reference], FINE), own).next_step == NextStep.NONE_NEEDED


def test_a_calibration_error_of_two_percent_is_allowed_for(library):
    gain = 1 + 0.02 * np.sin(AXIS / 2500)
    found = verdict(library, scaled(LIGHTS["b"], gain), noise=1e-5)
    assert named(found) == ["b"]
    assert abs(found.components[0].amount - 1) < 0.02


def test_a_reference_outlives_a_change_of_window():
    bell = np.cos(np.linspace(0, np.pi / 2, len(FINE.window))) ** 2
    optics = replace(FINE, key="bell", window=bell, resolution_cm1=1 / FINE.path_cm)
    library = prepare_library([enrolled("b", LIGHTS["b"])], optics)
    assert verdict(library, LIGHTS["b"]).components[0].amount == pytest.approx(1, rel=0.02)


def test_a_blank_is_allowed_for_and_never_named():
    cuvette = {"280": glow((420, 5000, 2)), "532": solvent(9)}
    blank = enrolled("cuvette", cuvette, blank=True)
    sample = {source: LIGHTS["b"][source] / 2 + cuvette[source] for source in cuvette}
    library = prepare_library([enrolled("b", LIGHTS["b"]), blank], FINE)
    found = verdict(library, sample)
    assert (found.verdict, named(found)) == ("identified", ["b"])
    assert found.components[0].amount == pytest.approx(0.5, rel=0.03)
    alone = verdict(library, cuvette)
    assert alone.verdict == "no_signal"
    assert "blank" in alone.reason
    assert verdict(prepare_library([enrolled("b", LIGHTS["b"])], FINE), sample).verdict == "unknown"


@pytest.mark.parametrize("scans", [30, pytest.param(300, marks=pytest.mark.slow)])
@pytest.mark.parametrize("noise", [0.002, 0.02])
def test_95_percent_intervals_hold_the_true_amounts(scans, noise):
    rng, inside = np.random.default_rng(0), []
    lights = {"x": emitter(350), "y": emitter(385)}
    for seed in range(scans):
        references = [
            enrolled(name, {"280": light}, noise / 2, COARSE, 10_000 + 2 * seed + number)
            for number, (name, light) in enumerate(lights.items())
        ]
        truth = dict(zip(lights, rng.uniform(0.3, 1.5, 2), strict=True))
        sample = {"280": sum(truth[name] * lights[name] for name in lights)}
        found = verdict(prepare_library(references, COARSE), sample, noise, seed)
        inside += [abs(c.amount - truth[c.name]) < 1.96 * c.amount_sd for c in found.components]
    print(f"{np.mean(inside):.1%} of {len(inside)} intervals hold the truth")
    assert len(inside) >= 0.97 * 2 * scans
    assert np.mean(inside) >= 0.90
    assert np.mean(inside) <= 0.98 or scans < 100


@pytest.mark.parametrize("error_cm1", [0, 35, -35])
def test_an_enrolled_substance_is_sought_at_every_error_of_an_unsure_axis(error_cm1):
    """At another error, a table from elsewhere has just these bands."""
    own, moved = solvent(1), solvent(1, shift=error_cm1)
    decoy = imported("decoy", {"532": solvent(1, shift=error_cm1 + 50) + solvent(2) / 10})
    library = prepare_library([enrolled("own", {"532": own}), decoy], FINE)
    spectrum = replace(band("532", 0.8 * moved, 0.002), shift_sd_cm1=27.0)
    found = identify(library, [spectrum]).verdict
    assert [(c.name, c.amount) for c in found.components] == [("own", pytest.approx(0.8, rel=0.03))]
