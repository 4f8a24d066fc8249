"""Wave spectra."""

import abc
import math
from collections.abc import Collection, Mapping
from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from seaform.errors import SeaformError, check_choice, listed
from seaform.numerics.model import Model, real
from seaform.numerics.normal import as_float
from seaform.variables import PERIODS, period_among

# A flat calm is given this height, in metres, so that its logarithm is finite.
_CALM = 1e-12


def log_wave_height(hs: Array) -> Array:
    """ln Hs: finite in a flat calm, and NaN for a negative height."""
    return jnp.log(jnp.where((hs >= 0) & (hs < _CALM), _CALM, hs))


class Spectrum(Model):
    """A one-sided wave spectrum S(ω), in m² s/rad. A subclass gives `log_density`."""

    resolution: ClassVar[float] = 0.03
    """The step in ln ω that resolves the spectrum's shape."""

    @abc.abstractmethod
    def log_density(self, omega: Array, state: Mapping[str, Array]) -> Array:
        """ln S at frequencies ω > 0, in one sea state."""

    @property
    def has_fixed_shape(self) -> bool:
        """Whether S is Hs² times a function of ω and the period, so that moments tabulate."""
        return False

    def uses(self, variables: Collection[str]) -> tuple[str, ...]:
        """Which of a site's variables the spectrum reads. Raises if one is missing."""
        return tuple(variables)

    def __call__(self, omega: ArrayLike, state: Mapping[str, Any]) -> Array:
        """S(ω), which is zero at ω ≤ 0."""
        omega = as_float(real(omega))
        state = {name: real(state[name]) for name in self.uses(state)}
        log_density = self.log_density(jnp.where(omega <= 0, 1, omega), state)
        return jnp.where(omega <= 0, 0, jnp.exp(log_density))


class ParametricSpectrum(Spectrum):
    """A spectrum set by `hs` and one period, which it takes from the state by its name."""

    period: eqx.AbstractVar[str | None]

    def __check_init__(self) -> None:
        if self.period is not None:
            check_choice("period", self.period, PERIODS)

    def uses(self, variables: Collection[str]) -> tuple[str, str]:
        needed = ("hs", self.period or period_among(variables))
        for name in needed:
            if name not in variables:
                raise SeaformError(
                    f"{type(self).__name__} needs {name!r}, and the site has {listed(variables)}."
                )
        return needed


class PiersonMoskowitz(ParametricSpectrum):
    """The two-parameter Pierson–Moskowitz spectrum (Giske et al. 2017, §5.1).

    S(ω) = Hs² Tz / 8π² · x⁻⁵ exp(-x⁻⁴ / π), with x = ω Tz / 2π and
    Tz = 0.71037 Tp = 0.82869 Te.

    Args:
        period: Which period to read where a site has several. By default the first of `tz`,
            `te` and `tp` that it has.
    """

    period: str | None = eqx.field(static=True, default=None)

    resolution: ClassVar[float] = 0.12
    tz_ratio: ClassVar[dict[str, float]] = {
        "tz": 1.0,
        "tp": (4 / (5 * math.pi)) ** 0.25,
        "te": 1 / (math.pi**0.25 * math.gamma(1.25)),
    }

    @property
    def has_fixed_shape(self) -> bool:
        return True

    def log_density(self, omega: Array, state: Mapping[str, Array]) -> Array:
        _, period = self.uses(state)
        cycles = self.tz_ratio[period] * state[period] / (2 * math.pi)
        # Sums of logarithms, so that a table over ω and period takes none per entry.
        log_scale = 2 * log_wave_height(state["hs"]) - 4 * jnp.log(cycles) - math.log(4 * math.pi)
        inverse_x = jnp.minimum((1 / omega) * (1 / cycles), 1e3)
        return log_scale - 5 * jnp.log(omega) - inverse_x**4 / math.pi
