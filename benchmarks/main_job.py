"""The long-term integral and inverse FORM beside the papers' methods in NumPy.

Run with `python benchmarks/main_job.py`.
"""

import jax
import jax.numpy as jnp
import numpy as np
from numpy_baselines import giske_inverse_form, wang_grid
from timing import machine, once, warm

import seaform as sf

jax.config.update("jax_enable_x64", True)

SITE = sf.presets.giske()
DESIGNS = 1000


def heave(omega_n, zeta):
    return sf.LinearResponse(sf.SDOF(omega_n, zeta), sf.PiersonMoskowitz())


def integral():
    response = heave(2.0, 0.05)
    exact = sf.long_term(SITE, response, 100, points=200_000).value

    def ours():
        return sf.long_term(SITE, response, return_period=100).value

    value, cold = once(ours)
    grid_value, _ = once(lambda: wang_grid(2.0, 0.05, 100))
    seconds, grid_seconds = warm(ours), warm(lambda: wang_grid(2.0, 0.05, 100))
    print("100-year integral, model C")
    print(f"  NumPy, 488³ grid  {grid_seconds * 1e3:9.1f} ms  error {grid_value / exact - 1:+.0e}")
    print(f"  seaform           {seconds * 1e3:9.2f} ms  error {value / exact - 1:+.0e}")
    print(f"  ratio {grid_seconds / seconds:.0f}; first call {cold:.1f} s")


def sweep():
    rng = np.random.default_rng(0)
    omega_n, zeta = rng.uniform(0.5, 6, DESIGNS), rng.uniform(0.02, 0.2, DESIGNS)
    solve = jax.jit(jax.vmap(lambda w, z: sf.inverse_form(SITE, heave(w, z), 100).value))

    def ours():
        return solve(jnp.asarray(omega_n), jnp.asarray(zeta))

    def loop():
        return np.array([giske_inverse_form(w, z, 100) for w, z in zip(omega_n, zeta, strict=True)])

    values, cold = once(ours)
    difference = np.abs(loop() / values - 1)
    seconds, loop_seconds = warm(ours), warm(loop)
    print(f"Inverse FORM, {DESIGNS} designs")
    print(f"  NumPy loop        {loop_seconds * 1e3:9.1f} ms")
    print(f"  seaform           {seconds * 1e3:9.2f} ms")
    print(f"  ratio {loop_seconds / seconds:.1f}; first call {cold:.1f} s")
    print(
        f"  answers differ by {np.median(difference):.0e} typically, {difference.max():.0e} at most"
    )


if __name__ == "__main__":
    print(machine())
    integral()
    sweep()
