"""A sweep, a simulation and a bootstrap, none of which divides evenly among the devices.

python scaled_out.py DEVICES [COORDINATOR PROCESS]
"""

import sys

import jax
import numpy as np

import seaform as sf


def level(zeta):
    response = sf.LinearResponse(sf.SDOF(1.0, zeta), sf.PiersonMoskowitz())
    return sf.long_term(sf.presets.forties(), response, 100).value


def results():
    levels = sf.sweep(level, np.linspace(0.05, 0.2, 11), chunk=2)

    jacket = sf.MorisonStructure(110, (-17.5, 17.5), 1.5, 1.05, 1.2)
    simulation = sf.TimeSimulation(jacket, sf.PiersonMoskowitz())
    run = simulation.simulate({"hs": 12.0, "tz": 12.0}, 0, records=101, chunk=8)
    loads = run["base_shear"].ppf(np.array([0.1, 0.5, 0.9]))

    heights = 2 * np.random.default_rng(0).weibull(1.5, 30_000)
    fit = sf.fit(sf.Record({"hs": heights}, state_hours=3), variables="hs")
    replicates = fit.bootstrap(41).return_level(10).replicates
    return np.concatenate([levels, loads, replicates])


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_num_cpu_devices", int(sys.argv[1]))
    if len(sys.argv) > 2:
        address, index = sys.argv[2], int(sys.argv[3])
        alone = {"coordinator_bind_address": address, "cluster_detection_method": "deactivate"}
        jax.distributed.initialize(address, 2, index, **alone)
    print(jax.device_count(), *results().tolist())
