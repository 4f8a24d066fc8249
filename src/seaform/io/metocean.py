"""What the columns of a metocean table are called, and which values they can hold."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from seaform.io.cells import Column, Table, is_number
from seaform.io.times import is_clock, is_date
from seaform.io.units import ANGLE, DURATION, LENGTH, SPEED, Label, key, spelling
from seaform.variables import PERIODS, unit


class Quantity(NamedTuple):
    units: dict[str, float]
    highest: float
    """Well above anything measured, and below the codes that mark a missing value."""
    names: str
    """In order of preference, without case or punctuation."""


_DEGREES = {name: factor / ANGLE["deg"] for name, factor in ANGLE.items()}
QUANTITIES = {
    "hs": Quantity(
        LENGTH,
        40,
        "hs hm0 hmo swh wvht vhm0 hsig hsign sigwaveheight significantwaveheight signwaveheight "
        "significantheight sigwaveht waveheightsignificant wavesignificantheight whs "
        "spectralsignificantwaveheight significantheightofcombinedwindwavesandswell "
        "h13 vavh waveheight",
    ),
    "tz": Quantity(
        DURATION,
        60,
        "tz tm02 tm2 t02 mp2 vtm02 apd vtza zeroupcrossingperiod zerocrossingperiod "
        "zerodowncrossingperiod zeroupcrossperiod zeroupcrossingwaveperiod zerocrossingwaveperiod "
        "meanzerocrossingperiod meanzeroupcrossingperiod meanzerocrossingwaveperiod "
        "zeroupcrossingmeanperiod meanperiodfromvariancespectraldensitysecondfrequencymoment",
    ),
    "tp": Quantity(
        DURATION,
        60,
        "tp dpd pp1d vtpk tpeak pwp tps rtp peakperiod peakwaveperiod spectralpeakperiod "
        "peakspectralperiod dominantperiod dominantwaveperiod "
        "periodatvariancespectraldensitymaximum",
    ),
    "te": Quantity(
        DURATION,
        60,
        "te tm10 tmm10 t0m1 vtm10 energyperiod energywaveperiod "
        "meanperiodfromvariancespectraldensityinversefrequencymoment",
    ),
    "wind": Quantity(
        SPEED,
        95,
        "wind windspeed wspd windspeed10m windspeedat10m 10mwindspeed 10metrewindspeed ws10 "
        "wind10m w10 si10 ws wnd wsp windspd meanwindspeed uw u10",
    ),
    "current": Quantity(
        SPEED, 15, "current currentspeed cur cspd hcsp curspd seawaterspeed surfacecurrentspeed"
    ),
    "heading": Quantity(_DEGREES, 360, "heading"),
    "direction": Quantity(_DEGREES, 360, "mwd vmdr fromdirection meanfromdirection"),
}
_NAMES = {variable: quantity.names.split() for variable, quantity in QUANTITIES.items()}
_HERTZ = {"hz": 1.0, "1/s": 1.0}
_FREQUENCIES = {"tz": ("f02", "fm02"), "tp": ("fp", "peakfrequency"), "te": ("f0m1",)}
_COMPONENTS = {
    "wind": (("u10", "v10"), ("uwnd", "vwnd"), ("eastwardwind", "northwardwind")),
    "current": (("uo", "vo"), ("ucur", "vcur")),
}
_FILLER = r"(?:seasurfacewave|seasurface|wave|total|combined|period|meanperiod|meanwaveperiod)?"
_SOME_PERIOD = re.compile(r"(?:wave|mean|average|avg)*(?:period|per|t|tm|ta|tm0?1|t01|mwp|tmean)")
_MISSING_CODE = re.compile(r"9{2,}(\.9*)?|32767|65535")
_TIMES = re.compile(
    r"(?:valid|obs|observation|iso)?(?:datetime|dateandtime|timestamp|date|time|datum|zeit|tid"
    r"|dato|fecha|heure|hora|uhrzeit)(?:utc|gmt|z|local|[ymdhst]{6,})?"
)
_PARTS = {
    "year": ("yy", "yyyy", "year", "yr"),
    "month": ("mm", "month", "mo", "mon"),
    "day": ("dd", "day", "dy"),
    "hour": ("hh", "hour", "hr"),
    "minute": ("mm", "minute", "min", "mn", "mi"),
    "second": ("ss", "second", "sec"),
}


def _rank(label: Label, variable: str) -> int | None:
    """How good a name for the variable the label is; 0 is best."""
    names = [*_NAMES[variable], *_FREQUENCIES.get(variable, ())]
    bare = label.with_suffix_as_unit(QUANTITIES[variable].units | _HERTZ).name
    for penalty, text in enumerate((label.name, bare, *label.aliases)):
        either = "|".join(names)
        found = re.fullmatch(f"{_FILLER}({either})(?:{either}|total|tot)?", key(text))
        if found:
            return names.index(found[1]) + 100 * max(penalty - 1, 0)
    return None


def variable_named(label: Label) -> str | None:
    return next((name for name in QUANTITIES if _rank(label, name) is not None), None)


def choose_columns(
    table: Table, given: Mapping[str, str | int | None], wants_direction: bool = False
) -> dict[str, tuple[int, ...]]:
    """Each variable's column, or the two columns of its components."""
    chosen = {
        name: (table.index(column),)
        for name, column in given.items()
        if column is not None and name != "time"
    }
    free = {i: label for i, label in enumerate(table.labels) if (i,) not in chosen.values()}
    keys = {key(label.name): i for i, label in free.items()}
    for variable in QUANTITIES:
        if variable in given or (variable == "direction" and not wants_direction):
            continue
        pairs = [(keys[u], keys[v]) for u, v in _COMPONENTS.get(variable, ()) if {u, v} <= {*keys}]
        ranks = {i: _rank(label, variable) for i, label in free.items()}
        ranked = sorted(
            (rank, i) for i, rank in ranks.items() if rank is not None and i not in sum(pairs, ())
        )
        if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
            (_, one), (_, other) = ranked[:2]
            raise table.error(
                f"columns {one} ({free[one].text!r}) and {other} ({free[other].text!r}) could both "
                f'be {variable}. Choose one, as in columns={{"{variable}": {one}}}.'
            )
        if ranked or pairs:
            chosen[variable] = (ranked[0][1],) if ranked else pairs[0]
    if "te" not in {*chosen, *given} and {"swh", "mwp"} <= {*keys}:
        chosen["te"] = (keys["mwp"],)  # ECMWF's mean period is m₋₁/m₀; other centres' is not.
    _check_choice(table, chosen, given, free)
    order = [*QUANTITIES, *chosen]
    return dict(sorted(chosen.items(), key=lambda item: order.index(item[0])))


def _check_choice(
    table: Table, chosen: Mapping[str, object], given: Mapping[str, object], free: dict[int, Label]
) -> None:
    if not chosen or "hs" not in {*chosen, *given}:
        raise table.error(
            f"no column is named like a significant wave height. {table.choices}. Say which it "
            'is with columns={"hs": COLUMN}.'
        )
    if not {*PERIODS} & {*chosen, *given}:
        for label in free.values():
            name = key(label.with_suffix_as_unit(DURATION).name)
            is_other = name == "t" and (label.name == "t" or spelling(label.unit) in ("°c", "degc"))
            if _SOME_PERIOD.fullmatch(name) and not is_other:
                raise table.error(
                    f"column {label.text!r} does not say whether it is the peak, zero-crossing or "
                    f'energy period. Give columns={{"tp": "{label.text}"}}, or "tz" or "te" in '
                    'place of "tp"; columns={"tp": None} leaves it out.'
                )


def time_columns(table: Table, given: Mapping[str, str | int | None]) -> dict[str, int]:
    """The columns of the time: "time" and maybe "clock", or "year", "month" and the rest."""
    if "time" in given:
        return {} if given["time"] is None else {"time": table.index(given["time"])}
    keys = [key(label.name) for label in table.labels]
    parts: dict[str, int] = {}
    for part, names in _PARTS.items():
        # "MM" is the month and "mm" the minute, but in one letter case the order must tell.
        found = [i for i, name in enumerate(keys) if name in names and i not in parts.values()]
        if found:
            parts[part] = min(found, key=lambda i: abs(i - parts.get("year", 0)))

    def holding(test) -> list[int]:  # noqa: ANN001
        rows = [row for row in table.sample[:5] if len(row) >= len(keys)]
        return [i for i in range(len(keys)) if any(test(row[i]) for row in rows)]

    named = [
        i
        for i, label in enumerate(table.labels)
        if _TIMES.fullmatch(keys[i])
        or _TIMES.fullmatch(key(label.with_suffix_as_unit(DURATION).name.split("(")[0]))
    ]
    clocks = holding(is_clock)
    dates = holding(lambda cell: is_date(cell) and (not is_number(cell) or cell.count(".") == 2))
    dates = sorted({*named, *dates} - {*clocks}, key=lambda i: (i not in dates, i not in named, i))
    if {"year", "month", "day"} <= {*parts} and ("hour" in parts or not dates):
        return parts | ({"clock": clocks[0]} if clocks and "hour" not in parts else {})
    if not dates:
        return {}
    dates.sort(key=lambda i: len(dates) == 2 and keys[i] == "time" and "date" in keys)
    clocks += [i for i in dates[1:] if keys[i] == "time"] + [parts[p] for p in parts if p == "hour"]
    if clocks and dates[0] not in holding(lambda cell: ":" in cell and "00:00:00" not in cell):
        minute = (
            {"minute": parts["minute"]}
            if clocks[0] == parts.get("hour") and "minute" in parts
            else {}
        )
        return {"time": dates[0], "clock": clocks[0], **minute}
    return {"time": dates[0]}


def in_si(
    variable: str, column: Column, stated_unit: str | None, missing: Sequence[float], signed: bool
) -> tuple[np.ndarray, str]:
    """The column's values in the variable's unit, and a phrase that says how they were taken."""
    raw = column.numbers()
    raw[np.isin(raw, missing)] = np.nan
    phrase = repr(column.label.text) if column.label.text else "an unnamed column"
    if variable not in QUANTITIES:
        codes = _NDBC_CODES.get(key(column.label.name), ())
        return np.where(np.isin(raw, codes), np.nan, raw), phrase
    units, highest, _ = QUANTITIES[variable]
    label = column.label.with_suffix_as_unit(units | _HERTZ)
    if _rank(column.label._replace(aliases=()), variable) is not None and re.search(
        r"10[ _]m$", column.label.name
    ):
        label = column.label
    found = stated_unit or label.unit or (label.remark if _rank(label, variable) is None else "")
    found = "" if found == "-" else found
    is_frequency = key(label.name) in _FREQUENCIES.get(variable, ()) and not found
    if variable in PERIODS and (is_frequency or spelling(found) in _HERTZ):
        values = np.divide(1, raw, out=raw.copy(), where=raw > 1e-30)
        values[raw > 10] = np.inf
        phrase = f"1 / {phrase}"
    elif not found or spelling(found) in units:
        factor = units[spelling(found)] if found else 1
        values = np.clip(raw, -1e300, 1e300) * factor
        own = unit(variable) or "deg"
        phrase += f", converted from {found} to {own}" if factor != 1 else f" in {own}"
        phrase += "" if found else " (no unit stated)"
    else:
        raise column.error(
            0,
            f'has the unit {found!r}, which is not one of {variable}. Give units={{"{variable}": '
            f'"{unit(variable) or "deg"}"}}, or whichever it is.',
        )
    lowest = -highest if signed or units is _DEGREES else 0
    outside = (values < lowest) | (values > highest)
    codes = np.unique(raw[outside])
    for code in codes:
        lone_negative = code < 0 and variable != "current" and np.sum(codes < 0) == 1
        if not (lone_negative or abs(code) >= 1e9 or _MISSING_CODE.fullmatch(f"{abs(code):g}")):
            raise column.error(
                np.argmax(raw == code),
                f"is not a possible {variable}, which lies from {lowest:g} to {highest:g} "
                f"{unit(variable) or 'deg'}. If it marks a missing value, give missing=[{code:g}]; "
                f'if the column has another unit, units={{"{variable}": UNIT}}.',
            )
    if codes.size:
        shown = ", ".join(f"{code:g}" for code in codes[:5])
        phrase += f"; {outside.sum():,} values of {shown} taken as missing"
    return np.where(outside, np.nan, values), phrase


_NDBC_CODES = {
    name: (code,)
    for names, code in (
        ("wspd gst wvht dpd apd vis tide", 99.0),
        ("wd wdir mwd atmp wtmp dewp", 999.0),
        ("bar pres", 9999.0),
    )
    for name in names.split()
}
