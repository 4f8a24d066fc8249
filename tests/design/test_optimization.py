import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from scipy.optimize import minimize

import seaform as sf
from seaform.design.optimization import optimize
from seaform.design.result import OptimizationError
from seaform.design.scipy_adapter import ScipyProblem

# Hock and Schittkowski's problem 71, in units that span eighteen orders of magnitude.
UNITS = np.array([1e9, 1e-3, 1.0, 1e5])
OPTIMUM = np.array([1.0, 4.7429996, 3.8211500, 1.3794083])


def plain(p):
    return p / jnp.array(UNITS.tolist())


def cost(p):
    a, b, c, d = plain(p)
    return 1e12 * (a * d * (a + b + c) + c)


HS71 = {
    "objective": cost,
    "start": np.array([1.0, 5, 5, 1]) * UNITS,
    "limits": {
        "product": (25e-6, lambda p: 1e-6 * jnp.prod(plain(p))),
        "squares": (lambda p: jnp.sum(plain(p) ** 2), 40),
    },
    "bounds": (UNITS, 5 * UNITS),
}


def test_a_badly_scaled_problem_reaches_its_published_optimum():
    result = optimize(**HS71)
    np.testing.assert_allclose(result.parameters / UNITS, OPTIMUM, rtol=1e-3)
    assert result.value == pytest.approx(17.0140173e12, rel=1e-4)
    assert result.violation <= 1e-4
    assert result.parameters[0] == UNITS[0]
    np.testing.assert_allclose(result.shadow_prices, [0.55229366e18, -0.16146857e12], rtol=5e-3)
    assert len(result.iterations()) == result.evaluations < 25
    assert list(result.limits().index) == ["product", "squares"]
    assert result.to_frame()["value"].tolist() == result.parameters.tolist()
    assert "The objective is 1.701" in result._repr_html_()


def test_float32_reaches_it_too(float32):
    np.testing.assert_allclose(optimize(**HS71).parameters / UNITS, OPTIMUM, rtol=3e-3)


@pytest.mark.parametrize("optimizer", [optax.adam(0.05), optax.lbfgs()], ids=["adam", "lbfgs"])
def test_an_optax_optimiser_reaches_it(optimizer):
    result = optimize(**HS71, optimizer=optimizer)
    assert result.value == pytest.approx(17.0140173e12, rel=2e-4)
    assert result.violation <= 1e-4


def test_scipy_reaches_it_through_the_adapter():
    problem = ScipyProblem(**HS71)
    found = minimize(**problem, method="SLSQP", tol=1e-10)
    np.testing.assert_allclose(problem.parameters(found.x) / UNITS, OPTIMUM, rtol=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_random_convex_problems_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    slope, centres = rng.normal(size=4), rng.normal(size=(2, 4)) / 2
    limits = [(lambda x: jnp.sum((x - centres) ** 2, axis=1), 4.0)]
    result = optimize(lambda x: slope @ x, rng.uniform(-1, 3, 4), limits=limits, bounds=(-1, 3))
    inside = {"type": "ineq", "fun": lambda x: 4 - np.sum((x - centres) ** 2, axis=1)}
    found = minimize(slope.dot, np.zeros(4), constraints=inside, bounds=[(-1, 3)] * 4, tol=1e-10)
    assert result.value == pytest.approx(found.fun, rel=3e-4)


def test_a_curved_valley_with_no_limits():
    def rosenbrock(p):
        return 100 * (p["y"] - p["x"] ** 2) ** 2 + (1 - p["x"]) ** 2

    found = optimize(rosenbrock, {"x": -1.2, "y": 1}).parameters
    np.testing.assert_allclose([found["x"], found["y"]], 1, atol=1e-3)


def response(damping):
    return 1 + 1 / jnp.sqrt(1 + damping / 1e6)


@pytest.mark.parametrize(
    ("start", "bounds"), [(0, (0, None)), (1e-3, (0, None)), (5e10, (0, 1e11)), (0, (0, 1e11))]
)
def test_neither_the_start_nor_the_bounds_need_be_of_the_right_size(start, bounds):
    result = optimize(lambda b: b, start, limits=[(response, 1.5)], bounds=bounds)
    assert result.parameters == pytest.approx(3e6, rel=1e-3)


def test_several_starts_find_the_deeper_of_two_hollows():
    def hollows(x):
        return (x**2 - 1) ** 2 + 0.3 * x

    assert optimize(hollows, 1.2, bounds=(-2, 2)).parameters > 0
    result = optimize(hollows, 1.2, bounds=(-2, 2), starts=4)
    assert result.parameters == pytest.approx(np.roots([4, 0, -4, 0.3]).min(), rel=1e-3)


def test_the_optimum_can_be_mapped_and_differentiated():
    def least(limit):
        return optimize(lambda b: b, 1e6, limits=[(response, limit)], bounds=(0, 1e8)).value

    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(least)))(jnp.array([1.5, 1.25, 0.9]))
    np.testing.assert_allclose(values, [3e6, 15e6, np.nan], rtol=1e-3)
    np.testing.assert_allclose(slopes, [-16e6, -128e6, np.nan], rtol=2e-3)


@pytest.mark.parametrize("optimizer", [None, optax.adam(0.1)], ids=["default", "adam"])
def test_an_infeasible_problem_says_so_and_keeps_the_nearest_point(optimizer):
    limits = {"heave": (response, 1.2)}
    with pytest.raises(OptimizationError, match=r"infeasible.*'heave' is 1\.5 against") as caught:
        optimize(lambda b: b, 1e6, limits=limits, bounds=(0, 3e6), optimizer=optimizer)
    result = caught.value.result
    assert result.status == sf.Status.INFEASIBLE
    assert result.parameters == result.best_value == 3e6
    assert np.isnan(result.value)


def test_a_limit_out_of_reach_inside_the_bounds_is_infeasible():
    result = optimize(lambda x: x, 0.5, limits=[(lambda x: 2 + (x - 3) ** 2, 1)], throw=False)
    assert result.status == sf.Status.INFEASIBLE
    assert result.parameters == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize("optimizer", [None, optax.sgd(0.3)], ids=["default", "sgd"])
def test_an_objective_that_turns_nan_says_so_and_keeps_the_best_point(optimizer):
    result = optimize(lambda x: x + 0 * jnp.log(x - 2), 5.0, optimizer=optimizer, throw=False)
    assert result.status == sf.Status.UNDEFINED_RESPONSE
    assert "The objective is NaN" in result.message
    assert 2 < result.parameters < 2.01
    assert result.best_value == result.parameters


def test_a_nan_that_is_stepped_back_from_is_a_warning():
    with pytest.warns(sf.SeaformWarning, match="stepped back"):
        result = optimize(lambda x: x - 0.1 * jnp.log(x - 4), 5.0)
    assert result.parameters == pytest.approx(4.1, rel=1e-4)


def test_running_out_of_evaluations_says_so():
    with pytest.raises(sf.SeaformError, match="did not converge in 200"):
        optimize(lambda x: -x, 1.0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": {"dampin": (0, 1)}}, "Did you mean 'damping'"),
        ({"bounds": {"damping": (2, 3)}}, "within its bounds"),
        ({"bounds": {"damping": (3, 2)}}, "lower bound"),
        ({"bounds": {"damping": 3}}, r"\(low, high\)"),
        ({"limits": {"heave": 3.0}}, "inequality"),
        ({"optimizer": "adam"}, "optax"),
        ({"starts": [{"mass": 1}]}, "same names"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(sf.SeaformError, match=message):
        optimize(lambda p: p["damping"], {"damping": 1.0}, **options)
