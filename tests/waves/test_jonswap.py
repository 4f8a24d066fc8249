import jax
import numpy as np
import pytest

from seaform import PiersonMoskowitz, SeaformError
from seaform.waves.spectra import JONSWAP

OMEGA = np.geomspace(0.05, 3000, 40_000)


def periods(spectrum, state):
    """Hs and the three periods, by brute force."""
    density = np.asarray(spectrum(OMEGA, state))
    m = {k: np.trapezoid(OMEGA**k * density, OMEGA) for k in (-1, 0, 2)}
    return {
        "hs": 4 * np.sqrt(m[0]),
        "tz": 2 * np.pi * np.sqrt(m[0] / m[2]),
        "te": 2 * np.pi * m[-1] / m[0],
        "tp": 2 * np.pi / OMEGA[density.argmax()],
    }


@pytest.mark.parametrize("gamma", [1, 3.3, 20, "dnv"])
@pytest.mark.parametrize("period", ["tz", "te", "tp"])
def test_the_spectrum_has_the_height_and_period_that_it_was_given(gamma, period):
    found = periods(JONSWAP(gamma), {"hs": 6.0, period: 9.0})
    assert found["hs"] == pytest.approx(6, rel=1e-6)
    assert found[period] == pytest.approx(9, rel=2e-4 if period == "tp" else 1e-6)


def test_gamma_one_is_pierson_moskowitz():
    state = {"hs": 3.0, "tz": 7.0}
    np.testing.assert_allclose(JONSWAP(1)(OMEGA, state), PiersonMoskowitz()(OMEGA, state), 1e-9)


def test_the_shape_is_the_textbook_one():
    x = np.array([0.8, 0.95, 1.0, 1.05, 1.4])
    state = {"hs": 4.0, "tp": 2 * np.pi}
    peak = 3.3 ** np.exp(-((x - 1) ** 2) / (2 * np.where(x < 1, 0.07, 0.09) ** 2))
    expected = (1 - 0.287 * np.log(3.3)) * peak * PiersonMoskowitz()(x, state)
    ratio = JONSWAP(3.3)(x, state) / expected
    np.testing.assert_allclose(ratio, ratio[0], rtol=1e-12)
    assert ratio[0] == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize(("tp", "gamma"), [(6, 5), (8, np.exp(1.15)), (9.5, 1.333), (12, 1)])
def test_dnv_rule_gives_one_sea_whichever_period_names_it(tp, gamma):
    spectrum = JONSWAP("dnv")
    assert spectrum.gamma_in({"hs": 4, "tp": tp}) == pytest.approx(gamma, rel=1e-3)
    found = periods(spectrum, {"hs": 4, "tp": tp})
    for name in ("tz", "te"):
        assert spectrum.gamma_in({"hs": 4, name: found[name]}) == pytest.approx(gamma, rel=1e-3)


def test_a_flat_calm_has_a_finite_gradient():
    slope = jax.grad(lambda hs: JONSWAP("dnv")(0.6, {"hs": hs, "tz": 8.0}))(0.0)
    assert slope == 0


@pytest.mark.parametrize("gamma", [0.5, 33, np.nan, "dvn", [2, 3]])
def test_a_bad_gamma_is_refused(gamma):
    with pytest.raises(SeaformError, match="gamma"):
        JONSWAP(gamma)
