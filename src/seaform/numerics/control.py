"""Loops and branches that run either inside a compiled function or in Python."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import lax

T = TypeVar("T")


class Control(NamedTuple):
    """Lets one algorithm serve both traceable functions and those that leave JAX."""

    while_loop: Callable[..., Any]
    cond: Callable[..., Any]
    vmap: Callable[..., Any]

    def for_each(self, function: Callable[[Any], T], values: Any) -> T:
        """`function` of each scalar in `values`, with their shape leading every output."""
        for _ in range(values.ndim):
            function = self.vmap(function)
        return function(values)


def _while_loop(condition: Callable[[T], Any], body: Callable[[T], T], carry: T) -> T:
    while condition(carry):
        carry = body(carry)
    return carry


def _cond(condition: Any, if_true: Callable[[], T], if_false: Callable[[], T]) -> T:
    return if_true() if condition else if_false()


def _vmap(function: Callable[[Any], T]) -> Callable[[Any], T]:
    return lambda values: jax.tree.map(lambda *xs: jnp.stack(xs), *map(function, values))


TRACED = Control(lax.while_loop, lax.cond, jax.vmap)
ON_HOST = Control(_while_loop, _cond, _vmap)


def select(condition: Any, if_true: T, if_false: T) -> T:
    """One of two pytrees, by a scalar condition."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false)
