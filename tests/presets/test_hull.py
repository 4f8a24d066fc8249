import numpy as np
from scipy import optimize, stats
from support import pierson_moskowitz

import seaform as sf


def test_the_heave_in_float32_matches_wangs_dense_grid(float32):
    rao = sf.presets.semisubmersible().rao("heave", heading=0)
    response = sf.LinearResponse(rao, sf.PiersonMoskowitz())
    levels = sf.long_term(sf.presets.wang(), response, [10, 100]).value

    omega, tp = np.linspace(0.1, 1.7, 2000), np.arange(2, 45, 0.1)
    hs = np.arange(0.05, 30, 0.1)[:, None]
    power = np.abs(np.asarray(rao(omega))) ** 2 * pierson_moskowitz(omega, 1, 0.71037 * tp[:, None])
    m0, m2 = np.trapezoid([power, power * omega**2], omega)
    period = stats.genextreme(
        -0.03786, 4.591 + 2.121 * hs**0.6793, 0.4252 + 0.8181 / np.exp(0.4 * hs)
    )
    probability = stats.weibull_min(1.249, scale=1.763).pdf(hs) * period.pdf(tp) * 0.1 * 0.1
    per_year = 8760 * 3600 * probability * np.sqrt(m2 / m0) / (2 * np.pi)

    def excess(level, years):
        return years * np.sum(per_year * np.exp(-(level**2) / (2 * m0 * hs**2))) - 1

    assert levels.dtype == np.float32
    expected = [optimize.brentq(excess, 3, 30, args=years) for years in (10, 100)]
    np.testing.assert_allclose(levels, expected, rtol=2e-4)
