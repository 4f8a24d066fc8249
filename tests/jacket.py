"""The reference jacket, and its loads computed node by node with NumPy alone."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import brentq

import seaform as sf

EDGES = np.cumsum([0] + [10] * 8 + [4] * 5 + [2] * 17)
LEGS_X = (-17.5, -17.5, 17.5, 17.5)
PROBABILITIES = np.array([0.5, 0.9, 0.99, 0.999])

# From a separate implementation, with a standard error of about 0.1%.
QUANTILES = {
    "base_shear": {
        15: 1e6 * np.array([1.399, 2.524, 4.056, 5.643]),
        10: 1e6 * np.array([0.6370, 1.042, 1.579, 2.122]),
        5: 1e6 * np.array([0.2098, 0.3025, 0.4011, 0.5281]),
    },
    "overturning_moment": {
        15: 1e6 * np.array([119.33, 219.98, 358.9, 508.3]),
        10: 1e6 * np.array([56.31, 94.46, 145.62, 198.22]),
        5: 1e6 * np.array([19.056, 28.09, 37.60, 51.20]),
    },
}


def simulation(diameter=1.5, cd=1.05, cm=1.2, *, edges=EDGES, legs_x=LEGS_X, **settings):
    structure = sf.MorisonStructure(110, legs_x, diameter, cd, cm, edges)
    return sf.TimeSimulation(structure, sf.PiersonMoskowitz(), kinematics_factor=0.95, **settings)


def near(expected, rel):
    """`pytest.approx`, which cannot take a JAX array."""
    return pytest.approx(float(expected), rel=rel)


def sea(hs):
    return {"hs": float(hs), "tz": 3.55 * hs**0.5}


def coefficients(seed, count=38):
    return np.random.default_rng(seed).standard_normal(2 * count).view(complex)


def by_hand(sim, state, coefficients, time):
    """Each quantity's drag and inertia, and every node's velocity and acceleration."""
    structure, depth = sim.structure, sim.structure.depth
    f = np.arange(1, len(coefficients) + 1) / sim.record_seconds
    omega, hs, tz = 2 * np.pi * f, state["hs"], state["tz"]
    kappa = np.array(
        [
            brentq(lambda k, w=w: 9.81 * k * np.tanh(k * depth) - w**2, 0, 9, xtol=1e-16)
            for w in omega
        ]
    )
    density = hs**2 / (4 * np.pi * tz**4 * f**5) * np.exp(-1 / (np.pi * tz**4 * f**4))
    edges = np.array(structure.edges)
    if sim.stretching == "wheeler":
        edges = np.append(edges[edges < depth], depth)
    drag, inertia, velocities, accelerations = 0, 0, [], []
    legs = np.broadcast_arrays(structure.legs_x, structure.diameter, structure.cd, structure.cm)
    for x, diameter, cd, cm in zip(*legs, strict=True):
        waves = np.exp(1j * (np.outer(time, omega) - kappa * x))
        waves *= np.sqrt(density / sim.record_seconds) * coefficients
        eta = waves.sum(axis=1).real
        for low, high in pairwise(edges):
            z = (low + high) / 2
            profile = 0.95 * omega * np.cosh(kappa * min(z, depth)) / np.sinh(kappa * depth)
            u, a = (waves @ profile).real, (waves @ (1j * omega * profile)).real
            if sim.stretching == "wheeler":
                length, arm = (high - low) * (depth + eta) / depth, z * (depth + eta) / depth
            else:
                length, arm = (high - low) * (z <= depth + eta), z
            flow = u + state.get("current", 0)
            levers = np.stack([length, length * arm])
            drag = drag + levers * 1025 / 2 * cd * diameter * flow * np.abs(flow)
            inertia = inertia + levers * 1025 * np.pi / 4 * cm * diameter**2 * a
            velocities.append(u)
            accelerations.append(a)
    return drag, inertia, np.array(velocities), np.array(accelerations)
