"""Linear wave theory in water of finite depth.

Transfer functions are per metre of wave amplitude at x = 0, with time factor exp(+iωt), for
waves that travel towards +x. Heights z are measured up from the sea bed.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Complex

from seaform.numerics.normal import as_float
from seaform.numerics.safe import at_least

GRAVITY = 9.81

# In rad/s. Slower waves are at the shallow-water limit, where ω = 0 itself would divide by zero.
_SLOWEST = 1e-7
_NEWTON_STEPS = 4


def wavenumber(omega: ArrayLike, depth: ArrayLike) -> Array:
    """The κ that solves the dispersion relation ω² = g κ tanh(κd), in rad/m."""
    deep = at_least(as_float(omega), _SLOWEST) ** 2 * depth / GRAVITY

    def residual(kd: Array) -> Array:
        return kd * jnp.tanh(kd) - deep

    def solve(f: Callable[[Array], Array], kd: Array) -> Array:
        for _ in range(_NEWTON_STEPS):
            tanh = jnp.tanh(kd)
            kd -= f(kd) / (tanh + kd * (1 - tanh**2))
        return kd

    within_five_percent = deep / jnp.sqrt(jnp.tanh(deep))
    kd = lax.custom_root(
        residual, within_five_percent, solve, lambda f, rhs: rhs / f(jnp.ones_like(rhs))
    )
    return kd / depth


def elevation_transfer(omega: ArrayLike, depth: ArrayLike, x: ArrayLike) -> Complex[Array, "..."]:
    """The surface elevation at x: exp(-iκx)."""
    return jnp.exp(-1j * wavenumber(omega, depth) * x)


def velocity_profile(omega: ArrayLike, depth: ArrayLike, z: ArrayLike) -> Array:
    """The horizontal velocity at height z per metre of the surface above: ω cosh κz / sinh κd.

    It is in phase with the surface, and the acceleration is iω times it.
    """
    omega = at_least(as_float(omega), _SLOWEST)
    kappa, z = wavenumber(omega, depth), as_float(z)
    # In decaying exponentials, since cosh and sinh overflow in deep water.
    decay = jnp.exp(kappa * (z - depth)) + jnp.exp(-kappa * (z + depth))
    return omega * decay / -jnp.expm1(-2 * kappa * depth)
