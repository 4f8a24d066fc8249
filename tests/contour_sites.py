"""Sites whose contours are known, shared between tests so that they compile once."""

import numpy as np
from scipy import stats

import seaform as sf
from seaform.probability.copulas import GaussianCopula

LIAO = sf.presets.liao()
HEAVE = sf.LinearResponse(sf.SDOF(omega_n=0.5, zeta=0.1), sf.PiersonMoskowitz())

# Li et al. (2024) publish no parameters. This site has their structure.
LI = sf.JointModel(
    hs=sf.LogNormal(0.2, 0.47),
    tz=sf.Derived(sf.PowerLaw(0.0, 3.55, 0.5), given="hs"),
    wind=sf.Conditional(
        sf.Weibull, "hs", scale=sf.PowerLaw(2.5, 4.6, 0.8), shape=sf.LinearLaw(2.2, 0.8)
    ),
    current=sf.Conditional(
        sf.Weibull, ("hs", "wind"), scale=lambda hs, wind: 0.2 + 0.004 * wind + 0.01 * hs, shape=1.7
    ),
    state_hours=1,
)
# Its 50-year leading conditions in hs, wind and current, by an independent SciPy program.
LI_LEADING = {
    ("hs",): (10.5316, 31.6415, 0.3481),
    ("wind",): (9.8862, 33.4806, 0.3489),
    ("current",): (2.9297, 14.4641, 1.1712),
    ("hs", "wind"): (10.3803, 32.9996, 0.3513),
    ("hs", "current"): (8.1202, 26.6519, 0.9030),
    ("wind", "current"): (7.2485, 27.0273, 0.9454),
}


def probability(years):
    return 1 / (8760 * np.asarray(years))


def beta(years):
    return stats.norm.isf(probability(years))


def gaussian(correlation, **moments):
    """A normal site, from each variable's mean and standard deviation."""
    marginals = {name: sf.Normal(*pair) for name, pair in moments.items()}
    return sf.CopulaModel(GaussianCopula(correlation), **marginals, state_hours=1)
