"""The one result type of every contour method."""

import equinox as eqx
from jaxtyping import Array, Bool, Int

from seaform.analysis.result import Status
from seaform.environment.base import ContinuousEnvironment, State
from seaform.errors import check_choice


class Contour(eqx.Module):
    """An environmental contour. `contour["hs"]` has the shape of `return_period`, then points."""

    coordinates: State
    return_period: Array
    beta: Array
    status: Int[Array, "..."]
    environment: ContinuousEnvironment
    method: str = eqx.field(static=True)

    def __getitem__(self, name: str) -> Array:
        check_choice("variable", name, self.variables)
        return self.coordinates[name]

    @property
    def variables(self) -> tuple[str, ...]:
        return self.environment.variables

    @property
    def state(self) -> State:
        return self.environment.in_order(self.coordinates)

    @property
    def converged(self) -> Bool[Array, "..."]:
        return self.status == int(Status.OK)
