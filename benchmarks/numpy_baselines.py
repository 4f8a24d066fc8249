"""The papers' algorithms for an SDOF at Giske's site, in NumPy that wastes nothing."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

DURATION = 10_800.0
STATES_PER_YEAR = 2920


def log_period_law(hs):
    return 0.70 + 0.282 * hs**0.167, 0.07 + 0.3449 * np.exp(-0.2073 * hs)


def squared_gain(omega, omega_n, zeta):
    ratio = omega / omega_n
    return 1 / ((1 - ratio**2) ** 2 + (2 * zeta * ratio) ** 2)


def wang_grid(omega_n, zeta, years, size=488):
    """Wang et al. (2025, §4.4): the spectrum at every Hs, period and frequency of an even grid.

    The ranges are fitted to this site, so that the grid is as accurate as it can be. It goes one
    Hs at a time, which keeps each slice in the cache and is faster than one 930 MB array.
    """
    cells = (np.arange(size) + 0.5) / size
    hs, tz, omega = 20 * cells, 10 * cells, 12 * cells
    kernel = squared_gain(omega, omega_n, zeta) * 12 / size * np.stack([omega**0, omega**2])
    m0, m2 = np.empty((2, size, size))
    for i, height in enumerate(hs):
        x = omega * tz[:, None] / (2 * np.pi)
        inverse_x4 = 1 / np.square(np.square(x))
        spectrum = height**2 * tz[:, None] / (8 * np.pi**2) * inverse_x4 / x
        spectrum *= np.exp(-inverse_x4 / np.pi)
        m0[i], m2[i] = kernel @ spectrum.T
    mu, sigma = (law[:, None] for law in log_period_law(hs))
    hs_density = 1.59 / 1.76 * (hs / 1.76) ** 0.59 * np.exp(-((hs / 1.76) ** 1.59))
    tz_density = np.exp(-(((np.log(tz) - mu) / sigma) ** 2) / 2) / (np.sqrt(2 * np.pi) * sigma * tz)
    responds = m0 > 1e-100
    weight = (hs_density[:, None] * tz_density * 200 / size**2)[responds]
    m0, m2 = m0[responds], m2[responds]
    crossings = DURATION * weight * np.sqrt(m2 / m0) / (2 * np.pi)
    target = -math.log1p(-1 / (STATES_PER_YEAR * years))
    return brentq(lambda r: math.log(crossings @ np.exp(-(r**2) / (2 * m0)) / target), 1, 100)


def giske_inverse_form(omega_n, zeta, years):
    """Giske et al. (2017, Algorithm 1) with forward differences, in the exact formulation."""
    # Enough nodes for about 1e-5 at this damping, and everything that can be is done once.
    step = 0.6 * zeta
    omega = np.exp(np.arange(math.log(0.2), math.log(100), step))
    kernel = squared_gain(omega, omega_n, zeta) * step * np.stack([omega**-4, omega**-2])
    inverse_omega4 = omega**-4

    def level(u):
        hs = 1.76 * (-math.log(math.erfc(u[0] / math.sqrt(2)) / 2)) ** (1 / 1.59)
        sigma = 0.07 + 0.3449 * math.exp(-0.2073 * hs)
        b = (2 * math.pi / math.exp(0.70 + 0.282 * hs**0.167 + sigma * u[1])) ** 4 / math.pi
        m0, m2 = (kernel @ np.exp(-b * inverse_omega4)).tolist()
        crossings = DURATION * math.sqrt(m2 / m0) / (2 * math.pi)
        exceedance = math.erfc(u[2] / math.sqrt(2)) / 2
        return hs * math.sqrt(b * m0 / 2 * math.log(crossings / exceedance))

    beta = -ndtri(-math.log1p(-1 / (STATES_PER_YEAR * years)))
    shifts = 1e-6 * np.eye(3)
    u = np.array([0.0, 0.0, beta])
    value = level(u)
    for _ in range(200):
        gradient = np.array([level(shifted) - value for shifted in (u + shifts).tolist()]) / 1e-6
        length, along = math.sqrt(gradient @ gradient), gradient @ u / beta
        slope = math.sqrt(max(length**2 - along**2, 0))
        arc = beta * math.acos(min(along / length, 1))
        trial = beta / length * gradient
        trial_value = level(trial.tolist())
        while trial_value - value < 1e-4 * slope * arc and arc > 1e-9:
            arc, trial = arc / 2, trial + u
            trial *= beta / math.sqrt(trial @ trial)
            trial_value = level(trial.tolist())
        moved, u, value = trial - u, trial, trial_value
        if math.sqrt(moved @ moved) < 1e-3 * beta:
            return value
    return math.nan
