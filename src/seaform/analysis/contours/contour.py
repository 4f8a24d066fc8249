"""`contour`: the sea states of a return period."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from seaform.analysis.contours.radius import ball_radius, half_space_radius
from seaform.analysis.contours.result import Contour
from seaform.analysis.result import Status, first_failure, for_each
from seaform.analysis.return_periods import Convention, as_return_period, reduced_variate
from seaform.environment.base import ContinuousEnvironment, Environment, continuous, is_defined
from seaform.errors import SeaformError, check_choice
from seaform.numerics.compilation import compiled, is_traced
from seaform.numerics.model import nan_unless
from seaform.numerics.normal import log_sf_from_loglog
from seaform.numerics.sphere import directions


def contour(
    environment: Environment,
    return_period: Any,
    *,
    method: str = "iform",
    points: int | None = None,
    convention: Convention = "per-state",
    throw: bool = True,
) -> Contour:
    """The environmental contour of each return period."""
    years = as_return_period(return_period, environment, convention)
    site = continuous(environment, "A contour")
    check_choice("contour method", method, ("iform", "isorm"))
    points = points or (360 if site.dimension < 3 else 2000)
    state, beta, status = _on_sphere(site, years, method, points, convention)
    if throw and not is_traced(status) and np.asarray(status).any():
        raise SeaformError("The site is undefined on part of the contour.")
    return Contour(state, years, beta, status, site, method)


@compiled
def _on_sphere(
    site: ContinuousEnvironment, years: Array, method: str, points: int, convention: str
) -> Any:
    def one(years: Array) -> Any:
        log_p = log_sf_from_loglog(-reduced_variate(years, site.states_per_year, convention))
        beta = half_space_radius(log_p) if method == "iform" else ball_radius(log_p, site.dimension)
        state = site.from_normal(beta * directions(site.dimension, points))
        defined = is_defined(state)
        status = first_failure((jnp.all(defined), Status.UNDEFINED_SITE))
        return nan_unless(defined, state), beta, status

    return for_each(one, years)
