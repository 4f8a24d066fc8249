"""The cheapest changes to the built-in hull that meet limits on heave and nacelle acceleration.

Six parameters are tuned, and SciPy's SLSQP confirms the optimum. The prices are made up. Give a
file name to save a figure of the search.
"""

import sys

import jax
from scipy.optimize import minimize

import seaform as sf

jax.config.update("jax_enable_x64", True)

SITE, HULL = sf.presets.wang(), sf.presets.semisubmersible()

# The amount of each change that has a price of about 1.
UNITS = {
    "heave_damping": 1e6,  # N s/m
    "surge_damping": 4e6,  # N s/m
    "pitch_damping": 2e9,  # N m s/rad
    "plate_mass": 2e6,  # kg of added mass in heave
    "pitch_inertia": 4e9,  # kg m²
    "mooring": 2e5,  # N/m
}


def cost(p):
    return sum(p[name] / unit + 0.2 * (p[name] / unit) ** 2 for name, unit in UNITS.items())


def level(p, dof, **where):
    hull = HULL.adding(
        damping={mode: p[f"{mode}_damping"] for mode in ("heave", "surge", "pitch")},
        mass={"heave": p["plate_mass"], "pitch": p["pitch_inertia"]},
        mooring={"surge": p["mooring"]},
    )
    response = sf.LinearResponse(hull.rao(dof, heading=0, **where), sf.JONSWAP())
    return sf.long_term(SITE, response, return_period=100)


def heave(p):
    return level(p, "heave")


def nacelle(p):
    return level(p, "surge", point=(0, 0, 100), quantity="acceleration")


problem = {
    "objective": cost,
    "start": UNITS,
    "limits": {"heave": (heave, 11.0), "nacelle": (nacelle, 1.9)},
    "bounds": {name: (0, 5 * unit) for name, unit in UNITS.items()},
}
best = sf.optimize(**problem)
print(f"seaform: cost {best.value:.5f} in {best.evaluations} evaluations\n{best.limits()}")

adapter = sf.ScipyProblem(**problem)
found = minimize(**adapter, method="SLSQP", tol=1e-9)
theirs = adapter.parameters(found.x)
print(f"SLSQP: cost {cost(theirs):.5f} in {found.nfev} evaluations")
for name in UNITS:
    print(f"  {name:14} seaform {best.parameters[name]:10.4g}   SLSQP {theirs[name]:10.4g}")
if len(sys.argv) > 1:
    best.plot().savefig(sys.argv[1])
