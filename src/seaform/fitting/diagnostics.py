"""How well a model describes a sample, as plain columns.

Everything rests on the Rosenblatt transform: under a right model each variable's normal score
is standard normal, whatever the variables before it were.
"""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from scipy.special import ndtr, ndtri

from seaform.environment.base import ContinuousEnvironment
from seaform.fitting.likelihood import Rows
from seaform.fitting.sample import Sample, count_storms
from seaform.fitting.storms import tail_points
from seaform.variables import HOURS_PER_YEAR

Table = dict[str, Any]

_PROBABILITIES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)


def _by_chunks(function: Callable[[dict[str, np.ndarray]], Any], sample: Sample) -> np.ndarray:
    chunks = Rows.of(sample.hours, sample.columns).chunks()
    with jax.enable_x64(True):
        pieces = [np.asarray(function(dict(chunk.given))) for chunk in chunks]
    return np.concatenate(pieces)[: len(sample)]


def _usable(model: ContinuousEnvironment, sample: Sample) -> Sample:
    return sample.without_zeros().complete(*model.random_variables)


def exceedances(model: ContinuousEnvironment, sample: Sample) -> Table:
    """How many rows pass each variable's quantiles, given the earlier ones, and how many should."""
    rows = _usable(model, sample)
    scores = _by_chunks(model.to_normal, rows)
    table = [
        (name, side, p, p * len(rows), int(beyond.sum()), count_storms(rows.hours[beyond]))
        for position, name in enumerate(model.random_variables)
        for side, sign in (("upper", 1), ("lower", -1))[: 2 if position else 1]
        for p in _PROBABILITIES
        if p * len(rows) >= 0.5
        for beyond in [sign * scores[:, position] > -ndtri(p)]
    ]
    names = ("variable", "tail", "probability", "expected", "observed", "storms")
    return dict(zip(names, zip(*table, strict=True), strict=True))


def goodness(model: ContinuousEnvironment, sample: Sample) -> Table:
    """For each variable, its scores' distance from the standard normal in the bulk and the tail."""
    rows = _usable(model, sample)
    table = []
    for name, u in zip(model.random_variables, _by_chunks(model.to_normal, rows).T, strict=True):
        outside = int(np.count_nonzero(~np.isfinite(u)))
        u = np.nan_to_num(u, nan=0).clip(-9, 9)
        steps = np.abs(ndtr(np.sort(u)) - (np.arange(len(u)) + 0.5) / len(u))
        points = tail_points(u, rows.hours)
        high = points.where(points.rarity >= min(4.0, points.rarity[-1]))
        excess = high.level + ndtri(np.exp(-high.rarity))
        distance = steps.max() + 0.5 / len(u)
        table.append((name, distance, np.average(excess, weights=high.storms), outside))
    names = ("variable", "kolmogorov", "tail_bias", "impossible_rows")
    return dict(zip(names, zip(*table, strict=True), strict=True))


def log_likelihood(model: ContinuousEnvironment, sample: Sample) -> float:
    """The mean over rows; -∞ if the model calls any of them impossible."""
    log_pdf = _by_chunks(model.log_pdf, _usable(model, sample))
    return float(np.where(np.isnan(log_pdf), -np.inf, log_pdf).mean())


def leading_quantiles(model: ContinuousEnvironment, rarity: np.ndarray) -> np.ndarray:
    """The first variable's value at each rarity, -ln P(X > x)."""
    u = np.zeros((len(rarity) - len(rarity) % -128, model.dimension))
    u[: len(rarity), 0] = -ndtri(np.exp(-rarity))
    with jax.enable_x64(True):
        return np.asarray(model.from_normal(u)[model.random_variables[0]])[: len(rarity)]


def tail_quantiles(model: ContinuousEnvironment, sample: Sample) -> Table:
    """The first variable's observed and fitted levels, by return period."""
    name = model.random_variables[0]
    rows = sample.complete(name)
    points = tail_points(rows[name], rows.hours)
    return {
        "return_period": np.exp(points.rarity) * sample.state_hours / HOURS_PER_YEAR,
        "observed": points.level,
        "fitted": leading_quantiles(model, points.rarity),
        "storms": points.storms.astype(int),
    }
