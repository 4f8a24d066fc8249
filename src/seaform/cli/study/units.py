"""The unit in which a response is reported."""

import math
from collections.abc import Collection
from typing import NamedTuple

from seaform.errors import SeaformError, check_choice, listed
from seaform.io.units import spelling

_DEGREE = math.pi / 180
_SIZES = {
    "m": {"cm": 0.01, "mm": 0.001, "ft": 0.3048},
    "m/s": {},
    "m/s2": {"g": 9.80665},
    "rad": {"deg": _DEGREE},
    "rad/s": {"deg/s": _DEGREE},
    "rad/s2": {"deg/s2": _DEGREE},
    "N": {"kN": 1e3, "MN": 1e6},
    "N m": {"kN m": 1e3, "MN m": 1e6, "GN m": 1e9},
    "Pa": {"kPa": 1e3, "MPa": 1e6},
}
# Each unit's SI unit, and its size in that.
_UNITS = {unit: (si, size) for si in _SIZES for unit, size in {si: 1.0, **_SIZES[si]}.items()}


class Unit(NamedTuple):
    name: str
    factor: float = 1.0
    """What a computed value is multiplied by."""


def converting(own: str, wanted: str | None) -> Unit:
    """From the unit that a response is computed in, which is "" if its file states none."""
    if wanted is None or wanted == own:
        return Unit(own)
    check_choice("report_in unit", wanted, _UNITS)
    known = {spelling(unit): entry for unit, entry in _UNITS.items()}.get(spelling(own))
    if known is None:
        cause = f"is in {own!r}, which cannot be converted" if own else "has no unit in its file"
        raise SeaformError(f"The response {cause}. Leave report_in out, or head it as in 'x (kN)'.")
    si, size = known
    if _UNITS[wanted][0] != si:
        choices = listed([si, *_SIZES[si]])
        raise SeaformError(f"The response is in {own}, so report_in must be one of {choices}.")
    return Unit(wanted, size / _UNITS[wanted][1])


def from_si(wanted: str | None, impossible: Collection[str] = ()) -> Unit:
    """From SI, for a response whose kind only the user knows."""
    if wanted is None:
        return Unit("SI")
    check_choice("report_in unit", wanted, [u for u in _UNITS if _UNITS[u][0] not in impossible])
    return converting(_UNITS[wanted][0], wanted)
