import numpy as np
import pytest
from scipy.special import gammaln

from seaform import SeaformError
from seaform.waves.spreading import Cos2s, CosN

ANGLES = np.array([-170.0, -60, 0, 5, 30, 120, 365])
RADIANS = np.radians((ANGLES + 180) % 360 - 180)


@pytest.mark.parametrize("n", [2, 3.5, 200])
def test_cos_n_matches_its_closed_form(n):
    factor = np.exp(gammaln(1 + n / 2) - gammaln(0.5 + n / 2)) / np.sqrt(np.pi)
    expected = factor * np.maximum(np.cos(RADIANS), 0) ** n
    np.testing.assert_allclose(np.degrees(CosN(n)(ANGLES)), expected, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("s", [0, 1, 10, 500])
def test_cos_2s_matches_its_closed_form(s):
    factor = np.exp(gammaln(s + 1) - gammaln(s + 0.5)) / (2 * np.sqrt(np.pi))
    expected = factor * np.cos(RADIANS / 2) ** (2 * s)
    np.testing.assert_allclose(np.degrees(Cos2s(s)(ANGLES)), expected, rtol=1e-6, atol=1e-7)
    offsets, shares = Cos2s(s).rule()
    assert shares @ np.cos(np.radians(offsets)) == pytest.approx(s / (s + 1), abs=1e-7)


def test_a_negative_exponent_is_refused():
    with pytest.raises(SeaformError, match="n must be"):
        CosN(-1)
