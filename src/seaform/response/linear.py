"""The linear response of a structure to a wave spectrum."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from seaform.errors import SeaformError
from seaform.numerics.compilation import compiled, is_traced
from seaform.numerics.interpolation import SPLINE_MARGIN, spline_at, spline_pieces
from seaform.numerics.model import Requirement, all_valid, check_valid, enforce, nan_unless, real
from seaform.numerics.safe import matmul
from seaform.response.base import Doubt
from seaform.response.gaussian import GaussianProcess, GaussianResponse
from seaform.response.rao import RAO
from seaform.variables import is_physical
from seaform.waves.spectra import Spectrum, log_wave_height

# In seconds. Moments are held beyond these periods, which no sea has.
_SHORTEST_PERIOD = 0.1
_LONGEST_PERIOD = 100.0
_TABLE_STEPS_PER_RESOLUTION = 2.5
_SKETCH_SPAN = 2.0


class LinearResponse(GaussianResponse):
    """A Gaussian response with spectral moments mₖ = ∫ ωᵏ |H(ω)|² S(ω) dω.

    Example:
        >>> import seaform as sf
        >>> heave = sf.LinearResponse(sf.SDOF(omega_n=1.0, zeta=0.05), sf.PiersonMoskowitz())
        >>> print(f"{heave.process({'hs': 5.0, 'tz': 8.0}).sigma:.2f}")
        3.29
    """

    rao: RAO
    spectrum: Spectrum

    def __check_init__(self) -> None:
        if not (isinstance(self.rao, RAO) and isinstance(self.spectrum, Spectrum)):
            raise SeaformError(
                "LinearResponse takes an RAO and then a spectrum, as in LinearResponse("
                f"sf.SDOF(1.0, 0.05), sf.PiersonMoskowitz()), and got {self.rao!r:.60} and "
                f"{self.spectrum!r:.60}."
            )

    def process(self, state: Mapping[str, Any]) -> GaussianProcess:
        """The response's moments in one sea state, or in arrays of them."""
        state = {name: real(state[name]) for name in self.uses(state)}
        if not is_traced(self, state):
            check_valid(self)
            checks = (
                Requirement(is_physical(n, x), f"impossible {n}", x) for n, x in state.items()
            )
            enforce(checks, "Sea state")
        return _process(self, state)

    def uses(self, variables: Collection[str]) -> tuple[str, ...]:
        return self.spectrum.uses(variables)

    @property
    def sharpness(self) -> float:
        # The response varies with the period no faster than the spectrum does with frequency.
        return 0.038 / self.spectrum.resolution

    def prepare(self, variables: Collection[str], count: int) -> GaussianResponse:
        quadrature = _MomentQuadrature.of(self.rao, self.spectrum)
        step = self.spectrum.resolution / _TABLE_STEPS_PER_RESOLUTION
        intervals = math.ceil(math.log(_LONGEST_PERIOD / _SHORTEST_PERIOD) / step)
        if not self.spectrum.has_fixed_shape or count <= intervals:
            return quadrature
        return quadrature.tabulated(variables, _SHORTEST_PERIOD, _LONGEST_PERIOD, intervals)

    def doubts(self, states: Mapping[str, Array], share: Float[Array, " n"]) -> dict[str, Doubt]:
        design = {name: states[name][jnp.argmax(share)] for name in self.uses(states)}
        return self.rao.doubts(lambda omega: self.spectrum.log_density(omega, design))


class _MomentQuadrature(GaussianResponse):
    """A linear response with its RAO sampled once, for all sea states."""

    spectrum: Spectrum
    omega: Float[Array, " n"]
    kernel: Float[Array, "2 n"]
    """The weights of m₀ and m₂, over the square of the RAO's largest gain."""
    log_gain: Float[Array, ""]

    @classmethod
    def of(cls, rao: RAO, spectrum: Spectrum) -> "_MomentQuadrature":
        omega, weight = rao.frequency_rule(spectrum.resolution)
        gain = rao.gain(omega)
        largest = lax.stop_gradient(gain.max())
        m0_kernel = weight * (gain / largest) ** 2
        return cls(spectrum, omega, jnp.stack([m0_kernel, m0_kernel * omega**2]), jnp.log(largest))

    def log_moments(self, state: Mapping[str, Array]) -> Float[Array, "2"]:
        # Any shift near the largest density prevents underflow, so a few nodes will do.
        shift = lax.stop_gradient(self.spectrum.log_density(self.omega[::-8], state).max())
        density = jnp.exp(self.spectrum.log_density(self.omega, state) - shift)
        moments = matmul(self.kernel, density)
        # A sea with no energy where the structure responds must still have a logarithm.
        floor = 100 * math.sqrt(jnp.finfo(moments.dtype).tiny)
        return jnp.log(moments + floor) + shift + 2 * self.log_gain

    def process(self, state: Mapping[str, Array]) -> GaussianProcess:
        return GaussianProcess(*self.log_moments(state), log=True)

    def sketch(self, states: Mapping[str, Array]) -> GaussianResponse:
        _, period = self.spectrum.uses(states) if self.spectrum.has_fixed_shape else ("", "")
        intervals = math.ceil(_SKETCH_SPAN / self.spectrum.resolution)
        if not period or len(states[period]) < 2 * intervals:
            return self
        periods = jnp.clip(states[period], _SHORTEST_PERIOD, _LONGEST_PERIOD)
        return self.tabulated(states, jnp.nanmin(periods), 1.01 * jnp.nanmax(periods), intervals)

    def tabulated(
        self, variables: Collection[str], shortest: ArrayLike, longest: ArrayLike, intervals: int
    ) -> "_MomentTable":
        _, period = self.spectrum.uses(variables)
        start, step = jnp.log(shortest), jnp.log(longest / shortest) / intervals
        index = np.arange(-SPLINE_MARGIN, intervals + 1 + SPLINE_MARGIN)
        unit_states = {"hs": jnp.ones(len(index)), period: jnp.exp(start + step * index)}
        table = jax.vmap(self.log_moments)(unit_states)
        return _MomentTable(spline_pieces(table), start, step, period)


class _MomentTable(GaussianResponse):
    """Moments at Hs = 1 as a spline in ln(period). They scale with Hs²."""

    pieces: Float[Array, "intervals 4 2"]
    start: Float[Array, ""]
    step: Float[Array, ""]
    period: str = eqx.field(static=True)

    def process(self, state: Mapping[str, Array]) -> GaussianProcess:
        position = (jnp.log(state[self.period]) - self.start) / self.step
        log_moments = spline_at(self.pieces, position) + 2 * log_wave_height(state["hs"])
        return GaussianProcess(*log_moments, log=True)


@compiled
def _process(response: LinearResponse, state: dict[str, Array]) -> GaussianProcess:
    shape = jnp.broadcast_shapes(*(x.shape for x in state.values()))
    flat = {name: jnp.broadcast_to(x, shape).ravel() for name, x in state.items()}
    prepared = response.prepare(tuple(state), math.prod(shape))
    process = jax.tree.map(lambda x: x.reshape(shape), jax.vmap(prepared.process)(flat))
    return nan_unless(all_valid(response), process)
