import dataclasses

import numpy as np
import pytest
from contour_sites import LI, LIAO, beta, gaussian

import seaform as sf

MATRIX = np.array([[1, 0.8, 0.3, 0.1], [0.8, 1, 0.5, 0], [0.3, 0.5, 1, -0.4], [0.1, 0, -0.4, 1]])
STANDARD = gaussian(MATRIX, **dict.fromkeys("abcd", (0.0, 1.0)))


def distance(matrix, *columns):
    x = np.stack(columns, axis=-1)
    return np.sqrt(np.einsum("...i,ij,...j", x, np.linalg.inv(matrix), x))


def area(x, y):
    return abs(np.sum(x * np.roll(y, 1, -1) - y * np.roll(x, 1, -1), axis=-1)) / 2


def test_the_projection_of_an_ellipsoid_is_the_marginal_ellipse():
    outline = sf.contour(STANDARD, [1, 50]).project("d", "c")
    found = distance(MATRIX[2:, 2:], outline["c"], outline["d"])
    np.testing.assert_allclose(found / beta([[1], [50]]), 1, atol=1e-3)
    expected = np.pi * beta([1, 50]) ** 2 * np.sqrt(1 - 0.4**2)
    np.testing.assert_allclose(area(outline["c"], outline["d"]), expected, rtol=1e-3)


def test_the_slice_of_an_ellipsoid_is_the_conditional_ellipse():
    line = sf.contour(STANDARD, [1, 50]).slice(b=2.0, d=-1.0)
    found = distance(MATRIX, *line.state.values())
    np.testing.assert_allclose(found / beta([[1], [50]]), 1, atol=1e-8)
    left = beta([1, 50]) ** 2 - distance(MATRIX[1::2, 1::2], 2.0, -1.0) ** 2
    expected = np.pi * left / np.sqrt(np.linalg.det(np.linalg.inv(MATRIX)[::2, ::2]))
    np.testing.assert_allclose(area(line["a"], line["c"]), expected, rtol=1e-3)


def test_sections_keep_derived_variables_and_refuse_what_is_not_there():
    surface = sf.contour(LI, 50)
    line = surface.slice(wind=20)
    np.testing.assert_allclose(line["tz"], 3.55 * np.sqrt(line["hs"]))
    with pytest.raises(sf.SeaformError, match=r"no slice at wind = 40 m/s.* to 33\.4"):
        surface.slice(wind=40)
    with pytest.raises(sf.SeaformError, match="all but two"):
        surface.slice(wind=20, hs=3)
    with pytest.raises(sf.SeaformError, match=r"\.slice"):
        surface.design_states()


def test_design_states_lie_on_the_upper_part():
    lines = sf.contour(LIAO, [20, 50, 100])
    states = lines.design_states(7)
    radius = np.linalg.norm(LIAO.to_normal(states), axis=-1)
    np.testing.assert_allclose(radius / beta([[20], [50], [100]]), 1, atol=1e-3)
    np.testing.assert_allclose(states["hs"].max(axis=1), lines["hs"].max(axis=1))
    assert np.all(np.diff(states["te"]) > 0)
    # Liao's Table 6 has its 100-year point at Te = 9.00 s.
    assert lines.design_states(at=9.0)["hs"][2, 0] == pytest.approx(8.12, abs=0.01)
    with pytest.raises(sf.SeaformError, match="no point at te = 40"):
        lines.design_states(at=[9, 40])


def test_design_states_stay_distinct_where_the_contour_overhangs():
    line = sf.contour(LIAO, 50)
    # An L on its back: the top falls from 10 m to 9 m at 8 s, and then jumps to 1 m.
    corners = np.array([[4, 0], [4, 10], [8, 9], [7, 1], [12, 1], [12, 0]], float)
    te, hs = np.repeat(corners, 60, axis=0).T
    states = dataclasses.replace(line, coordinates={"hs": hs, "te": te}).design_states(9)
    assert np.diff(states["te"]).min() > 0.2
    shoulder = np.argmin(np.abs(states["te"] - 8))
    assert (states["te"][shoulder], states["hs"][shoulder]) == pytest.approx((8, 9), abs=0.01)


@pytest.mark.parametrize("method", ["iform", "direct-sampling"])
def test_observations_outside_are_counted(method):
    a, b = np.random.default_rng(0).normal(size=(2, 5000))
    b[:100] = np.nan
    line = sf.contour(gaussian(0.0, a=(0.0, 1.0), b=(0.0, 1.0)), 0.01, method=method)
    record = sf.Record({"b": b, "a": a}, state_hours=1)
    assert line.count_outside(record) == np.sum(np.hypot(a, b) > beta(0.01))
    with pytest.raises(sf.SeaformError, match="lack 'b'"):
        line.count_outside({"a": a})


def test_the_table_has_a_row_for_each_point():
    lines = sf.contour(LIAO, [20, 50, 100])
    frame = lines.to_frame()
    assert list(frame) == ["return_period", "hs", "te", "piece"]
    np.testing.assert_array_equal(frame[frame.return_period == 50].te, lines["te"][1])
