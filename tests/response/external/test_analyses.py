"""An external solver in each analysis, against the same response in JAX."""

import math

import pytest

import seaform as sf
from seaform.presets.sites import liao
from seaform.response.base import Response
from seaform.response.external import ExternalResponse


def tension(state):
    bump = math.e ** -(((state["te"] - 9) / 3) ** 2)
    return sf.Gumbel(1200 + state["hs"] * (25 + 45 * bump), 20 + state["hs"] * (6 + 14 * bump))


class Traced(Response):
    def extreme(self, state, duration):
        return tension(state)


class Killed(BaseException):
    pass


@pytest.mark.parametrize(
    ("analysis", "options"),
    [
        (sf.contour_response, {}),
        (sf.inverse_form, {}),
        (sf.long_term, {"method": "peak"}),
    ],
)
def test_an_analysis_stopped_half_way_resumes_to_the_same_answer(
    tmp_path, monkeypatch, analysis, options
):
    def run(cache):
        response = ExternalResponse(tension, 10_800, cache=tmp_path / cache, name="line")
        return float(
            analysis(liao(3), response, return_period=100, **options).value
        ), response.calls

    value, calls = run("whole")
    exact = float(analysis(liao(3), Traced(), return_period=100).value)
    assert value == pytest.approx(exact, rel=5e-3)

    gumbel, budget = sf.Gumbel, iter(range(calls // 2))

    def dying(*parameters):
        if next(budget, None) is None:
            raise Killed
        return gumbel(*parameters)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(sf, "Gumbel", dying)
        run("halves")
    assert run("halves") == (value, calls - calls // 2)
    assert run("halves") == (value, 0)
