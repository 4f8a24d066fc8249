import jax
import jax.numpy as jnp
import numpy as np
import pytest
from contour_sites import LIAO, beta, gaussian, probability
from scipy import integrate, special, stats

import seaform as sf
from seaform.analysis.contours.radius import ball_radius
from seaform.numerics.normal import log_normal_cdf, normal_from_log_cdf

METHODS = ["iform", "isorm", "direct-sampling", "highest-density"]


def test_published_radii_and_the_maxima_of_norway_5():
    three_hourly = sf.contour(sf.presets.liao(state_hours=3), [10, 100, 1000])
    np.testing.assert_allclose(three_hourly.beta, [3.9815, 4.4983, 4.9656], atol=5e-5)
    surface = sf.contour(sf.presets.norway5(), 50)
    assert surface.beta == pytest.approx(4.5838, abs=5e-5)
    assert surface["wind"].shape == (2000,)
    np.testing.assert_allclose([surface[n].max() for n in ("wind", "hs")], [33.296, 15.501], 1e-3)


@pytest.mark.parametrize("dimension", [1, 2, 3, 6])
def test_the_isorm_radius_is_the_chi_quantile(dimension):
    radius = jax.jit(ball_radius, static_argnums=1)
    for p in (0.3, 2e-6, 1e-14):
        assert radius(np.log(p), dimension) == pytest.approx(stats.chi.isf(p, dimension), 1e-10)


def test_liao_table_6():
    line = sf.contour(LIAO, [20, 50, 100])
    np.testing.assert_allclose(line["hs"].max(axis=1), [8.394, 8.670, 8.871], atol=5e-4)
    u = LIAO.to_normal({"hs": [7.70, 7.94, 8.12], "te": [9.06, 9.02, 9.00]})
    np.testing.assert_allclose(np.linalg.norm(u, axis=1), line.beta, atol=0.006)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("rho", "years"), [(0.6, 20), (-0.995, 10_000), (0.0, 0.01)])
def test_every_method_draws_a_gaussian_sites_ellipse(method, rho, years):
    line = sf.contour(gaussian(rho, a=(3.0, 0.01), b=(-40.0, 25.0)), years, method=method)
    x, y = (line["a"] - 3) / 0.01, (line["b"] + 40) / 25
    half_planes = method in ("iform", "direct-sampling")
    radius = beta(years) if half_planes else stats.chi.isf(probability(years), 2)
    distance = np.sqrt((x**2 - 2 * rho * x * y + y**2) / (1 - rho**2))
    np.testing.assert_allclose(distance, radius, rtol=1e-10 if "orm" in method else 2e-4)
    np.testing.assert_allclose([x.min(), x.max()], [-radius, radius], rtol=1e-3)
    assert len(line.pieces()) == 1


def liao_te(hs):
    return stats.lognorm(0.229 * hs**-0.081, scale=np.exp(3.096 - 1.110 * np.exp(-0.104 * hs)))


LIAO_HS = stats.weibull_min(2.257, 0.027, 2.775)


def test_each_direct_sampling_tangent_has_the_probability_beyond_it():
    line, hs = sf.contour(LIAO, 20, method="direct-sampling"), np.linspace(0.0271, 14, 40_001)
    for a, b in [(1, 0.1), (1, -0.3), (0.2, 1), (-1, 0.5), (1, -1)]:
        bound = (np.max(a * line["hs"] + b * line["te"]) - a * hs) / b
        given = liao_te(hs).sf(bound) if b > 0 else liao_te(hs).cdf(bound)
        beyond = integrate.trapezoid(LIAO_HS.pdf(hs) * given, hs)
        assert beyond == pytest.approx(probability(20), rel=0.01)


def test_the_highest_density_contour_has_the_probability_outside_it():
    line = sf.contour(LIAO, 20, method="highest-density")
    level = LIAO_HS.logpdf(line["hs"]) + liao_te(np.asarray(line["hs"])).logpdf(line["te"])
    np.testing.assert_allclose(level, level[0], atol=1e-6)
    # At each Hs, the density is a parabola in ln Te, whose roots bound the region.
    hs = np.linspace(0.02701, 14, 100_001)
    sigma, median = 0.229 * hs**-0.081, liao_te(hs).median()
    peak = LIAO_HS.logpdf(hs) - np.log(np.sqrt(2 * np.pi) * sigma * median) + sigma**2 / 2
    half = np.sqrt(2 * np.maximum(peak - level[0], 0))
    given = special.ndtr(-half - sigma) + special.ndtr(-half + sigma)
    outside = integrate.trapezoid(LIAO_HS.pdf(hs) * given, hs)
    assert outside == pytest.approx(probability(20), rel=0.01)


class TwoModes(sf.Distribution):
    """Equal parts of N(-10, 1) and N(10, 1)."""

    def to_normal(self, x):
        near = -jnp.abs(x)
        log_p = jnp.logaddexp(log_normal_cdf(near + 10), log_normal_cdf(near - 10)) - np.log(2)
        return -jnp.sign(x) * normal_from_log_cdf(log_p)

    def from_normal(self, u):
        log_p = jnp.minimum(log_normal_cdf(-jnp.abs(u)) + np.log(2), -1e-23)
        return jnp.sign(u) * (10 - normal_from_log_cdf(log_p))

    def log_pdf(self, x):
        return jnp.logaddexp(-((x - 10) ** 2) / 2, -((x + 10) ** 2) / 2) - np.log(8 * np.pi) / 2


def test_a_region_in_two_pieces():
    site = sf.JointModel(a=TwoModes(), b=sf.Normal(0, 1), state_hours=1)
    line = sf.contour(site, 1, method="highest-density")
    assert sorted(np.sign(piece["a"]).mean() for piece in line.pieces()) == [-1, 1]
    radius = stats.chi.isf(probability(1), 2)
    np.testing.assert_allclose(np.hypot(abs(line["a"]) - 10, line["b"]), radius, rtol=1e-3)
    np.testing.assert_array_equal(line.contains({"a": [-10, 0, 10], "b": 0}), [1, 0, 1])


@pytest.mark.parametrize("method", ["isorm", "direct-sampling"])
def test_contours_are_differentiable_in_the_site_and_the_return_period(method):
    def largest(spread, years):
        site = gaussian(0.6, a=(3.0, spread), b=(-40.0, 25.0))
        return sf.contour(site, years, method=method, points=72)["a"][0]

    radius = beta if method != "isorm" else lambda n: stats.chi.isf(probability(n), 2)
    expected = radius(20), 2 * (radius(20.001) - radius(19.999)) / 0.002
    np.testing.assert_allclose(jax.jit(jax.grad(largest, (0, 1)))(2.0, 20.0), expected, 1e-4)


def test_float32_is_within_a_thousandth():
    for method in METHODS:
        exact = sf.contour(LIAO, 20, method=method)
        with jax.enable_x64(False):
            rounded = sf.contour(LIAO, 20, method=method)
        for name in LIAO.variables:
            assert np.max(rounded[name]) == pytest.approx(float(exact[name].max()), rel=1e-3)


def test_an_undefined_part_of_the_sphere_is_located():
    site = sf.presets.norway5()
    with pytest.raises(
        sf.SeaformError, match=r"2\.\d+% of the 50-year.*'tp'.*wind is 13.* hs is 0"
    ):
        sf.contour(site, 50, method="isorm")
    kept = sf.contour(site, 50, method="isorm", throw=False)
    assert kept.beta == pytest.approx(5.3815, abs=5e-5)
    assert not kept.converged
    assert 0.01 < np.isnan(kept["hs"]).mean() < 0.03
    with pytest.raises(sf.SeaformError, match="undefined"):
        kept.plot()


def liao_with_spread(a, b):
    te = sf.Conditional(
        sf.LogNormal, "hs", mu=LIAO["te"].parameters["mu"], sigma=sf.PowerLaw(a, b, 1)
    )
    return sf.JointModel(hs=LIAO["hs"], te=te, state_hours=1)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_refuses_a_negative_spread_only_where_it_matters(method):
    with pytest.raises(sf.SeaformError, match=r"'te' has no value where hs is 7(\.\d+)? to"):
        sf.contour(liao_with_spread(0.21, -0.03), 20, method=method)
    assert sf.contour(liao_with_spread(0.21, -0.02), 20, method=method).converged


def test_failures_under_vmap_are_nan_with_a_status():
    def line(b, years):
        return sf.contour(liao_with_spread(0.21, b), years)

    b, years = np.array([-0.01, -0.03, np.nan, -0.01]), np.array([20, 20, 20, -1.0])
    lines = jax.vmap(line)(b, years)
    assert [sf.Status(int(each)).name for each in lines.status] == [
        "OK",
        "UNDEFINED_SITE",
        "INVALID_PARAMETER",
        "IMPOSSIBLE_RETURN_PERIOD",
    ]
    np.testing.assert_array_equal(np.isnan(lines["hs"].max(axis=1)), [0, 1, 1, 1])
    assert np.isnan(jax.grad(lambda b: line(b, 20)["te"].max())(-0.03))


def test_the_steepness_limit_lowers_only_the_seas_that_break():
    free, held = sf.contour(LIAO, 20), sf.contour(LIAO, 20, max_steepness={12: 0.05, 6: 0.07})
    limit = np.interp(free["te"], [6, 12], [0.07, 0.05]) * 9.81 * free["te"] ** 2 / (2 * np.pi)
    assert 0.05 < np.mean(limit < free["hs"]) < 0.5
    np.testing.assert_allclose(held["hs"], np.minimum(free["hs"], limit))
    assert free.contains({"hs": 4.5, "te": 6.0})
    assert not held.contains({"hs": 4.5, "te": 6.0})


def test_the_annual_convention():
    expected = stats.norm.isf(1 - 0.9 ** (1 / 8760))
    assert sf.contour(LIAO, 10, convention="annual").beta == pytest.approx(expected)


def test_a_long_extrapolation_is_a_warning():
    site = sf.JointModel(hs=LIAO["hs"], state_hours=1, observed_years=0.1)
    with pytest.warns(sf.SeaformWarning, match="long extrapolation"):
        ends = sf.contour(site, 100)["hs"]
    np.testing.assert_allclose(ends, [LIAO_HS.isf(probability(100)), LIAO_HS.ppf(probability(100))])


@pytest.mark.parametrize(
    ("site", "options", "message"),
    [
        (sf.presets.forties(), {}, "needs a continuous site"),
        (sf.presets.norway5(), {"method": "direct-sampling"}, "for two random variables"),
        (LIAO, {"method": "IFORM"}, "Did you mean 'iform'"),
        (LIAO, {"points": 0}, "points must be a whole number"),
        (LIAO, {"max_steepness": 15}, "must be a fraction"),
        (LIAO, {"return_period": 1.5 / 8760}, "too short"),
    ],
)
def test_misuse_is_explained(site, options, message):
    with pytest.raises(sf.SeaformError, match=message):
        sf.contour(site, **{"return_period": 20, **options})
