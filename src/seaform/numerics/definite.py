"""Whether a small matrix is positive definite, without `jnp.linalg`: see `linear_systems`."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float


def is_positive_definite(matrix: Float[Array, "n n"]) -> Any:
    """Whether xᵀ matrix x > 0 for every x. A NumPy matrix is judged without JAX."""
    symmetric = (matrix + matrix.T) / 2
    if isinstance(symmetric, np.ndarray):
        return np.isfinite(symmetric).all() and np.linalg.eigvalsh(symmetric)[0] > 0

    def eliminate(rest: Array, k: Array) -> tuple[Array, Array]:
        return rest - jnp.outer(rest[k] / rest[k, k], rest[k]), rest[k, k]

    _, pivots = lax.scan(eliminate, lax.stop_gradient(symmetric), jnp.arange(len(matrix)))
    return jnp.all((pivots > 0) & (pivots < jnp.inf))
