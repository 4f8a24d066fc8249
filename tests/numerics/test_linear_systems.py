import jax
import jax.numpy as jnp
import numpy as np
from numpy.testing import assert_allclose

from seaform.numerics.linear_systems import log_determinant, solve

MATRICES = np.random.default_rng(0).normal(size=(50, 6, 12)).view(complex)
MATRICES[:, 0, 0] = 0  # so that it must pivot


def test_solutions_and_determinants_match_lapack():
    rhs = MATRICES[::-1, :, :2]
    assert_allclose(jax.vmap(solve)(MATRICES, rhs), np.linalg.solve(MATRICES, rhs), rtol=1e-10)
    assert_allclose(jax.vmap(log_determinant)(MATRICES), np.linalg.slogdet(MATRICES), rtol=1e-10)


def test_second_derivatives_match_lapack():
    def hessian(method):
        def size(x):
            return jnp.sum(jnp.abs(method(MATRICES[0] + x[0] * MATRICES[1], x[1] * MATRICES[2, 0])))

        return jax.jit(jax.hessian(size))(jnp.array([0.3, 2.0]))

    assert_allclose(hessian(solve), hessian(jnp.linalg.solve), atol=1e-9)
