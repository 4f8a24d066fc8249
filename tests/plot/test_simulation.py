import numpy as np
import pytest
from jacket import sea, simulation
from matplotlib.figure import Figure

SIM = simulation()


def test_a_distribution_is_drawn_at_gringorten_s_positions_on_gumbel_paper():
    run, ax = SIM.simulate(sea(15), 0, records=220), Figure().subplots()
    run.plot(ax=ax)
    SIM.simulate(sea(15), 1, records=220).plot(ax=ax, label="another")
    x, y = ax.lines[0].get_data()
    assert x[-1] == run.maxima["base_shear"].max()
    assert y[-1] == pytest.approx(-np.log(-np.log(219.56 / 220.12)))
    assert ax.lines[0].get_color() != ax.lines[1].get_color()
    assert ax.get_xlabel() == "Largest base shear in a record (MN)"


def test_a_series_is_drawn_with_its_parts():
    ax = SIM.series(sea(15), 0).plot("overturning_moment", Figure().subplots())
    total, drag, inertia = (line.get_ydata() for line in ax.lines)
    np.testing.assert_allclose(total, drag + inertia)
    assert ax.get_ylabel() == "Overturning moment (MN m)"
