"""Dependence laws: how a distribution's parameter varies with another variable."""

import abc
import dataclasses
from collections.abc import Iterator

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array

from seaform.numerics.compilation import is_number
from seaform.numerics.model import Model, Requirement, finite, real
from seaform.numerics.normal import as_float


class Law(Model):
    """An elementwise function of the given variables, whose coefficients are its fields."""

    @abc.abstractmethod
    def __call__(self, x: Array, /) -> Array: ...

    def requirements(self) -> Iterator[Requirement]:
        for field in dataclasses.fields(self):
            if is_number(value := getattr(self, field.name)):
                yield finite(field.name, value)


class LinearLaw(Law):
    """a + b x."""

    a: Array = eqx.field(converter=real)
    b: Array = eqx.field(converter=real)

    def __call__(self, x: Array, /) -> Array:
        return self.a + self.b * as_float(x)


class PowerLaw(Law):
    """a + b x^c."""

    a: Array = eqx.field(converter=real)
    b: Array = eqx.field(converter=real)
    c: Array = eqx.field(converter=real)

    def __call__(self, x: Array, /) -> Array:
        x = as_float(x)
        # At 0 the power's derivative is infinite, which would turn whole gradients into NaN.
        return self.a + self.b * jnp.where(x == 0, jnp.finfo(x.dtype).eps ** 2, x) ** self.c


class ExpLaw(Law):
    """a + b exp(c x)."""

    a: Array = eqx.field(converter=real)
    b: Array = eqx.field(converter=real)
    c: Array = eqx.field(converter=real)

    def __call__(self, x: Array, /) -> Array:
        return self.a + self.b * jnp.exp(self.c * as_float(x))
