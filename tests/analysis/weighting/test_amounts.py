import numpy as np
import pytest

from edge_app.analysis.weighting import noise as estimators
from edge_app.analysis.weighting.amounts import Quantifier, empty_band_variance
from edge_app.analysis.weighting.fit import fit_transform
from edge_app.analysis.weighting.groups import grouped_variance
from edge_app.errors import FringeidError
from tests.analysis.weighting.cases import (
    BURST,
    COUNTS,
    INDEX,
    WHITE,
    X,
    lorentzians,
    noise,
    p_branch,
    theoretical_gain,
)

METHODS = ["residual", "quadrature", "empty-band", "replicates", "model"]


def solve(method, references, spectra, empties):
    quantifier = Quantifier(np.atleast_2d(references))
    if method == "replicates":
        batches = np.split(spectra, len(spectra) // 8)
        return [r for b in batches for r in quantifier.weighted(b, estimators.from_replicates)]
    choose = {
        "residual": lambda empty: estimators.from_residual,
        "quadrature": lambda empty: estimators.from_quadrature,
        "model": lambda empty: estimators.from_model(),
        "empty-band": lambda empty: estimators.from_known(empty_band_variance(empty)),
    }[method]
    return [quantifier.weighted([y], choose(e))[0] for y, e in zip(spectra, empties, strict=True)]


def campaign(method, reference, variance, draws):
    """The gain over plain least squares, and the share of 95% intervals that hold the truth."""
    rng = np.random.default_rng(1)
    snr = np.geomspace(20, 0.1, draws)
    spectra = snr[:, None] * reference + noise(rng, variance, draws)
    results = solve(method, reference, spectra, noise(rng, variance, draws, 700))
    errors = np.array([each.amount[0] for each in results]) - snr
    plain = spectra @ reference / (reference @ reference) - snr
    held = np.abs(errors) < 1.96 * np.array([each.amount_sd[0] for each in results])
    return np.linalg.norm(plain) / np.linalg.norm(errors), held.mean()


@pytest.mark.parametrize("points", [64, 65])
def test_the_fit_is_generalised_least_squares(points):
    rng = np.random.default_rng(0)
    shapes, y = rng.normal(size=(2, points)), rng.normal(size=points)
    variance = rng.uniform(0.1, 10, points // 2 + 1)
    index = np.arange(points)
    inverse = np.linalg.inv(np.fft.irfft(variance, points)[index[:, None] - index])
    covariance = np.linalg.inv(shapes @ inverse @ shapes.T)
    fit = fit_transform(y, shapes, variance)
    assert fit.coefficients == pytest.approx(covariance @ shapes @ inverse @ y)
    assert fit.covariance(variance) == pytest.approx(covariance)
    assert fit.freedom.sum() == pytest.approx(points - 2)


def test_groups_find_a_step_in_the_noise_or_keep_the_size_asked_for():
    variance = np.where(INDEX < 100, 50.0, 1.0)
    squares = variance * np.random.default_rng(0).chisquare(COUNTS)
    found = grouped_variance(squares, COUNTS)
    assert found[[20, 80, 120, 500]] == pytest.approx([50, 50, 1, 1], rel=0.3)
    assert len(set(grouped_variance(squares, COUNTS, 20))) == 25


@pytest.mark.parametrize("method", METHODS)
def test_weighting_beats_plain_least_squares(method):
    gain, held = campaign(method, p_branch(), BURST, 16)
    assert gain > 3.5
    assert held > 0.7


@pytest.mark.parametrize("method", METHODS)
def test_overlapping_references_are_told_apart(method):
    rng = np.random.default_rng(2)
    references, truth = np.array([p_branch(), p_branch(origin=2143.5)]), np.array([3.0, 0.5])
    spectra = truth @ references + noise(rng, BURST, 8)
    for result in solve(method, references, spectra, noise(rng, BURST, 8)):
        assert (np.abs(result.amount - truth) < 4 * result.amount_sd).all()
        assert (result.gain > 2).all()


def test_an_offset_and_a_hum_do_not_bias_the_amount():
    y = p_branch() + 0.02 * noise(np.random.default_rng(3), WHITE, 1)[0]
    y += 0.5 + 0.3 * np.cos(2 * np.pi * 17 * np.arange(1024) / 1024)
    quantifier = Quantifier(p_branch()[None])
    assert abs(quantifier.plain(y).amount[0] - 1) > 0.5
    (result,) = quantifier.weighted([y], estimators.from_quadrature)
    assert result.amount[0] == pytest.approx(1, abs=0.02)


def test_a_reference_sharper_than_the_instrument_is_noticed():
    passed = np.exp(-((INDEX / 60) ** 2))
    light = p_branch() + 0.02 * noise(np.random.default_rng(4), WHITE, 1)[0]
    y = np.fft.irfft(np.fft.rfft(light) * passed)
    (result,) = Quantifier(p_branch()[None]).weighted([y], estimators.from_residual)
    assert result.mismatched
    assert result.amount[0] == pytest.approx(y @ p_branch() / (p_branch() @ p_branch()))


def test_the_noise_model_follows_path_jitter_in_a_given_interferogram():
    path = np.arange(-4096, 4096)
    envelope = np.exp(-np.abs(path) / 300) + 0.5 * np.exp(-(((np.abs(path) - 2000) / 200) ** 2))
    sources = estimators.noise_sources(envelope * np.cos(path), 1.0, INDEX * 8.0)
    variance = envelope[4096::8] ** 2 + 1e-3
    variance = np.r_[variance, variance[-1]]
    y = p_branch() + noise(np.random.default_rng(5), variance, 1)[0]
    (result,) = Quantifier(p_branch()[None]).weighted([y], estimators.from_model(sources))
    assert np.std(np.log(result.variance / variance)) < 0.3


@pytest.mark.parametrize("scale", [0, 1e-20, 1e12])
def test_clean_data_are_fitted_exactly_at_any_scale(scale):
    (result,) = Quantifier(p_branch()[None]).weighted([scale * p_branch()], estimators.from_model())
    assert result.amount[0] == pytest.approx(scale, rel=1e-9, abs=0)
    assert not result.mismatched


@pytest.mark.parametrize(
    ("references", "message"),
    [([p_branch(), 2 * p_branch()], "sum of the others"), ([0 * X], "zero"), ([X[:9]], "9 points")],
)
def test_useless_references_are_refused(references, message):
    with pytest.raises(FringeidError, match=message):
        Quantifier(np.array(references))


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_the_co_p_branch(shared, method):
    rows = (shared / "interferograms/hitran_co_3iso_2000_2300cm.par").read_text().splitlines()
    position, strength, width = np.array([(r[3:15], r[15:25], r[35:40]) for r in rows], float).T
    reference = lorentzians(X, position, strength, width + 0.1)
    best = theoretical_gain(reference, BURST)
    gain, held = campaign(method, reference, BURST, 400)
    white_gain, white_held = campaign(method, reference, WHITE, 120)
    print(
        f"\n{method}: gain {gain:.1f} of {best:.1f}, {held:.1%} held; "
        f"white {white_gain:.2f}, {white_held:.1%} held"
    )
    assert gain > max(5, 0.75 * best)
    assert white_gain > 0.9
    assert 0.9 <= held <= 0.98
