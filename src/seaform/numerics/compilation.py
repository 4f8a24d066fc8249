"""Compiling functions of models."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import jax
import numpy as np
from jax.core import Tracer

P = ParamSpec("P")
T = TypeVar("T")

_NUMBERS = (np.ndarray, float, np.floating, jax.Array)


def afresh(leaf: Any) -> Any:
    """A new view of a NumPy array, and anything else as it is.

    JAX 0.10 remembers the precision to which it first rounded an array object, and fails when a
    trace at the other precision meets that same object. Long-lived arrays go through here.
    """
    return leaf.view() if isinstance(leaf, np.ndarray) else leaf


def compiled(function: Callable[P, T]) -> Callable[P, T]:
    """`jax.jit` with arrays and floats traced, and every other leaf static.

    Unlike `equinox.filter_jit` it traces Python floats, so that a plain number in a user's own
    model never recompiles, and it flattens its arguments once, which matters at 100 µs a solve.
    """

    def traced(numbers: list[Any], rest: tuple[Any, ...], tree: Any) -> T:
        leaves = [other if x is None else x for x, other in zip(numbers, rest, strict=True)]
        args, kwargs = tree.unflatten(leaves)
        return cast(Callable[..., T], function)(*args, **kwargs)

    traced.__name__ = traced.__qualname__ = function.__name__
    jitted = jax.jit(traced, static_argnums=(1, 2))

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        leaves, tree = jax.tree.flatten((args, kwargs))
        numbers = [afresh(x) if isinstance(x, _NUMBERS) else None for x in leaves]
        rest = tuple(x if n is None else None for x, n in zip(leaves, numbers, strict=True))
        return jitted(numbers, rest, tree)

    return call


def is_number(leaf: Any) -> bool:
    """Whether a leaf is an array or a float: something that `compiled` traces."""
    return isinstance(leaf, _NUMBERS)


def frozen(tree: T) -> T:
    """`tree` with no derivatives. Unlike `lax.stop_gradient`, it lets any other leaf through."""
    return jax.tree.map(lambda x: jax.lax.stop_gradient(x) if isinstance(x, Tracer) else x, tree)


def is_traced(*trees: Any) -> bool:
    """Whether any leaf is being traced by `jit`, `vmap` or `grad`."""
    return any(isinstance(leaf, Tracer) for leaf in jax.tree.leaves(trees))
