import numpy as np
import pytest

from edge_app.analysis.lines.parameters import fit_lines
from edge_app.analysis.lines.samples import Samples
from edge_app.analysis.lines.shapes import named_shape
from edge_app.analysis.lines.slit_model import Quantity
from edge_app.analysis.lines.starts import Given, GivenLine
from tests.analysis.lines.cases import (
    BASELINE,
    CENTRES,
    HALF_WIDTH,
    NU,
    SLIT,
    STRENGTH,
    absorbed,
    under_slit,
)

TRIANGLE = named_shape("triangle", SLIT)
NEAR = [GivenLine(Given(centre + 0.05)) for centre in CENTRES]


def noisy(y, seed=0, sd=0.01):
    return y + np.random.default_rng(seed).normal(0, sd, len(y))


def table(result, suffix=""):
    names = [name + suffix for name in ("position", "strength", "half_width")]
    return np.array([[getattr(line, name) for name in names] for line in result.lines])


def test_clean_lines_come_back_exactly_with_the_slit():
    start = named_shape("triangle", 0.35)
    result = fit_lines(Samples(NU, absorbed()), start, NEAR, fit_slit=True)
    assert table(result)[:, 0] == pytest.approx(CENTRES, abs=1e-5)
    assert table(result)[:, 1:] / [STRENGTH, HALF_WIDTH] == pytest.approx(1, abs=1e-3)
    assert (result.background, result.slit) == pytest.approx((BASELINE, SLIT), rel=1e-3)
    assert not result.warnings


def test_values_errors_and_correlations_agree_with_lmfit():
    lmfit = pytest.importorskip("lmfit")
    y = noisy(absorbed())
    start = lmfit.Parameters()
    for index, value in enumerate(np.ravel([(c - 4859, 0.5, 0.1) for c in CENTRES])):
        start.add(f"v{index}", value)
    start.add_many(("slit", SLIT), ("b", 0.03))

    def misfit(parameters):
        *lines, slit, b = parameters.valuesdict().values()
        return (under_slit(NU - 4859, *np.reshape(lines, (4, 3)).T, slit) + b) / (1 + b) - y

    peer = lmfit.minimize(misfit, start)
    values, errors = np.transpose([(p.value, p.stderr) for p in peer.params.values()])
    ours = fit_lines(Samples(NU, y), TRIANGLE, NEAR, fit_slit=True)
    found = np.r_[(table(ours) - [4859, 0, 0]).ravel(), ours.slit, ours.background]
    assert np.abs((found - values) / errors).max() < 0.02
    stated = np.r_[table(ours, "_sd").ravel(), ours.slit_sd, ours.background_sd]
    assert stated == pytest.approx(errors, rel=0.01)
    assert ours.correlation == pytest.approx(peer.covar / np.outer(errors, errors), abs=0.01)


@pytest.mark.parametrize("strength", [0.1, 10])
@pytest.mark.parametrize("width", [0.1, 10])
def test_a_start_wrong_by_ten_times_converges(strength, width):
    samples = Samples(NU, noisy(absorbed()))
    wrong = Given(strength * STRENGTH), Given(width * HALF_WIDTH)
    result = fit_lines(samples, TRIANGLE, [GivenLine(Given(c), *wrong) for c in CENTRES])
    assert table(result) == pytest.approx(table(fit_lines(samples, TRIANGLE, NEAR)), abs=1e-3)


def test_held_values_stay_and_have_no_error():
    given = [GivenLine(Given(4860.01, held=True), None, Given(0.12, held=True)), *NEAR[1:]]
    result = fit_lines(
        Samples(NU, noisy(absorbed())), TRIANGLE, given, background=Given(0.05, held=True)
    )
    assert table(result)[0, [0, 2]].tolist() == [4860.01, 0.12]
    assert (table(result, "_sd")[0] > 0).tolist() == [False, True, False]
    assert (result.background, result.background_sd) == pytest.approx((0.05, 0))


def test_weights_discount_bad_points():
    y, noise = noisy(absorbed()), np.full(len(NU), 0.01)
    y[20], noise[20] = 0, 10
    result = fit_lines(Samples(NU, y, noise), TRIANGLE, NEAR)
    assert table(result)[:, 1] == pytest.approx(STRENGTH, rel=0.06)


@pytest.mark.parametrize(
    ("quantity", "y"),
    [
        (Quantity.TRANSMITTANCE, 1 - absorbed()),
        (Quantity.SINGLE_BEAM, (1 - absorbed()) * 3e4 * (1 + 0.05 * (NU - 4860))),
        (Quantity.EMISSION, 2 + under_slit(NU, CENTRES, STRENGTH, HALF_WIDTH, SLIT, np.abs)),
    ],
)
def test_lines_are_found_in_every_kind_of_spectrum(quantity, y):
    result = fit_lines(Samples(NU, noisy(y, sd=np.ptp(y) / 300)), TRIANGLE, quantity=quantity)
    assert table(result)[:, 0] == pytest.approx(CENTRES, abs=0.005)
    assert table(result)[:, 1:] / [STRENGTH, HALF_WIDTH] == pytest.approx(1, abs=0.06)


def test_a_shoulder_is_found_and_unlisted_lines_do_not_bias_the_listed():
    centres = np.array([4860, 4861.5, 4861.85, 4863.5])
    y = noisy(absorbed(centres=centres, strengths=np.array([0.5, 0.5, 0.12, 0.5])), sd=0.003)
    result = fit_lines(Samples(NU, y), TRIANGLE, [GivenLine(Given(4861.45))])
    assert table(result)[0] == pytest.approx([4861.5, 0.5, HALF_WIDTH], abs=0.02)
    others = [line.position for line in result.other_lines]
    assert others == pytest.approx(centres[[0, 2, 3]], abs=0.03)


@pytest.mark.parametrize(
    ("centres", "strength", "half_width", "warning"),
    [
        ([4861], 0.15, 0.03, "narrower"),
        ([4862], 2, 0.6, "wider"),
        ([4861], 0.05, 0.113, "weak"),
        ([4862], 4, 0.113, "saturated"),
        ([4861, 4861.3], 0.4, 0.113, "close"),
    ],
)
def test_it_warns_where_the_fit_is_poorly_posed(centres, strength, half_width, warning):
    y = noisy(absorbed(NU, np.array(centres), strength, half_width), sd=3e-4)
    result = fit_lines(Samples(NU, y), TRIANGLE, [GivenLine(Given(c)) for c in centres])
    (said,) = result.warnings
    assert warning in said
    assert table(result)[:, 1:] / [strength, half_width] == pytest.approx(1, abs=0.08)


def the_table(atm, draws):
    """Scatter and stated errors of an inner line's position, S and g, and of b."""
    width = atm * HALF_WIDTH
    outer = [GivenLine(*(Given(v, held=True) for v in (c, STRENGTH, width))) for c in CENTRES]
    given, clean = [outer[0], *NEAR[1:3], outer[3]], absorbed(half_widths=width)
    fits = [fit_lines(Samples(NU, noisy(clean, seed)), TRIANGLE, given) for seed in range(draws)]
    errors = [[*table(f)[1] - [CENTRES[1], STRENGTH, width], f.background - BASELINE] for f in fits]
    stated = [[*table(f, "_sd")[1], f.background_sd] for f in fits]
    return np.sqrt(np.square([errors, stated]).mean(axis=1)) / [1, STRENGTH, width, 1]


PAPER = {1: [0.003, 0.02, 0.05, 0.004], 3: [0.01, 0.05, 0.05, 0.008]}


@pytest.mark.parametrize("atm", PAPER)
def test_stated_errors_are_about_the_papers(atm):
    _, stated = the_table(atm, 4)
    assert stated[:3] == pytest.approx(PAPER[atm][:3], rel=0.35)


@pytest.mark.slow
@pytest.mark.parametrize("atm", PAPER)
def test_stated_errors_match_the_scatter_of_500_draws(atm):
    scatter, stated = the_table(atm, 500)
    print(f"\n{atm} atm: scatter {scatter.round(4)}, stated {stated.round(4)}")
    assert stated == pytest.approx(scatter, rel=0.1)
    assert (scatter < 1.15 * np.array(PAPER[atm])).all()
