"""Records and scatter diagrams as environments."""

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from support import compilations, dense_gaussian, sdof, sdof_gain, short_scatter

import seaform as sf

ROWS = 6000
HS = np.random.default_rng(0).weibull(1.5, ROWS) * 2
TZ = 3.5 * np.sqrt(HS) + np.random.default_rng(1).uniform(1, 4, ROWS)


def level(record, years=1):
    return float(sf.long_term(record, sdof(1.0), years).value)


def by_hand(hs, tz, rows):
    sigma, crossings = dense_gaussian(lambda omega: sdof_gain(omega, 1.0, 0.05), hs, tz)
    rate = -np.log1p(-1 / 2920) * rows
    return optimize.brentq(lambda r: crossings @ np.exp(-((r / sigma) ** 2) / 2) - rate, 1, 100)


def test_each_row_has_the_same_weight():
    record = sf.Record({"hs": HS, "tz": TZ}, state_hours=3)
    assert level(record) == pytest.approx(by_hand(HS, TZ, ROWS), rel=2e-5)


def test_records_of_other_lengths_share_their_compiled_code():
    level(sf.Record({"hs": HS, "tz": TZ}, state_hours=3))
    shorter = sf.Record({"hs": HS[:5001], "tz": TZ[:5001]}, state_hours=3, notes=["another file"])
    with compilations() as seen:
        result = sf.long_term(shorter, sdof(1.0), 1)
    assert not seen
    assert result.value == pytest.approx(by_hand(HS[:5001], TZ[:5001], 5001), rel=2e-5)
    assert result.share.shape == (5001,) and len(result.contributions()) == result.evaluations


def test_calms_count_as_sea_states_and_gaps_do_not():
    hs, tz = HS.copy(), TZ.copy()
    hs[:900], tz[:900], tz[900:1000] = 0, 0, np.nan
    record = sf.Record({"hs": hs, "tz": tz}, state_hours=3)
    assert level(record) == pytest.approx(by_hand(HS[1000:], TZ[1000:], ROWS - 100), rel=2e-5)
    assert np.isfinite(jax.grad(lambda z: sf.long_term(record, sdof(1.0, z), 1).value)(0.05))


def test_many_gaps_and_long_return_periods_are_warned_of():
    with pytest.warns(sf.SeaformWarning, match="no storm worse than its own worst"):
        level(sf.Record({"hs": HS, "tz": TZ}, state_hours=3), years=100)
    with pytest.warns(sf.SeaformWarning, match="of the record's rows"):
        level(sf.Record({"hs": HS, "tz": np.where(np.arange(ROWS) % 2, TZ, np.nan)}, 3))
    with pytest.warns(sf.SeaformWarning, match="or of its storms"):
        level(sf.Record({"hs": HS, "tz": np.where(HS > 6, np.nan, TZ)}, 3))


def test_masked_rows_are_missing():
    record = sf.Record({"hs": np.ma.masked_equal([1, 99, 3], 99), "tz": [5, 6, 7]}, state_hours=1)
    assert record["tz"].tolist() == [5, 7]


def test_a_frame_keeps_its_times_in_utc():
    index = pd.date_range("2020-01-01", periods=3, freq="h", tz="Etc/GMT-2")
    frame = pd.DataFrame({"hs": [1, np.nan, 3], "tp": [5, 6, np.nan], "wind": 9}, index=index)
    for source in (frame, frame.reset_index(names="time")):
        record = sf.Record(source, state_hours=1)
        assert (len(record), record.variables) == (2, ("hs", "tp", "wind"))
        assert_array_equal(record.time, np.array(["2019-12-31T22", "2020-01-01T00"], "M8[s]"))
    assert record.select("tp", "hs").to_frame().to_numpy().tolist() == [[5, 1]]


def test_forties():
    forties = sf.presets.forties()
    assert forties.probability.sum() == pytest.approx(1)
    assert level(forties, 100) == pytest.approx(30.774, rel=1e-4)


@short_scatter
def test_a_scatter_diagram_equals_the_record_of_its_cells():
    scatter = sf.Scatter({"hs": [1, 4], "tz": [5, 7, 9]}, [[3000, 2000, 0], [0, 990, 10]], 3)
    counts = np.round(scatter.to_frame()["probability"] * ROWS).astype(int)
    rows = {name: np.repeat(scatter[name], counts) for name in scatter.variables}
    assert len(scatter) == 4
    assert_allclose(level(scatter), level(sf.Record(rows, 3)), rtol=2e-5)


def test_a_scatter_diagram_warns_beyond_its_rarest_cell():
    ten_years = sf.Scatter({"hs": [1, 4], "tz": [7]}, [[29_199], [1]], state_hours=3)
    sf.long_term(ten_years, sdof(), 10)
    for site in (ten_years, sf.HeadingSectors(ten_years)):
        with pytest.warns(sf.SeaformWarning, match="once in 10 years.*100-year level may be too"):
            sf.long_term(site, sdof(), [10, 100])


@pytest.mark.parametrize(("build", "message"), [
    (lambda: sf.Record({"hs": [1, 2], "tz": [5]}, 1), "one length"),
    (lambda: sf.Record({"hs": [1, -999]}, 1), "hs has impossible values.*-999"),
    (lambda: sf.Record({"hs": [np.nan]}, 1), "no valid rows"),
    (lambda: sf.Record({"hs": ["a"]}, 1), "'hs' is not numeric"),
    (lambda: sf.Record({"hs": [1]}, 1, time=[3.0]), "dates and times"),
    (lambda: sf.Record("buoy.csv", 1), "read_record"),
    (lambda: sf.Record({"hs": [1]}, 1)["tz"], "choices are 'hs'"),
    (lambda: sf.Scatter({"hs": [1, 2], "tz": [5]}, [[1, 2]], 3), "shape"),
    (lambda: sf.Scatter({"hs": [1, 2]}, [1, -2], 3), "not negative"),
    (lambda: sf.Scatter({"hs": [1, 2]}, [0, 0], 3), "empty"),
])  # fmt: skip
def test_bad_input_is_explained(build, message):
    with pytest.raises(sf.SeaformError, match=message):
        build()
