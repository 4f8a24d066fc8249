"""`fit`: a joint model of a record's sea states."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import log_ndtr, ndtr

from seaform.environment.joint import Conditional, JointModel
from seaform.environment.record import Record
from seaform.probability.families import ExponentiatedWeibull, LogNormal
from seaform.probability.laws import ExpLaw, PowerLaw
from seaform.variables import period_among


@dataclass(frozen=True)
class Fit:
    model: JointModel
    summary: str

    def __str__(self) -> str:
        return self.summary


def fit(record: Record, *, variables: Sequence[str] | None = None) -> Fit:
    """A tail-weighted exponentiated Weibull for Hs, and a lognormal period given Hs."""
    period = period_among(variables or record.variables)
    rows = record.select("hs", period)
    hs, log_t = np.asarray(rows["hs"]), np.log(np.asarray(rows[period]))
    u = np.linspace(-1, 3.9, 40)

    def misfit(log_p: np.ndarray) -> np.ndarray:
        scale, shape, power = np.exp(log_p)
        return scale * (-np.log(-np.expm1(log_ndtr(u) / power))) ** (1 / shape) - quantiles

    quantiles = np.quantile(hs, ndtr(u))
    marginal = ExponentiatedWeibull(*np.exp(least_squares(misfit, [0, 0, 0]).x))
    bins = [each for each in (np.abs(hs - h) < hs.std() / 3 for h in quantiles) if each.sum() > 5]
    h, mu, sigma = np.array([(hs[b].mean(), log_t[b].mean(), log_t[b].std()) for b in bins]).T
    centre = least_squares(lambda p: p[0] + p[1] * h ** p[2] - mu, [1, 0.5, 0.5]).x
    spread = least_squares(
        lambda p: p[0] + p[1] * np.exp(p[2] * h) - sigma,
        [0.05, 0.2, -0.2],
        bounds=([0.02, 0, -5], [1, 5, 0]),
    ).x
    given = Conditional(LogNormal, given="hs", mu=PowerLaw(*centre), sigma=ExpLaw(*spread))
    model = JointModel(
        state_hours=rows.state_hours, observed_years=rows.years, hs=marginal, **{period: given}
    )
    return Fit(
        model,
        f"Fitted to {len(rows):,} sea states ({rows.years:.1f} years): a tail-weighted "
        f"exponentiated Weibull for hs, and a lognormal {period} given hs.",
    )
