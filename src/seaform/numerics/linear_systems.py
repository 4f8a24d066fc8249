"""Many small linear systems at once, in plain JAX.

On a CPU, `jnp.linalg` spreads a large batch over the thread pool and waits for it. Two such calls
side by side can hold every thread of a small machine, and then neither returns.
"""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Inexact

from seaform.numerics.safe import matmul


def _eliminate(rows: Inexact[Array, "n m"]) -> tuple[Array, Array]:
    """Gauss–Jordan with row pivoting: the reduced rows, and the determinant's factors."""
    index = jnp.arange(len(rows))

    def clear_column(rows: Array, k: Array) -> tuple[Array, Array]:
        size = jnp.abs(rows[:, k].real) + jnp.abs(rows[:, k].imag)
        best = jnp.argmax(jnp.where(index >= k, size, -1))
        chosen = rows[best]
        swapped = jnp.where(index[:, None] == best, rows[k], rows)
        leading = chosen / chosen[k]
        cleared = jnp.where(index[:, None] == k, leading, swapped - swapped[:, k, None] * leading)
        return cleared, jnp.where(best == k, chosen[k], -chosen[k])

    return lax.scan(clear_column, rows, index)


@jax.jit
def solve(matrix: Inexact[Array, "n n"], rhs: Inexact[Array, "n ..."]) -> Inexact[Array, "n ..."]:
    """The x for which `matrix @ x` is `rhs`. Use `vmap` for a batch."""

    def reduced(matrix: Array, rhs: Array) -> Array:
        rows, _ = _eliminate(jnp.column_stack([lax.stop_gradient(matrix), rhs]))
        return rows[:, len(matrix) :].reshape(rhs.shape)

    return lax.custom_linear_solve(
        lambda x: matmul(matrix, x),
        rhs,
        solve=lambda _, b: reduced(matrix, b),
        transpose_solve=lambda _, b: reduced(matrix.T, b),
    )


def log_determinant(matrix: Inexact[Array, "n n"]) -> tuple[Array, Array]:
    """The determinant's phase, as a number of size one, and the logarithm of its size."""
    _, factors = _eliminate(matrix)
    return jnp.prod(factors / jnp.abs(factors)), jnp.sum(jnp.log(jnp.abs(factors)))
