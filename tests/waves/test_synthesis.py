import jax
import numpy as np
import pytest
from scipy import stats

import seaform as sf
from seaform.waves.synthesis import RecordGrid


@pytest.mark.parametrize(
    "settings", [(128, 0.25, 0.3), (20, 0.5, 0.35), (21, 0.5, 0.3), (600, 0.5, 0.3), (8, 1, 0.2)]
)
def test_every_route_gives_the_plain_sum(settings):
    grid = RecordGrid.of(*settings)
    h, c = np.random.default_rng(0).standard_normal((2, 2 * grid.components)).view(complex)
    expected = (np.exp(1j * np.outer(grid.time, grid.omega)) @ (h * c)).real
    np.testing.assert_allclose(jax.jit(grid.synthesise)(h, c), expected, atol=1e-10)


def test_phases_survive_32_bit_products():
    grid = RecordGrid.of(21_600, 0.05, 0.4)
    turns = np.arange(1, grid.components + 1) * 431_999 % grid.steps / grid.steps
    phasors = jax.jit(grid.phasors)(np.array([431_999], np.int32))[:, 0]
    np.testing.assert_allclose(phasors, np.exp(2j * np.pi * turns), atol=1e-12)


def test_variance_is_the_spectrum_s_up_to_the_cut_off():
    deviations = RecordGrid.of(1024, 0.25, 0.25).deviations(
        sf.PiersonMoskowitz(), {"hs": np.array(4.0), "tz": np.array(6.0)}
    )
    assert np.sum(deviations**2) == pytest.approx(np.exp(-1 / (np.pi * 1.5**4)), rel=1e-3)


def test_amplitudes_are_rayleigh_or_fixed_with_the_same_phases():
    def draw(amplitudes):
        grid = RecordGrid.of(128, 0.25, 0.3, amplitudes)
        return np.ravel(jax.jit(jax.vmap(grid.draw, (None, 0)))(jax.random.key(0), np.arange(200)))

    random, fixed = draw("random"), draw("deterministic")
    assert stats.kstest(np.abs(random), "rayleigh").pvalue > 0.01
    assert stats.kstest(np.angle(random), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.01
    np.testing.assert_allclose(fixed, np.sqrt(2) * random / np.abs(random))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ((128, 0.3, 0.3), "whole number of steps"),
        ((128, 2, 0.3), "cannot resolve"),
        ((2, 0.25, 0.3), "holds no frequency"),
        ((1e7, 0.25, 0.3), "shorter length"),
    ],
)
def test_impossible_grids_are_refused(settings, message):
    with pytest.raises(sf.SeaformError, match=message):
        RecordGrid.of(*settings)
