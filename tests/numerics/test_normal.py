import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from seaform.numerics import normal

U = np.array([-60, -38, -30.1, -29.9, -10.1, -9.9, -5, -1, 0, 0.3, 1, 5, 8, 12])


@pytest.fixture(params=[(True, 1e-12), (False, 3e-5)], ids=["float64", "float32"])
def rtol(request):
    with jax.enable_x64(request.param[0]):
        yield request.param[1]


def test_log_cdf_and_its_inverse_match_scipy(rtol):
    assert_allclose(normal.log_normal_cdf(U), special.log_ndtr(U), rtol=rtol)
    assert_allclose(normal.normal_from_log_cdf(special.log_ndtr(U)), U, rtol=rtol, atol=rtol)


def test_loglog_scale_reaches_both_far_tails(rtol):
    u = np.concatenate([U, [25.0, 60.0]])
    expected = np.where(u > 20, special.log_ndtr(-u), np.log(-special.log_ndtr(np.minimum(u, 20))))
    assert_allclose(normal.loglog_from_normal(u), expected, rtol=rtol)
    assert_allclose(normal.normal_from_loglog(expected), u, rtol=rtol, atol=rtol)
    assert_allclose(normal.loglog_complement(expected), normal.loglog_from_normal(-u), 10 * rtol)


def test_derivatives_are_the_closed_forms():
    hazard = np.exp(-(U**2) / 2 - special.log_ndtr(U)) / np.sqrt(2 * np.pi)
    slope = jax.grad(normal.log_normal_cdf)
    assert_allclose(jax.vmap(slope)(U), hazard, rtol=1e-10)
    assert_allclose(jax.vmap(jax.grad(slope))(U), -hazard * (U + hazard), rtol=1e-7)
    round_trip = jax.grad(lambda u: normal.normal_from_loglog(normal.loglog_from_normal(u)))
    assert_allclose(jax.vmap(round_trip)(U), 1, rtol=1e-9)


def test_infinities_map_to_infinities():
    ends = np.array([-np.inf, np.inf])
    assert_allclose(normal.loglog_from_normal(ends), -ends)
    assert_allclose(normal.normal_from_loglog(ends), -ends)
    assert_allclose(normal.normal_from_log_cdf(np.array([-np.inf, 0.0])), ends)
