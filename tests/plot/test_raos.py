import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import seaform as sf
from seaform.plot.raos import plot_rao


def test_a_sharp_resonance_keeps_its_height_and_curves_overlay():
    ax = plot_rao(sf.SDOF(0.7, 0.005), Figure().add_subplot(), "light")
    plot_rao(sf.SDOF(6.0, 0.05), ax, "stiff")
    for line, omega_n, zeta in zip(ax.lines, (0.7, 6.0), (0.005, 0.05), strict=True):
        omega, gain = line.get_data()
        assert gain.max() == pytest.approx(1 / (2 * zeta), rel=0.01)
        assert omega[gain.argmax()] == pytest.approx(omega_n, rel=0.01)
    assert ax.lines[0].get_color() != ax.lines[1].get_color()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["light", "stiff"]


def test_a_table_is_drawn_to_its_end_and_a_flat_rao_over_the_waves():
    table = sf.TabulatedRAO([0.2, 0.6, 1.2], [1.0, 2.0, 0.5])
    omega, gain = plot_rao(table, Figure().add_subplot()).lines[0].get_data()
    assert omega.max() == pytest.approx(1.2, rel=0.02)
    np.testing.assert_allclose(gain, np.interp(omega, [0.2, 0.6, 1.2], [1.0, 2.0, 0.5]))
    flat = plot_rao(sf.SDOF(math.inf, 0.05), Figure().add_subplot()).lines[0]
    assert flat.get_xdata().max() == pytest.approx(3, rel=0.02)
