"""The cost of a 100-year level's gradient in 100 parameters, by autodiff and by differences.

Run with `python benchmarks/gradients.py`.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from timing import machine, once, warm

import seaform as sf

jax.config.update("jax_enable_x64", True)

HULL = sf.presets.semisubmersible()
SIZES = np.sqrt(np.outer(HULL.mass.diagonal(), HULL.mass.diagonal()))
START, unravel = ravel_pytree(
    {
        "mass": 0.01 * SIZES,
        "damping": 0.002 * SIZES,
        "mooring": 1e-4 * SIZES.diagonal(),
        "cargo": [2e5, np.array([5.0, 3, 20]), np.array([4.0, 4, 4])],
        "point": np.array([30.0, 10, 15]),
        "offset": [0.01, 1.5],
        "gamma": 3.3,
        "hs": [1.763, 1.249],
        "tp": [[4.591, 2.121, 0.6793], [0.4252, 0.8181, -0.4], 0.03786],
    }
)


def level(x):
    """The 100-year vertical motion of a point on deck."""
    p = unravel(x)
    loc, scale, shape = p["tp"]
    tp = sf.Conditional(sf.GEV, "hs", loc=sf.PowerLaw(*loc), scale=sf.ExpLaw(*scale), shape=shape)
    site = sf.JointModel(hs=sf.Weibull(*p["hs"]), tp=tp, state_hours=3)
    hull = HULL.adding(mass=p["mass"], damping=p["damping"], mooring=p["mooring"])
    rao = hull.carrying(*p["cargo"]).rao("heave", point=p["point"], heading=30)
    offset = sf.Derived(sf.PowerLaw(0, *p["offset"]), given="hs")
    return sf.long_term(
        site, sf.LinearResponse(rao, sf.JONSWAP(p["gamma"]), mean=offset), 100
    ).value


value, both = jax.jit(level), jax.jit(jax.value_and_grad(level))


def differences():
    x = np.asarray(START)
    levels = np.array([value(jnp.asarray(each)) for each in [x, *(x + np.diag(1e-6 * x))]])
    return (levels[1:] - levels[0]) / (1e-6 * x)


if __name__ == "__main__":
    print(machine())
    (found, gradient), cold = once(lambda: both(START))
    gap = np.abs((differences() - gradient) * START / found).max()
    one, reverse, forward = map(warm, (lambda: value(START), lambda: both(START), differences))
    print(f"A rigid body's 100-year level, {found:.3f} m, in {START.size} parameters")
    print(f"  value               {one * 1e3:8.1f} ms")
    print(f"  value and gradient  {reverse * 1e3:8.1f} ms  {reverse / one:5.1f} evaluations")
    print(f"  forward differences {forward * 1e3:8.1f} ms  {forward / one:5.1f} evaluations")
    print(f"  elasticities differ by {gap:.0e} at most; first call {cold:.1f} s")
