"""The reference jacket of the Morison benchmarks (Abu Husain et al. 2013, §2)."""

import jax
import numpy as np

import seaform as sf

jax.config.update("jax_enable_x64", True)

DEPTH, DIAMETER, CD, CM, FACTOR = 110.0, 1.5, 1.05, 1.2, 0.95
LEGS_X = (-17.5, -17.5, 17.5, 17.5)
EDGES = np.cumsum([0] + [10] * 8 + [4] * 5 + [2] * 17)


def simulation(**settings):
    jacket = sf.MorisonStructure(DEPTH, LEGS_X, DIAMETER, CD, CM, EDGES)
    return sf.TimeSimulation(jacket, sf.PiersonMoskowitz(), kinematics_factor=FACTOR, **settings)


def sea_state(hs):
    return {"hs": hs, "tz": 3.55 * hs**0.5}
