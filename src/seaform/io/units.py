"""Column headers: the name and the unit in them, and what the unit is in SI."""

import math
import re
import unicodedata
from collections.abc import Container
from typing import NamedTuple

_DEGREE = math.pi / 180
_FOOT = 0.3048
_POUND_FORCE = 4.4482216152605


def _spellings(factors: dict[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in factors.items() for word in words.split()}


LENGTH = _spellings(
    {"m meter meters metre metres": 1, "cm": 0.01, "mm": 0.001, "ft feet foot": _FOOT}
)
DURATION = _spellings(
    {
        "s sec secs second seconds": 1,
        "ms msec milliseconds": 0.001,
        "min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": 86400,
    }
)
SPEED = {
    f"{length}/{second}": factor
    for length, factor in LENGTH.items()
    for second in ("s", "sec", "second")
} | _spellings(
    {
        "ms mps": 1,
        "cms": 0.01,
        "fps": _FOOT,
        "kn kt kts knot knots": 1852 / 3600,
        "km/h km/hr kmh kph": 1 / 3.6,
        "mph mi/h": 0.44704,
    }
)
FREQUENCY = _spellings(
    {"rad/s rad/sec rads r/s radians/s radians/second": 1, "hz hertz 1/s cps": 2 * math.pi}
)
ANGLE = _spellings(
    {"rad rads radian radians": 1, "deg degs degree degrees ° degt degtrue degreetrue": _DEGREE}
    | {"degreestrue °t": _DEGREE}
)
_FORCE = _spellings(
    {"n": 1, "kn": 1e3, "mn": 1e6, "gn": 1e9, "lbf": _POUND_FORCE, "kip kips": 1e3 * _POUND_FORCE}
)
LOAD = (
    _FORCE
    | {force + arm: f * LENGTH[arm] for force, f in _FORCE.items() for arm in ("m", "ft")}
    | _spellings({"pa": 1, "kpa": 1e3, "mpa": 1e6})
)
_OTHER = {"-", "%", "utc", "gmt", "degc", "°c", "hpa", "mbar", "kw", "rpm", "kg", "t", "1"}
_KNOWN = {*LENGTH, *DURATION, *SPEED, *FREQUENCY, *ANGLE, *LOAD, *_OTHER}
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")


def tidy(text: str) -> str:
    """Text with full-width forms, accents and runs of spaces in one spelling."""
    return " ".join(unicodedata.normalize("NFKC", text).replace("\0", "").split())


def words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+|°", text.lower())


def key(text: str) -> str:
    """What is left of a name without its case, spaces and punctuation."""
    return "".join(words(text))


def spelling(unit: str) -> str:
    """A unit as the tables here spell it: "m s**-1" and "m_per_s" are both "m/s"."""
    unit = re.sub(r"[ _]per[ _]", "/", tidy(unit).lower().replace("−", "-"))
    unit = re.sub(r"[ ._*^·()\[\]]|(?<=[a-z])-(?=[a-z])", "", unit)
    return re.sub(r"^(.*?)(second|sec|s|h|m)-1$", lambda found: f"{found[1] or 1}/{found[2]}", unit)


def is_unit(text: str) -> bool:
    unit = spelling(text)
    return unit in _KNOWN or all(part.rstrip("23") in _KNOWN for part in unit.split("/"))


class Label(NamedTuple):
    """A column's header."""

    text: str
    """As the file has it, and as messages quote it."""
    name: str
    unit: str = ""
    aliases: tuple[str, ...] = ()
    """Other names that the file gives the column, such as a NetCDF standard name."""

    @classmethod
    def parse(cls, text: str, unit: str = "") -> "Label":
        """Split "Hs (m)". `unit` is the column's cell in a row of units, if there is one."""
        text, unit = tidy(text), tidy(unit)
        unit = unit[1:-1].strip() if unit[:1] in ("(", "[") and unit[-1] in ")]" else unit
        for found in reversed(list(_BRACKETED.finditer(text))):
            if is_unit(found[1]) or " since " in found[1].lower():
                name = tidy(f"{text[: found.start()]} {text[found.end() :]}")
                return cls(text, name, found[1].strip())
        return cls(text, text, unit)

    @property
    def remark(self) -> str:
        """What stands in brackets in the name and is no unit that is known here."""
        found = _BRACKETED.findall(self.name)
        return found[-1].strip() if found else ""

    def with_suffix_as_unit(self, units: Container[str]) -> "Label":
        """Split "hs_ft" or "speed in m/s", if the name ends in one of `units`."""
        if not self.unit:
            for gap in re.finditer(r"[ _,/]+(?:in[ _])?", self.name):
                rest = self.name[gap.end() :]
                for unit in (rest, rest.replace("_", "/")):
                    if spelling(unit) in units:
                        return self._replace(name=self.name[: gap.start()], unit=unit)
        return self
