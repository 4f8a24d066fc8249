"""Figures of optimisations, sensitivities and gradient checks."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from seaform.design.gradient_check import GradientCheck
from seaform.design.result import OptimizationResult
from seaform.design.sensitivity import Sensitivities
from seaform.plot.style import COLOURS, DATA_COLOUR, axes

_MOST_LABELS = 14


def plot_optimization(result: OptimizationResult) -> Figure:
    """The objective, the limited quantities and the parameters at each evaluation."""
    import matplotlib.pyplot as plt

    x, values, violation, count = map(np.asarray, result.trials[:4])
    winner, rows = int(result.trials.winner), 3 if result.limit_names else 2
    figure = plt.figure(figsize=(7.6, 2.3 * rows), layout="constrained")
    top, *_, bottom = panels = [axes(ax) for ax in np.ravel(figure.subplots(rows, sharex=True))]
    others = np.delete(values[..., 0], winner, axis=0)
    for i, other in enumerate(others):
        top.plot(other, color="#BBBBBB", linewidth=0.9, label=None if i else "other starts")
    x, values, violation = (each[winner, : count[winner]] for each in (x, values, violation))
    top.plot(values[:, 0], color=COLOURS[0], marker="." if len(x) < 100 else None, label="search")
    if (over := np.flatnonzero(violation > max(float(result.violation), 1e-3))).size:
        top.plot(over, values[over, 0], "x", color=COLOURS[1], markersize=5, label="past a limit")
    top.axhline(float(result.best_value), color=DATA_COLOUR, linestyle=":", label="result")
    top.set_ylabel("Objective")
    top.set_title("Converged" if result.converged else "Not converged")
    if result.limit_names:
        limits = np.asarray(result.limit_values)
        shares = np.where(
            limits == 0, values[:, 1:] + 1, values[:, 1:] / np.where(limits, limits, 1)
        )
        _lines(panels[1], shares, result.limit_names)
        panels[1].axhline(1, color=DATA_COLOUR, linestyle=":")
        panels[1].set_ylabel("Quantity / its limit")
    largest = np.abs(x).max(axis=0)
    _lines(bottom, x / np.where(largest > 0, largest, 1), result.names)
    bottom.set(xlabel="Evaluation", ylabel="Parameter / its largest")
    bottom.xaxis.set_major_locator(MaxNLocator(integer=True))
    for ax in panels:
        if len(ax.get_legend_handles_labels()[0]) <= _MOST_LABELS:
            ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")
    return figure


def _lines(ax: Axes, columns: np.ndarray, names: tuple[str, ...]) -> None:
    styles = itertools.cycle(itertools.product(("-", "--"), COLOURS))
    for column, name, (dashes, colour) in zip(columns.T, names, styles, strict=False):
        ax.plot(column, dashes, color=colour, label=name)


def plot_sensitivities(found: Sensitivities, ax: Axes | None = None, top: int = 15) -> Axes:
    """The largest elasticities, as bars."""
    ax, sizes = axes(ax), found.elasticities[:top]
    colours = [COLOURS[1] if size > 0 else COLOURS[0] for size in sizes]
    bars = ax.barh(found.names[:top], sizes, color=colours)
    ax.bar_label(bars, fmt="{:+.2g}", padding=3, fontsize="small")
    ax.axvline(0, color="black", linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.2, y=0.02)
    ax.invert_yaxis()
    ax.grid(False, axis="y")
    ax.tick_params(axis="y", labelsize="small")
    ax.set(xlabel="Change in % for a change of 1%", title=f"Elasticities of {found.value:.4g}")
    return ax


def plot_gradient_check(check: GradientCheck, ax: Axes | None = None) -> Axes:
    """The largest error over the parameters, for each kind of difference and each step."""
    ax, colours = axes(ax), itertools.cycle(COLOURS)

    def worst(gradient: np.ndarray) -> np.ndarray:
        return np.maximum(np.fmax.reduce(check.error(gradient), axis=-1), 1e-16)

    for name, sweep in (("forward", check.forward), ("central", check.central)):
        ax.loglog(check.steps, worst(sweep), "o-", color=next(colours), label=f"{name} differences")
    for name, gradient in list(check.best.items())[2:]:
        ax.axhline(float(worst(gradient)), color=next(colours), linestyle="--", label=name)
    ax.axhline(check.rtol, color=DATA_COLOUR, linestyle=":", label="tolerance")
    ax.set(xlabel="Step, as a fraction of the parameter", ylabel="Largest error against autodiff")
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize="small")
    return ax
