"""Records with a known truth, drawn with NumPy and SciPy alone."""

import numpy as np
from scipy import stats
from scipy.signal import lfilter

import seaform as sf

HS = stats.weibull_min(1.4, 0.3, 1.8)


def tz_given(hs, u):
    return np.exp(1.4 + 0.25 * hs**0.6 + (0.05 + 0.22 * np.exp(-0.25 * hs)) * u)


def weather(random, count, memory):
    """A standard normal series whose correlation falls by a factor e in `memory` steps."""
    r = np.exp(-1 / memory)
    return lfilter([np.sqrt(1 - r * r)], [1, -r], random.standard_normal(count + 200))[200:]


def columns(years, seed=0, hs=HS, tz=tz_given):
    """Serially correlated three-hourly Hs and Tz."""
    random, count = np.random.default_rng(seed), round(years * 2920)
    heights = hs.isf(stats.norm.sf(weather(random, count, 8)))
    return heights, tz(heights, weather(random, count, 4))


def record(hs, tz, **options):
    return sf.Record({"hs": hs, "tz": tz}, state_hours=3, **options)


def century_hs(model):
    return float(model["hs"].isf(1 / 292_000))
