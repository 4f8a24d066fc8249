import numpy as np
from contour_sites import HEAVE, LIAO
from matplotlib.figure import Figure
from support import short_scatter

import seaform as sf


def test_the_curve_passes_through_the_levels_and_a_label_goes_to_the_legend():
    result = sf.long_term(LIAO, HEAVE, [10, 100])
    ax = result.plot(Figure().add_subplot())
    assert ax.get_legend() is None
    years, levels = ax.lines[0].get_data()
    drawn = np.interp(np.log([10, 100]), np.log(years), levels)
    np.testing.assert_allclose(drawn, result.value, rtol=1e-3)
    result.plot(ax, label="again")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["Model C", "again"]
    assert len({line.get_color() for line in ax.get_legend().get_lines()}) == 2


@short_scatter
def test_a_scatter_diagram_s_shares_are_summed_for_each_height():
    site = sf.Scatter({"hs": [5.0, 5.5, 6.0], "te": [9.0, 11.0]}, [[9, 9], [3, 3], [1, 1]], 3)
    result = sf.long_term(site, HEAVE, 1)
    (line,) = result.plot_share(Figure().add_subplot()).lines
    expected = result.contributions().groupby("hs")["share"].sum().cumsum()
    np.testing.assert_allclose(line.get_data(), [expected.index, expected])
    assert line.get_drawstyle() == "steps-post"
