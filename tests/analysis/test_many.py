import jax
import numpy as np
import pytest
from support import sdof, tabulated

import seaform as sf
from seaform.analysis.many import each_response

SITE = sf.presets.forties()


def test_each_response_gets_its_own_result():
    responses = {"a": sdof(1.0), "flat": tabulated([0.05, 20], [1, 1]), "b": sdof(0.5, 0.1)}
    results = each_response(sf.long_term, SITE, responses, [10, 100])
    assert results["a"].value[1] == pytest.approx(30.774, abs=2e-3)
    alone = sf.long_term(SITE, responses["b"], [10, 100])
    np.testing.assert_allclose(results.value[2], alone.value)
    np.testing.assert_allclose(results["b"].state["hs"], alone.state["hs"])
    assert list(results.to_frame().index) == ["a", "a", "flat", "flat", "b", "b"]
    assert "flat" in results._repr_html_()


def test_it_can_be_compiled():
    levels = jax.jit(lambda w: each_response(sf.long_term, SITE, [sdof(w), sdof(2 * w)], 100))(0.5)
    assert levels.value[1] == pytest.approx(30.774, abs=2e-3)


def test_doubts_and_failures_name_their_response():
    tables = {"wide": tabulated([0.05, 20], [1, 1]), "narrow": tabulated([0.05, 0.5], [1, 1])}
    with pytest.warns(sf.SeaformWarning, match="'narrow'.*above the RAO table"):
        each_response(sf.long_term, SITE, tables, 100)
    tables["narrow"] = jax.tree.map(lambda leaf: -leaf, tables["wide"])
    with pytest.raises(sf.SeaformError, match=r"'narrow'.*not negative"):
        each_response(sf.long_term, SITE, tables, 100)
    results = each_response(sf.long_term, SITE, tables, 100, throw=False)
    assert [bool(each.converged) for each in results.values()] == [True, False]
    assert "invalid" in results["narrow"]._repr_html_()
