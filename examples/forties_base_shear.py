"""The 100-year base shear of a four-legged platform at Forties, by two methods.

The platform and the scatter diagram are those of Abu Husain et al. (2013).
It takes a minute or two.
"""

import jax
import numpy as np

import seaform as sf

site = sf.presets.forties()
jacket = sf.MorisonStructure(
    depth=110,
    legs_x=(-17.5, -17.5, 17.5, 17.5),
    diameter=1.5,
    cd=1.05,
    cm=1.2,
    edges=np.cumsum([0] + [10] * 8 + [4] * 5 + [2] * 17),
)
sim = sf.TimeSimulation(jacket, sf.PiersonMoskowitz(), kinematics_factor=0.95)

results = []
methods = ("importance", "ets-linear")
for method, key in zip(methods, jax.random.split(jax.random.key(0)), strict=True):
    shear = sim.response("base_shear", key, over=site, method=method, return_period=100)
    result = sf.long_term(site, shear, return_period=100)
    value, margin = result.value / 1e6, 1.96 * result.error / 1e6
    print(
        f"{method:>10}: {value:.3f} MN, 95% interval {value - margin:.3f} to {value + margin:.3f}, "
        f"{result.doubts['extrapolated'].measure:.0%} extrapolated, most from "
        f"Hs = {result.state['hs']:.2f} m, Tz = {result.state['tz']:.1f} s"
    )
    results.append(result)

first, second = results
apart = abs(first.value - second.value) / np.hypot(first.error, second.error)
print(f"They differ by {apart:.1f} standard errors.")
