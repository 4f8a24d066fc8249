"""Doubts that several responses share, and putting doubts into words."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from jaxtyping import Array

from seaform.errors import warn
from seaform.numerics.compilation import frozen, is_traced
from seaform.response.base import Doubt

# The rounding of a panel method's mesh and files leaves a mode that should vanish under this.
_IDLE = 1e-3


def idle_doubt(relative_size: Array) -> Doubt:
    """Whether a response is only rounding error, given its size over what it could be."""
    return Doubt(
        1 / (relative_size + 1e-16),
        1 / _IDLE,
        "The response all but vanishes at this heading, so its level is next to zero. "
        "Check the mode and heading: sway, roll and yaw vanish in head seas.",
    )


def cautions_in(doubts: Mapping[str, Doubt], where: Any = True) -> Iterator[str]:
    """The concrete doubts that passed their limit in any element that counts, in words."""
    where = np.transpose(where)  # since the axes of a batch come before the return periods'
    for doubt in doubts.values():
        measure = np.transpose(np.asarray(doubt.measure))
        past = (measure > doubt.limit) & where
        if past.any():
            yield doubt.message.format(np.where(past, measure, -np.inf).max())


def voice(doubts: Mapping[str, Doubt]) -> None:
    """Warn of each doubt that passed its limit, unless it is being traced."""
    concrete = {name: doubt for name, doubt in frozen(doubts).items() if not is_traced(doubt)}
    for caution in cautions_in(concrete):
        warn(caution)
