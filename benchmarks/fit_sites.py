"""Synthetic sites whose truth is known, as serially correlated hourly records.

Everything here is NumPy and SciPy, so the true levels owe nothing to seaform.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.signal import lfilter
from scipy.special import log_ndtr

HOURS = 8760
SDOF_PERIODS = (4.0, 6.0, 9.0, 14.0)
ZETA = 0.1
TZ_RATIO = {"tz": 1.0, "te": 0.82869, "tp": 0.71037}

_RARITY = np.linspace(1e-6, 40, 16_000)
_U1, _U2 = np.linspace(-3, 7.4, 105), np.linspace(-6.5, 6.5, 66)
_STORM_HOURS = np.arange(-72, 73)
_STORM_SHAPE = np.exp(-0.5 * (_STORM_HOURS / 12) ** 2)


class Oscillators:
    """Long-term levels of the four oscillators in Pierson–Moskowitz seas, by model C."""

    def __init__(self):
        self.log_tz = np.linspace(np.log(0.2), np.log(100), 400)
        omega = np.geomspace(0.02, 200, 3000)
        x = omega * np.exp(self.log_tz)[:, None] / (2 * np.pi)
        spectrum = x / omega / (4 * np.pi) * x**-5 * np.exp(-(x**-4) / np.pi)
        ratio = omega * np.array(SDOF_PERIODS)[:, None] / (2 * np.pi)
        gain = 1 / ((1 - ratio**2) ** 2 + (2 * ZETA * ratio) ** 2)
        kernel = gain * np.gradient(omega)
        self.m0, self.m2 = kernel @ spectrum.T, (kernel * omega**2) @ spectrum.T

    def processes(self, hs, tz):
        """Each oscillator's standard deviation and upcrossings a year, in each sea state."""
        for m0, m2 in zip(self.m0, self.m2, strict=True):
            sigma = hs * np.exp(np.interp(np.log(tz), self.log_tz, np.log(m0)) / 2)
            rate = np.interp(np.log(tz), self.log_tz, np.sqrt(m2 / m0)) / (2 * np.pi)
            yield sigma + 1e-12, rate * 3600 * HOURS

    def levels(self, hs, tz, weight, years):
        """The level with one expected upcrossing in each of `years`: (oscillators, years)."""
        found = []
        for sigma, rate in self.processes(hs, tz):
            count = weight * rate
            for n in years:
                level = np.max(sigma * np.sqrt(2 * np.log(np.maximum(count * n, 1))))
                for _ in range(8):  # Newton's method on the logarithm, from below
                    terms = count * n * np.exp(-0.5 * (level / sigma) ** 2)
                    level += np.log(terms.sum()) * terms.sum() / (terms @ (level / sigma**2))
                found.append(level)
        return np.reshape(found, (len(SDOF_PERIODS), len(years)))

    def of_model(self, from_normal, years):
        """The same for a model, given as a map from two normal variates to Hs and Tz."""
        u1, u2 = (u.ravel() for u in np.meshgrid(_U1, _U2))
        hs, tz = from_normal(u1, u2)
        weight = np.exp(-(u1**2 + u2**2) / 2)
        valid = np.isfinite(hs * tz) & (tz > 0)
        return self.levels(hs[valid], tz[valid], weight[valid] / weight.sum(), years)


def _weather(random, hours, memory):
    """A smooth Gaussian series of unit variance that forgets in about 3 × `memory` hours."""
    r = np.exp(-1 / memory)
    series = lfilter([1], [1, -2 * r, r * r], random.standard_normal(hours + 1000))[1000:]
    return series / np.sqrt((1 + r * r) / (1 - r * r) ** 3)


def _latent(random, hours):
    """Storms, seasons and measurement noise, which together are standard normal."""
    season = np.sqrt(2) * np.cos(2 * np.pi * np.arange(hours) / HOURS)
    series = (
        0.9 * _weather(random, hours, 14) + 0.42 * season + 0.11 * random.standard_normal(hours)
    )
    # The seasonal swing is not Gaussian, so map the sum through its own distribution.
    grid = np.linspace(-7, 7, 1401)
    shifts = 0.42 * season[:HOURS:73]
    sf = stats.norm.sf((grid[:, None] - shifts) / np.hypot(0.9, 0.11)).mean(axis=1)
    return np.interp(series, grid, stats.norm.isf(np.minimum(sf, 1 - 1e-15)))


def _hurricane_peak(random, count):
    return 2 + 4 * random.weibull(1.7, count)


@dataclass(frozen=True)
class Site:
    hs_sf: Callable
    """P(Hs > h), hurricanes apart."""
    tz: Callable
    """Tz from Hs and a normal variate."""
    hurricanes: float = 0.0
    """How many pass in a year."""

    def _quantile(self, u, hurricanes):
        h = np.geomspace(1e-3, 150, 6000)
        sf = self.hs_sf(h)
        if hurricanes:
            hours = np.exp(-((np.maximum(h[:, None] / _STORM_SHAPE - 2, 0) / 4) ** 1.7)).sum(1)
            sf = sf + (1 - sf) * -np.expm1(-hurricanes * hours / HOURS)
        table = np.interp(_RARITY, -np.log(sf + 1e-300), h)
        return np.interp(-log_ndtr(-u), _RARITY, table)

    def from_normal(self, u1, u2):
        hs = self._quantile(u1, self.hurricanes)
        return hs, self.tz(hs, u2)

    def simulate(self, years, seed):
        random, hours = np.random.default_rng(seed), round(years * HOURS)
        hs = self._quantile(_latent(random, hours), 0)
        count = random.poisson(self.hurricanes * years)
        passes = random.integers(72, hours - 73, count)
        for hour, peak in zip(passes, _hurricane_peak(random, count), strict=True):
            hs[hour + _STORM_HOURS] = np.maximum(hs[hour + _STORM_HOURS], peak * _STORM_SHAPE)
        u2 = 0.95 * _weather(random, hours, 6) + np.sqrt(1 - 0.95**2) * random.standard_normal(
            hours
        )
        return hs, self.tz(hs, u2)


def _dnv_period(h, u):
    return np.exp(1.4 + 0.25 * h**0.6 + (0.05 + 0.22 * np.exp(-0.25 * h)) * u)


def _omae_period(h, u):
    return (2.7 + 6.5 * np.sqrt(h / 9.81)) * np.exp((0.02 + 0.3 / (1 + 0.5 * h)) * u)


def _gev_period(h, u):
    """Wang et al. (2025, Table 7), from Tp to Tz."""
    z = ((-log_ndtr(u)) ** -0.03786 - 1) / 0.03786
    return 0.71037 * (4.591 + 2.121 * h**0.6793 + (0.4252 + 0.8181 * np.exp(-0.4 * h)) * z)


def _steepness_limited(h, u):
    """The shortest period that does not break, plus a lognormal excess."""
    return 2.9 * np.sqrt(h) + 2.5 / (1 + 0.15 * h) * np.exp(0.4 * u)


def _swell_period(h, u):
    """Liao et al. (2022, Table 3), from Te to Tz."""
    return 0.82869 * np.exp(3.096 - 1.11 * np.exp(-0.104 * h) + 0.229 * (h + 0.05) ** -0.081 * u)


def _north_sea_period(h, u):
    return 0.71 * np.exp(
        1.6 + 0.42 * h**0.42 + np.sqrt(0.005 + 0.085 * np.exp(-0.13 * h**1.34)) * u
    )


def _hybrid_sf(h):
    """Lognormal up to 3.2 m, and Weibull above."""
    body, tail = stats.lognorm(0.61, 0, 2.3).sf, _weibull(2.8, 1.55)
    return np.where(h < 3.2, body(h), tail(h) * body(3.2) / tail(3.2))


def _weibull(scale, shape, loc=0.0):
    return stats.weibull_min(shape, loc, scale).sf


SITES = {
    "Weibull (DNV's structure)": Site(_weibull(1.9, 1.35, 0.5), _dnv_period),
    "exp. Weibull (OMAE's structure)": Site(stats.exponweib(4, 0.85, 0, 0.5).sf, _omae_period),
    "swell coast": Site(_weibull(2.775, 2.257), _swell_period),
    "lognormal, GEV period": Site(stats.lognorm(0.47, 0, 1.22).sf, _gev_period),
    "gamma": Site(stats.gamma(3, 0, 0.7).sf, _steepness_limited),
    "bounded (beta)": Site(stats.beta(2, 7, 0, 10).sf, _dnv_period),
    "bounded (depth-limited)": Site(
        lambda h: _weibull(1.8, 1.4)(7 * np.arctanh(np.minimum(h / 7, 1 - 1e-16))),
        _steepness_limited,
    ),
    "hurricanes": Site(_weibull(1.3, 1.5), _steepness_limited, hurricanes=0.7),
    "two populations": Site(
        lambda h: 0.99 * _weibull(1.3, 1.6)(h) + 0.01 * _weibull(3.5, 1.6)(h), _omae_period
    ),
    "lognormal–Weibull hybrid": Site(_hybrid_sf, _north_sea_period),
    "bounded (Pareto)": Site(stats.genpareto(-0.15, 0.3, 1.6).sf, _omae_period),
}
