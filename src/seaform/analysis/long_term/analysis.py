"""`long_term`: the N-year level from the mean over all sea states."""

from dataclasses import replace
from typing import Any, get_args

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike

from seaform.analysis.long_term.distribution import PEAK_MODELS, LongTermDistribution, LongTermModel
from seaform.analysis.long_term.result import EDGE_LIMIT, LongTermResult
from seaform.analysis.result import Status, deliver, first_failure, for_each, variables_used
from seaform.analysis.return_periods import Convention, as_return_period, possible, reduced_variate
from seaform.environment.base import Environment, SeaStates
from seaform.errors import check_choice
from seaform.numerics.compilation import compiled
from seaform.numerics.model import all_valid, nan_unless
from seaform.probability.distribution import Distribution
from seaform.probability.extremes import MaximumOf
from seaform.response.base import Doubt, Response


def long_term(
    environment: Environment,
    response: Response,
    return_period: Any,
    *,
    model: LongTermModel | None = None,
    convention: Convention = "per-state",
    points: int | None = None,
    rtol: float = 0.01,
    throw: bool = True,
) -> LongTermResult:
    years = as_return_period(return_period, environment, convention)
    if model is not None:
        check_choice("long-term model", model, get_args(LongTermModel))
    variables_used(response, environment.variables)
    result = _long_term(environment, response, years, model, convention, points, float(rtol))
    return deliver(result, environment, response, throw=throw)


@compiled
def _long_term(environment, response, years, model, convention, points, rtol):
    states = environment.sea_states(response.uses(environment.variables), points)
    extremes = short_term(response, states, environment.state_seconds, model)
    return integrate(environment, response, states, extremes, years, model, convention, rtol)


def short_term(
    response: Response, states: SeaStates, duration: ArrayLike, model: str | None
) -> Distribution:
    if model in PEAK_MODELS:
        rate, peak = response.over(states.state, lambda response, state: response.peaks(state))
        return MaximumOf(peak, rate * duration)
    return response.extremes(states.state, duration)


def integrate(environment, response, states, extremes, years, model, convention, rtol):
    model = model or ("C" if extremes.counts_upcrossings else "capped")
    defined = LongTermDistribution(model, states, extremes).is_defined()
    lost = jnp.sum(jnp.exp(states.log_weight), where=~defined)
    states = replace(states, log_weight=jnp.where(defined, states.log_weight, -jnp.inf))
    distribution = LongTermDistribution(model, states, extremes)
    valid = all_valid(environment, response)

    def solve(years: Array):
        variate = reduced_variate(years, environment.states_per_year, convention)
        level = distribution.level_at(variate)
        audit = lax.stop_gradient(distribution).audit(lax.stop_gradient(level))
        status = first_failure(
            (valid, Status.INVALID_PARAMETER),
            (possible(years, environment, convention).holds, Status.IMPOSSIBLE_RETURN_PERIOD),
            (states.undefined_mass < 0.01, Status.UNDEFINED_SITE),
            (lost < 1e-3 * jnp.exp(-variate), Status.UNDEFINED_RESPONSE),
            (jnp.isfinite(level), Status.NOT_CONVERGED),
            (audit.edge_share < EDGE_LIMIT, Status.DIVERGENT),
            (audit.error <= rtol * jnp.abs(level), Status.INACCURATE),
        )
        doubts = lax.stop_gradient(response).doubts(lax.stop_gradient(states.state), audit.share)
        return nan_unless(status == 0, level), audit.error, status, doubts

    value, error, status, doubts = for_each(solve, years)
    return LongTermResult(
        value=value,
        return_period=years,
        status=status,
        doubts=doubts,
        error=error,
        evaluations=jnp.asarray(len(defined)),
        undefined_mass=jnp.asarray(states.undefined_mass),
        distribution=distribution,
        states_per_year=environment.states_per_year,
        variables=tuple(name for name in environment.variables if name in states.state),
        method="quadrature",
        convention=convention,
    )
