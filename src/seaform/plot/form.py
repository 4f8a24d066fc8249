"""Figures of an inverse FORM result: its design point, and the solver's way there."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from seaform.analysis.contours.contour import contour
from seaform.analysis.contours.result import chosen
from seaform.analysis.form.result import FormResult
from seaform.analysis.return_periods import Convention
from seaform.environment.base import Environment
from seaform.errors import SeaformError, listed
from seaform.plot.contours import draw_marks, plot_contour
from seaform.plot.style import COLOURS, DATA_COLOUR, axes
from seaform.variables import PERIODS, label


def plot_design_point(
    result: FormResult,
    environment: Environment,
    ax: Axes | None = None,
    *,
    variables: tuple[str, str] | None = None,
    record: Any = None,
    convention: Convention = "per-state",
) -> Axes:
    """Draw each design sea state in the IFORM contour of its return period.

    It lies inside the contour, since part of β goes to the response's own randomness.

    Args:
        result: From `inverse_form` or `form`.
        environment: The site that it was computed for.
        ax: Where to draw; by default on a new figure.
        variables: The plane to project a surface on; by default Hs and the period.
        record: Observations, whose density is drawn underneath.
        convention: The one that the result was computed with.
    """
    if not np.all(result.converged):
        raise SeaformError(f"There is no design point to draw. {result.message}")
    line = contour(environment, result.return_period, convention=convention)
    if line.variables != result.variables:
        raise SeaformError(
            f"The result is for a site in {listed(result.variables)}, and this site has "
            f"{listed(line.variables)}."
        )
    if line.dimension > 2:
        waves_first = sorted(line.spans, key=lambda name: name not in ("hs", *PERIODS))
        line = line.project(*(variables or waves_first[:2]))
    ax = axes(ax)
    plot_contour(line, ax, record=record, marks={"Design sea state": result.state})
    across, up = (np.ravel(result.state[name]) for name in line.plane)
    for x, y, value in zip(across, up, np.ravel(result.value), strict=True):
        ax.annotate(f"{value:.4g}", (x, y), (6, -11), textcoords="offset points", fontsize="small")
    return ax


def plot_search(
    results: FormResult | Mapping[str, FormResult],
    ax: Axes | None = None,
    *,
    variables: tuple[str, str] | None = None,
) -> Axes:
    """Draw solvers' paths on the β-sphere, seen along its other axes.

    Accepted points are joined in order, and rejected ones are crosses. A search that failed can
    be drawn too, from a result with `throw=False`.

    Args:
        results: One result, or several by their label, each for one return period.
        ax: Where to draw; by default on a new figure.
        variables: Two of the site's random variables and "short_term"; by default the first two.
    """
    named = dict(results) if isinstance(results, Mapping) else {results.solver: results}
    if not named or any(np.ndim(result.value) for result in named.values()):
        raise SeaformError("plot_search needs results for one return period each.")
    names = (*next(iter(named.values())).random_variables, "short_term")
    pair = chosen(variables or names[:2], names)
    if len(pair) != 2:
        raise SeaformError(f"A search is drawn in two variables, and got {listed(pair)}.")
    ax, columns, radii = axes(ax), [names.index(name) for name in pair], set()
    for k, (text, result) in enumerate(named.items()):
        length, colour = int(result.history.length), COLOURS[k % len(COLOURS)]
        trials = np.asarray(result.history.u)[:length]
        accepted = np.asarray(result.history.accepted)[:length]
        radii.add(round(float(np.linalg.norm(trials[0])), 3))
        outcome = f"{length} trials" if result.converged else f"not converged in {length} trials"
        x, y = trials[:, columns].T
        style: dict[str, Any] = {"color": colour, "markersize": 3.5, "linewidth": 1}
        ax.plot(x[accepted], y[accepted], "o-", label=f"{text}, {outcome}", **style)
        ax.plot(x[~accepted], y[~accepted], "x", **style)
    angle = np.linspace(0, 2 * np.pi, 361)
    for beta in sorted(radii):
        rim = beta * np.cos(angle), beta * np.sin(angle)
        ax.plot(*rim, "--", color=DATA_COLOUR, linewidth=1, label=f"β = {beta:.2f}")
    if ends := [np.asarray(each.u)[columns] for each in named.values() if each.converged]:
        draw_marks(ax, {"Design point": dict(zip(pair, np.transpose(ends), strict=True))}, *pair)
    across, up = (label(name).split(" (")[0].replace("short_term", "the extreme") for name in pair)
    ax.set(xlabel=f"u of {across}", ylabel=f"u of {up}", aspect="equal")
    ax.legend(fontsize="small", loc="center left", bbox_to_anchor=(1.02, 0.5), frameon=False)
    return ax
