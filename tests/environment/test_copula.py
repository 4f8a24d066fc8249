import jax
import numpy as np
import pytest
from scipy import stats

import seaform as sf
from seaform.environment.copula import CopulaModel
from seaform.probability.copulas import (
    ClaytonCopula,
    FrankCopula,
    GaussianCopula,
    GumbelCopula,
    IndependenceCopula,
)

MARGINALS = {"hs": sf.Weibull(2.8, 2.2), "te": sf.LogNormal(2.2, 0.2), "state_hours": 3}
HEAVE = sf.LinearResponse(sf.SDOF(omega_n=0.5, zeta=0.1), sf.PiersonMoskowitz())


def test_the_density_is_the_jacobian_of_the_map():
    site = CopulaModel(GumbelCopula(1.6), **MARGINALS)
    u = np.array([[-8.0, 8.0], [0.2, -1.0], [8.5, 3.0]])
    state = site.from_normal(u)
    np.testing.assert_allclose(site.to_normal(state), u, atol=1e-10)
    slopes = [
        (site.from_normal(u + step)[name] - site.from_normal(u - step)[name]) / 2e-5
        for name, step in zip(site.variables, 1e-5 * np.eye(2), strict=True)
    ]
    expected = stats.norm.logpdf(u).sum(1) - np.log(np.prod(slopes, axis=0))
    np.testing.assert_allclose(site.log_pdf(state), expected, atol=1e-6)


def test_outside_a_marginal_the_density_is_zero_and_the_state_infinitely_far():
    site = CopulaModel(ClaytonCopula(1.0), **MARGINALS)
    state = {"hs": np.array([0.0, 2.0]), "te": np.array([9.0, -1.0])}
    np.testing.assert_array_equal(site.log_pdf(state), -np.inf)
    np.testing.assert_array_equal(np.linalg.norm(site.to_normal(state), axis=1), np.inf)


@pytest.mark.parametrize("analysis", [sf.long_term, sf.inverse_form])
@pytest.mark.parametrize("rho", [0.6, 0.999])
def test_gaussian_lognormals_equal_their_conditional_model(analysis, rho):
    marginals = {"hs": sf.LogNormal(0.8, 0.35), "te": sf.LogNormal(2.2, 0.2), "state_hours": 3}
    te = sf.Conditional(sf.LogNormal, "hs", mu=log_mean(rho), sigma=0.2 * np.sqrt(1 - rho**2))
    same = sf.JointModel(hs=marginals["hs"], te=te, state_hours=3)
    ours = analysis(CopulaModel(GaussianCopula(rho), **marginals), HEAVE, 100).value
    assert ours == pytest.approx(float(analysis(same, HEAVE, 100).value), rel=1e-8)


def log_mean(rho):
    return jax.tree_util.Partial(_log_mean, rho)


def _log_mean(rho, hs):
    return 2.2 + rho * 0.2 * (jax.numpy.log(hs) - 0.8) / 0.35


def test_the_long_term_level_is_differentiable_in_the_dependence():
    def level(theta):
        return sf.long_term(CopulaModel(GumbelCopula(theta), **MARGINALS), HEAVE, 100).value

    both = jax.jit(jax.value_and_grad(level))
    assert both(1.4)[1] == pytest.approx(float(both(1.401)[0] - both(1.399)[0]) / 0.002, rel=1e-4)
    assert np.isnan(both(0.5)).all()


def test_derived_variables_take_no_part_in_the_copula():
    site = CopulaModel.nataf(
        0.5,
        wind=sf.Normal(10.0, 2.0),
        tz=sf.Derived(sf.LinearLaw(1.0, 0.5), given="wind"),
        hs=sf.Normal(5.0, 1.0),
        state_hours=1,
    )
    state = site.from_normal([2.0, 0.0])
    assert list(state) == ["wind", "tz", "hs"]
    np.testing.assert_allclose(list(state.values()), [14, 8, 6])


def test_misuse_is_explained():
    with pytest.raises(sf.SeaformError, match="joins 2 variables, and the model has 3"):
        CopulaModel(FrankCopula(1.0), wind=sf.Weibull(9, 2), **MARGINALS)
    with pytest.raises(sf.SeaformError, match="with its parameter"):
        CopulaModel(FrankCopula, **MARGINALS)
    with pytest.raises(sf.SeaformError, match="'tz' is a Conditional"):
        CopulaModel(IndependenceCopula(), tz=sf.presets.giske()["tz"], **MARGINALS)
