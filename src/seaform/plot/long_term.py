"""The long-term exceedance curve, and where a level's exceedance comes from."""

import numpy as np
from matplotlib.axes import Axes

from seaform import variables
from seaform.analysis.long_term.result import LongTermResult
from seaform.analysis.return_periods import reduced_variate
from seaform.errors import SeaformError, check_choice
from seaform.plot.style import COLOURS, axes


def plot_return_levels(
    result: LongTermResult, ax: Axes | None = None, label: str = "Response"
) -> Axes:
    """The level against its return period, around the periods that were asked for."""
    ax = axes(ax)
    asked = np.ravel(result.return_period)
    reach = 3 if result.method == "peak" else 30
    shortest = 1.1 if result.convention == "annual" else 10 / float(result.states_per_year)
    years = np.geomspace(max(asked.min() / reach, min(shortest, asked.min())), 3 * asked.max(), 24)
    variates = reduced_variate(years, result.states_per_year, result.convention)
    levels = result.distribution.from_gumbel(variates)
    (line,) = ax.semilogx(result.return_period_of(levels), levels, label=f"Model {result.model}")
    ax.errorbar(asked, np.ravel(result.value), np.ravel(result.error), fmt="o", c=line.get_color())
    ax.set(xlabel="Return period (years)", ylabel=label)
    return ax


def plot_share(result: LongTermResult, ax: Axes | None = None, variable: str = "hs") -> Axes:
    """How the exceedance of each level is spread over one variable of the sea state."""
    check_choice("variable", variable, result.variables)
    if not np.all(result.converged):
        raise SeaformError(result.message)
    ax = axes(ax)
    values, years = np.asarray(result.states[variable]), np.ravel(result.return_period)
    shares = np.reshape(result.share, (len(years), -1))
    order = np.argsort(values)
    for index, (period, share) in enumerate(zip(years, shares, strict=True)):
        total = np.cumsum(share[order])
        shown = slice(*np.searchsorted(total, [1e-3, 1 - 1e-3]) + np.array([0, 1]))
        colour = COLOURS[index % len(COLOURS)]
        ax.plot(values[order][shown], total[shown], color=colour, label=f"{period:g}-year level")
    ax.set(xlabel=variables.label(variable), ylabel="Share of the exceedance, cumulative")
    ax.legend(frameon=False)
    return ax
