import numpy as np
import pytest
from scipy.linalg import convolution_matrix

from edge_app.analysis.arma.forms import Form, likelihood_terms, models
from edge_app.analysis.arma.model import ArmaModel
from edge_app.analysis.arma.orders import extend
from edge_app.analysis.arma.spectrum import to_spectrum
from tests.analysis.arma.cases import AXIS, LAGS, POINTS, SIX_LINES, interferogram, relative_error

POLES = np.array([0.9 * np.exp(1j), 0.9 * np.exp(-1j), 0.7, -0.5])
LORENTZIANS = interferogram([line for line in SIX_LINES if not line[3]])


def test_the_terms_are_the_papers_likelihood():
    record = np.random.default_rng(0).normal(size=30)
    equations = convolution_matrix(np.poly(POLES).real, 27, "valid")
    v, g = equations @ record[3:], equations @ equations.T
    terms, _ = likelihood_terms(ArmaModel.of_poles(record, 3, POLES), 0.5)
    assert terms @ terms == pytest.approx(np.linalg.slogdet(g)[1] + v @ np.linalg.solve(g, v) / 0.5)


def test_the_likelihoods_gradient_is_exact():
    model = ArmaModel.of_poles(np.random.default_rng(1).normal(size=30), 3, POLES)
    step = 1e-7 * np.array([1 + 2j, 1 - 2j, -1, 3])
    terms, slopes = likelihood_terms(model, 0.5)
    moved, _ = likelihood_terms(ArmaModel(model.record, 3, model.rates + step), 0.5)
    expected = 2 * terms @ (slopes @ step).real
    assert moved @ moved - terms @ terms == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("form", Form)
def test_the_poles_give_the_papers_ratio_of_cosine_series(form):
    record = interferogram([(0.1, 1, 1, False), (0.3, 2, 1, False), (0.2, 30, 2, True)])[:LAGS]
    p, q = 4, 23
    (model,) = models(np.array([record, record]), q + 1 - p, [p], form)
    a = np.poly(np.exp(model.rates)).real
    big_a = np.correlate(a, a, "full")
    big_b = [big_a @ record[np.abs(m - np.arange(-p, p + 1))] for m in range(q + 1)]

    def series(terms):
        return 2 * np.cos(2 * np.pi * np.outer(AXIS, range(len(terms)))) @ terms - terms[0]

    ours = to_spectrum(model.extended(POINTS), POINTS)
    assert (model.p, model.q) == (p, q)
    assert ours == pytest.approx(series(big_b) / series(big_a[p:]), abs=1e-6)


def errors_by_form(noise, draws):
    """Median errors on three Lorentzian lines, from 8 records whose mean has this noise."""
    rng, truth = np.random.default_rng(2), to_spectrum(LORENTZIANS, POINTS)
    records = LORENTZIANS[:LAGS] + rng.normal(0, noise * np.sqrt(8), (draws, 8, LAGS))

    def error(repeats, form):
        model = extend(repeats, POINTS, form, orders=(6, 5)).model
        return relative_error(to_spectrum(model.extended(POINTS), POINTS), truth)

    return {form: np.median([error(each, form) for each in records]) for form in Form}


def test_the_likelihood_forms_beat_least_squares_under_noise():
    errors = errors_by_form(2e-4, 3)
    assert max(errors[Form.LIKELIHOOD], errors[Form.REPEATS]) < errors[Form.LEAST_SQUARES] / 2


@pytest.mark.slow
@pytest.mark.parametrize("noise", [1e-4, 1e-3])
def test_the_forms_over_20_draws(noise):
    errors = errors_by_form(noise, 20)
    print(f"\nnoise {noise}:", *(f"{form} {error:.3f}" for form, error in errors.items()))
    assert errors[Form.LIKELIHOOD] < errors[Form.REPEATS] < errors[Form.LEAST_SQUARES]
