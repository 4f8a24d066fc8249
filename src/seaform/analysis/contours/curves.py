"""Closed curves in a plane, held as points in order and the piece that each belongs to."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

_BISECTIONS = 32
# A loop of this few vertices goes round a node or two: the grid's way of ending a thin tip.
_SPECK = 8
_FEWEST_IN_A_PIECE = 4


def following(piece: Any) -> Any:
    """The index of each point's successor. The last of a piece leads back to its first."""
    xp = piece.__array_namespace__()
    step = xp.arange(1, len(piece) + 1)
    ends = step == xp.searchsorted(piece, piece, side="right")
    return xp.where(ends, xp.searchsorted(piece, piece), step)


def along(
    plane: Float[Array, "2 n"], piece: Int[Array, " n"], fraction: Array
) -> Callable[[Array], Array]:
    """What interpolates values at the points, at a fraction of the way round all the pieces."""
    after = following(piece)
    scaled = plane / jnp.ptp(plane, axis=1, keepdims=True)
    lengths = jnp.hypot(*(scaled[:, after] - scaled)) + jnp.finfo(plane.dtype).eps
    ends = jnp.cumsum(lengths)
    reached = fraction * ends[-1]
    index = jnp.minimum(jnp.searchsorted(ends, reached), len(ends) - 1)
    left = jnp.clip((ends[index] - reached) / lengths[index], 0, 1)
    return lambda values: left * values[index] + (1 - left) * values[after[index]]


def encloses(plane: np.ndarray, piece: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Whether each (x, y) is inside, so that a ray from it crosses an odd number of edges."""
    order = np.argsort(y, axis=None)
    x, y, inside = x.ravel()[order], y.ravel()[order], np.zeros(x.shape, bool)
    crossed = np.zeros(len(x), bool)
    for (x0, y0), (x1, y1) in zip(plane.T, plane.T[following(piece)], strict=True):
        level = slice(*np.searchsorted(y, sorted((y0, y1))))
        if y0 != y1:
            crossed[level] ^= x[level] < x0 + (y[level] - y0) * (x1 - x0) / (y1 - y0)
    inside.flat[order] = crossed
    return inside


def outline(
    holds: Callable[[np.ndarray], np.ndarray], grid: np.ndarray, on_grid: np.ndarray, points: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """The boundary of a region, as `points` points and their pieces; None if it is empty.

    Args:
        holds: Whether each of some points, of shape (2, n), is in the region.
        grid: The nodes of a structured grid, of shape (2, rows, columns). Where the region
            reaches the grid's edge, its boundary follows that edge.
        on_grid: Whether each node is in the region.
        points: How many points to return, spread evenly by length.
    """
    from contourpy import contour_generator

    grid, on_grid = np.pad(grid, [(0, 0), (1, 1), (1, 1)], mode="edge"), np.pad(on_grid, 1)
    lines = contour_generator(z=on_grid.astype(float)).lines(0.5)
    # Each vertex is the middle of a grid edge that has one end inside, and one outside.
    loops = [np.asarray(line)[:-1, ::-1].T for line in lines if len(line) > _SPECK + 1]
    if not loops:
        return None
    middles, piece = _thinned(loops, grid, points)
    ends = [tuple(rounded(middles).astype(int)) for rounded in (np.floor, np.ceil)]
    first, second = (grid[:, rows, columns] for rows, columns in ends)
    inner, outer = np.where(on_grid[ends[0]], [first, second], [second, first])
    for _ in range(_BISECTIONS):
        middle = (inner + outer) / 2
        inner, outer = np.where(holds(middle), [middle, outer], [inner, middle])
    return inner, piece


def _thinned(loops: list[np.ndarray], grid: np.ndarray, points: int) -> tuple[np.ndarray, ...]:
    """`points` of the loops' vertices, the longest loop first."""
    places = [grid[:, *loop.astype(int)] for loop in loops]
    size = np.ptp(np.concatenate(places, axis=1), axis=1, keepdims=True)
    distances = [_distances(place / size) for place in places]
    order = np.argsort([-distance[-1] for distance in distances])[: points // _FEWEST_IN_A_PIECE]
    shares = np.cumsum([0, *(distances[k][-1] for k in order)])
    spare = points - _FEWEST_IN_A_PIECE * len(order)
    counts = _FEWEST_IN_A_PIECE + np.diff(np.round(spare * shares / shares[-1])).astype(int)
    chosen = []
    for k, count in zip(order, counts, strict=True):
        even = np.linspace(0, distances[k][-1], count, endpoint=False)
        chosen.append(loops[k][:, np.searchsorted(distances[k], even, side="right") - 1])
    return np.concatenate(chosen, axis=1), np.repeat(np.arange(len(order)), counts)


def _distances(loop: np.ndarray) -> np.ndarray:
    return np.cumsum([0, *np.hypot(*(np.roll(loop, -1, axis=1) - loop))])
