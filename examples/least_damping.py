"""The least added damping that keeps the built-in hull's 100-year heave under 12 m."""

import jax
import numpy as np

import seaform as sf

jax.config.update("jax_enable_x64", True)

SITE, HULL, LIMIT = sf.presets.wang(), sf.presets.semisubmersible(), 12.0


def heave(damping):
    rao = HULL.adding(damping={"heave": damping}).rao("heave", heading=0)
    return sf.long_term(SITE, sf.LinearResponse(rao, sf.JONSWAP()), return_period=100)


best = sf.optimize(lambda damping: damping, 0, limits={"heave": (heave, LIMIT)}, bounds=(0, 1e7))
print(f"As built, the 100-year heave is {heave(0.0).value:.2f} m.")
print(f"It takes {best.parameters:.5g} N s/m to reach {LIMIT} m: {best.evaluations} evaluations.")

# Brute force: a scan of the whole range, and then of the first interval that meets the limit.
low, high = 0, 1e7
for _ in range(3):
    grid = np.linspace(low, high, 31)
    first = next(i for i, damping in enumerate(grid) if heave(damping).value <= LIMIT)
    low, high = grid[first - 1], grid[first]
print(f"Brute force puts it between {low:.5g} and {high:.5g} N s/m.")
