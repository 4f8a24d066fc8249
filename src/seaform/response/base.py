"""The protocol that every response follows."""

import abc
from collections.abc import Callable, Collection, Mapping
from typing import Any, ClassVar, TypeVar

import equinox as eqx
import jax
from jaxtyping import Array, ArrayLike, Float

from seaform.errors import SeaformError, listed
from seaform.numerics.model import Model
from seaform.probability.distribution import Distribution

T = TypeVar("T")


class Doubt(eqx.Module):
    """A measured reason to distrust a result. It becomes a warning once it passes its limit."""

    measure: Float[Array, ""]
    limit: float = eqx.field(static=True)
    message: str = eqx.field(static=True)
    """Formatted with the measure."""


class Response(Model):
    """The distribution of the largest response within one sea state.

    A subclass gives `extreme`, written for one sea state. The rest is optional.
    """

    runs_on_host: ClassVar[bool] = False
    """Whether it calls code that JAX cannot trace, so that analyses must run it from Python."""

    @property
    def sharpness(self) -> float:
        """How many quadrature points its upcrossing rate needs, as a multiple of the default."""
        return 1.0

    @abc.abstractmethod
    def extreme(self, state: Mapping[str, Array], duration: ArrayLike) -> Distribution:
        """The distribution of the largest response in `duration` seconds of one sea state."""

    def peaks(self, state: Mapping[str, Array]) -> tuple[Array, Distribution]:
        """The number of peaks per second, and the distribution of one peak."""
        raise SeaformError(
            f"{type(self).__name__} does not know its peaks, which the models A1, A2 and B1 "
            'need. Use model="B2", "C" or "capped".'
        )

    def uses(self, variables: Collection[str]) -> tuple[str, ...]:
        """Which of a site's variables the response reads. Raises if one is missing."""
        return tuple(variables)

    def prepare(self, variables: Collection[str], count: int) -> "Response":
        """An equivalent response with the work done that `count` sea states would share."""
        return self

    def sketch(self, states: Mapping[str, Array]) -> "Response":
        """A cheaper response that is good to about 1% in these states, to scan them with."""
        return self

    def extremes(self, states: Mapping[str, Array], duration: ArrayLike) -> Distribution:
        """`extreme` for many states, as one distribution whose leaves gain a first axis."""
        return self.over(states, lambda response, state: response.extreme(state, duration))

    def all_peaks(self, states: Mapping[str, Array]) -> tuple[Array, Distribution]:
        """`peaks` for many states."""
        return self.over(states, lambda response, state: response.peaks(state))

    def over(
        self, states: Mapping[str, Array], function: Callable[["Response", dict[str, Array]], T]
    ) -> T:
        """`function(response, state)` for many states, prepared once and vectorised."""
        prepared = self.prepare(tuple(states), len(next(iter(states.values()))))
        return jax.vmap(lambda state: function(prepared, NamedState(state)))(dict(states))

    def sampling_error(
        self, states: Mapping[str, Array], share: Float[Array, " n"], level: Array
    ) -> Float[Array, ""] | float:
        """The relative standard error of `level`'s exceedance, if the response was sampled."""
        return 0.0

    def doubts_at(
        self, states: Mapping[str, Array], share: Float[Array, " n"], level: Array
    ) -> dict[str, Doubt]:
        """`doubts`, for a response whose doubts depend on the level."""
        return self.doubts(states, share)

    def doubts(self, states: Mapping[str, Array], share: Float[Array, " n"]) -> dict[str, Doubt]:
        """Reasons to distrust a level, given each state's share of its exceedance."""
        return {}


class NamedState(dict[str, Array]):
    """A sea state that answers a wrong name with the right ones."""

    def __missing__(self, name: Any) -> Array:
        raise _MissingVariable(f"The response needs {name!r}, and the site has {listed(self)}.")


class _MissingVariable(SeaformError, KeyError):
    __str__ = SeaformError.__str__


jax.tree_util.register_pytree_node(
    NamedState,
    lambda state: (tuple(state.values()), tuple(state)),
    lambda names, values: NamedState(zip(names, values, strict=True)),
)
