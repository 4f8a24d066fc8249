import jax
import numpy as np
import pytest

from seaform.waves.kinematics import elevation_transfer, velocity_profile, wavenumber

OMEGA = np.geomspace(1e-3, 30, 200)


@pytest.mark.parametrize("depth", [0.3, 110.0, 5000.0])
def test_wavenumber_solves_the_dispersion_relation(depth):
    kappa = np.asarray(wavenumber(OMEGA, depth))
    np.testing.assert_allclose(9.81 * kappa * np.tanh(kappa * depth), OMEGA**2, rtol=1e-13)


def test_its_derivative_gives_the_group_velocity():
    kappa = float(wavenumber(0.5, 40.0))
    group = 0.5 / kappa / 2 * (1 + 80 * kappa / np.sinh(80 * kappa))
    assert 1 / jax.grad(wavenumber)(0.5, 40.0) == pytest.approx(group, rel=1e-12)


def test_velocity_matches_the_hyperbolic_form_and_its_limits():
    kappa = float(wavenumber(0.6, 50.0))
    expected = 0.6 * np.cosh(30 * kappa) / np.sinh(50 * kappa)
    assert velocity_profile(0.6, 50.0, 30.0) == pytest.approx(expected, rel=1e-13)
    assert velocity_profile(0.0, 50.0, 30.0) == pytest.approx(np.sqrt(9.81 / 50))


def test_deep_water_does_not_overflow(float32):
    assert velocity_profile(3.0, 3000.0, 2999.0) == pytest.approx(3 * np.exp(-9 / 9.81), rel=1e-5)


def test_a_point_down_wave_lags():
    assert np.angle(elevation_transfer(1.0, 1000.0, 5.0)) == pytest.approx(-5 / 9.81)
