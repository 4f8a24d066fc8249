"""Small positive definite matrices, without `jnp.linalg`: `linear_systems` says why."""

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
    pivots = jnp.diagonal(_triangular(lax.stop_gradient(symmetric)))
    return jnp.all((pivots > 0) & (pivots < jnp.inf))


def solve_definite(matrix: Float[Array, "n n"], rhs: Float[Array, " n"]) -> Float[Array, " n"]:
    """The x for which `matrix @ x` is `rhs`.

    Unlike Gauss–Jordan, back substitution leaves a small residual however ill-conditioned the
    matrix is, and an interior-point method depends on that.
    """
    rows = _triangular(jnp.column_stack([matrix, rhs]))

    def substitute(x: Array, k: Array) -> tuple[Array, None]:
        return x.at[k].set((rows[k, -1] - jnp.sum(rows[k, :-1] * x)) / rows[k, k]), None

    return lax.scan(substitute, jnp.zeros_like(rhs), jnp.arange(len(rhs)), reverse=True)[0]


def _triangular(rows: Float[Array, "n m"]) -> Float[Array, "n m"]:
    """Gaussian elimination, which for a definite matrix needs no pivoting."""
    index = jnp.arange(len(rows))

    def clear_below(rows: Array, k: Array) -> tuple[Array, None]:
        factors = jnp.where(index > k, rows[:, k] / rows[k, k], 0)
        return rows - jnp.outer(factors, rows[k]), None

    return lax.scan(clear_below, rows, index)[0]
