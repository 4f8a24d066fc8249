"""What a fit keeps of its reasons."""

from typing import NamedTuple

import numpy as np

from seaform.environment.copula import CopulaModel
from seaform.environment.joint import JointModel

Site = JointModel | CopulaModel
"""What can be fitted."""

TOLERATED_MISFIT = 1.5
"""A simpler candidate stands until the record contradicts it by this many standard errors."""


class Candidate(NamedTuple):
    """One structure that the default fit weighed for a variable."""

    variable: str
    structure: str
    storms: int
    """How many storms it rests on."""
    misfit: float
    """Its error against the record, in standard errors. About 1 is as good as chance allows."""
    century: float
    """The variable's 100-year value. For a period, its median in the 100-year Hs."""
    chosen: bool


class Bins(NamedTuple):
    """A conditional distribution's parameters, estimated in bins of the given variables."""

    given: dict[str, np.ndarray]
    estimates: dict[str, np.ndarray]
    rows: np.ndarray
