"""RAOs from a table with a header: a column of frequencies, then amplitudes and phases."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from seaform.errors import check_choice, listed
from seaform.io.cells import Column, Table, is_number
from seaform.io.rao_programs import as_omega, polar
from seaform.io.rao_set import MODES, ROTATIONS, RaoSet, amplitude_factor, gather, mode_name
from seaform.io.units import ANGLE, DURATION, FREQUENCY, LENGTH, LOAD, Label, key, spelling, words

FREQUENCY_SCALES = {"rad/s": 1.0, "hz": 2 * np.pi, "period": None}

_AXES = {
    "rad/s": r"(wave)?(omega|ω|w|wfr|(angular|circular)(wave)?freq(uency)?(omega|ω|w)?)",
    "period": r"(wave|time)?(periods?|per|t|wp|periodt)",
    "hz": r"wfh",
    "": r"(wave)?(f|freq|frequency|frequencies)(f|w|omega|ω)?",
}
_PARTS = {
    "phase": {"phase", "phases", "pha", "phs", "ph", "phi", "φ", "arg", "lag", "lead", "delay"},
    "real": {"re", "real"},
    "imaginary": {"im", "imag", "imaginary"},
    "amplitude": {"amp", "ampl", "amplitude", "mag", "magnitude", "mod", "modulus", "abs", "gain"},
}
_FILLERS = {"rao", "raos", "angle", "part", "response", "value", "h", "tf", "of", "shift"}
_SHORT = dict(zip(("x", "y", "z", "rx", "ry", "rz"), MODES, strict=True))
_HEADINGS = {"heading", "headings", "waveheading", "beta", "β", "direction", "wavedirection", "dir"}
_PER_WAVE = {
    f"{above}/{below}": 1.0
    for above in (*LENGTH, *ANGLE, *LOAD)
    for below in ("m", "ft", "deg", "rad")
} | dict.fromkeys((*ANGLE, "m"), 1.0)


@dataclass(frozen=True)
class TableChoices:
    """What the user says of a table, where its header does not."""

    dof: str | int | None
    frequency: str | None
    unit: str | None
    phase_unit: str | None
    phase: str | None
    columns: Mapping[str, str | int | None]


@dataclass(frozen=True)
class _Role:
    """What one column holds."""

    index: int
    mode: str
    heading: float | None
    part: str
    unit: str
    lags: bool


def read_columns(table: Table, choices: TableChoices) -> RaoSet:
    """The RAOs of a table, whose modes and headings may run across it or down it."""
    for name in choices.columns:
        check_choice("name in columns=", name, ("frequency", "heading", "dof", *_PARTS))
    given = {name: table.index(c) for name, c in choices.columns.items() if c is not None}
    axis, kind = _frequency_axis(table, given.get("frequency"), choices.frequency)
    names = [key(label.with_suffix_as_unit(ANGLE).name) for label in table.labels]
    keyed = {
        name: given.get(name, next((i for i, n in enumerate(names) if n in spellings), None))
        for name, spellings in (("heading", _HEADINGS), ("dof", {"dof", "mode", "motion"}))
    }
    roles = _roles(table, given, skip={axis, *keyed.values()})
    notes = [f"The frequency is {_quoted(table, axis)}, taken as {kind}."]
    if keyed["dof"] is None:
        roles = _of_chosen_mode(table, roles, choices.dof)
    wanted = sorted({axis, *(role.index for role in roles), *keyed.values()} - {None})
    loaded = dict(zip(wanted, table.load(wanted), strict=True))
    omega = as_omega(loaded[axis], FREQUENCY_SCALES[kind])
    row_headings = np.nan if keyed["heading"] is None else _degrees(loaded[keyed["heading"]])

    mode, rows = roles[0].mode, slice(None)
    if keyed["dof"] is not None:
        mode, rows = _rows_of_mode(table, loaded[keyed["dof"]], choices.dof)
    headings, values = [], []
    for heading in dict.fromkeys(role.heading for role in roles):
        group = [role for role in roles if role.heading == heading]
        values.append(_values(table, group, loaded, mode, choices, notes)[rows])
        headings.append(
            np.broadcast_to(row_headings if heading is None else heading, omega.shape)[rows]
        )
    lines = np.arange(len(omega))[rows]
    return gather(
        table.name,
        [mode],
        (0, np.array(headings), omega[rows], np.array(values)),
        lambda i: loaded[axis].place(int(lines[i % len(lines)])),
        [*table.notes, *list(dict.fromkeys(notes))[:8]],
    )


def _quoted(table: Table, index: int) -> str:
    return repr(table.labels[index].text) if table.labels[index].text else f"column {index}"


def _axis_kind(label: Label) -> str | None:
    """ "rad/s", "hz" or "period"; "" for a frequency of no stated unit; None for anything else."""
    label = label.with_suffix_as_unit(FREQUENCY | {"s": 1, "sec": 1})
    kind = next((kind for kind, name in _AXES.items() if re.fullmatch(name, key(label.name))), None)
    unit = spelling(label.unit)
    if kind is None or not (unit or label.remark):
        return kind
    if unit == "1/s":  # written for both hertz and rad/s
        return "rad/s" if kind == "rad/s" else ""
    if unit in FREQUENCY:
        return "rad/s" if FREQUENCY[unit] == 1 else "hz"
    return "period" if DURATION.get(unit) == 1 else ""


def _frequency_axis(table: Table, index: int | None, stated: str | None) -> tuple[int, str]:
    kinds = {
        i: kind for i, label in enumerate(table.labels) if (kind := _axis_kind(label)) is not None
    }
    if index is None and kinds:
        index = min(kinds, key=lambda i: (kinds[i] != stated, not kinds[i], kinds[i] == "period"))
    if index is None and any(label.text for label in table.labels) and not stated:
        raise table.error(
            f"no column is named like a frequency or a period. {table.choices}. Give "
            'columns={"frequency": COLUMN} and frequency="rad/s", "hz" or "period".'
        )
    index = index or 0
    if stated and kinds.get(index) not in (None, "", stated) and table.labels[index].unit:
        raise table.error(f"{_quoted(table, index)} contradicts frequency={stated!r}.")
    if not (kind := stated or kinds.get(index)):
        raise table.error(
            f"{_quoted(table, index)} could hold rad/s, hertz or periods. Give "
            'frequency="rad/s", "hz" or "period", or put the unit in the header.'
        )
    return index, kind


def _roles(table: Table, given: dict[str, int], skip: set[int | None]) -> list[_Role]:
    if parts := {part: index for part, index in given.items() if part in _PARTS}:
        found = [(part, _role(table, index)) for part, index in parts.items()]
        return [_Role(r.index, "", None, part, r.unit, r.lags) for part, r in found]
    rest = [
        i for i, label in enumerate(table.labels) if i not in skip and _axis_kind(label) is None
    ]
    if not any(label.text for label in table.labels):
        if len(rest) not in (1, 2):
            raise table.error(
                f'{table.choices}, and give columns={{"amplitude": 1, "phase": 2}} or the like.'
            )
        return [_Role(i, "", None, p, "", False) for i, p in zip(rest, ("amplitude", "phase"))]  # noqa: B905
    first = table.sample[0]
    roles: list[_Role] = []
    for i in rest:
        if table.labels[i].text and (
            i >= len(first) or is_number(first[i]) or not first[i].strip()
        ):
            role = _role(table, i)
            if role.part in ("phase", "imaginary") and not role.mode and roles:
                # A bare "phase" belongs to the amplitude on its left.
                heading = roles[-1].heading if role.heading is None else role.heading
                role = _Role(i, roles[-1].mode, heading, role.part, role.unit, role.lags)
            roles.append(role)
    if not roles:
        raise table.error(f"there is no column of amplitudes. {table.choices}.")
    return roles


def _role(table: Table, index: int) -> _Role:
    label = table.labels[index].with_suffix_as_unit(_PER_WAVE)
    group = Label.parse(table.groups[index] if index < len(table.groups) else "")
    if not (index and table.groups and ({*words(group.name)} & {*MODES} or _heading_in(group))):
        group = Label("", "")  # a title, not the name of a group of columns
    heading = _heading_in(label) or _heading_in(group)
    name = f"{group.name} {label.name}"
    if heading:
        name = name.replace(heading, " ", 1)
    tokens = words(re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|RAO)", " ", name))
    if len(tokens) == 1 and (short := re.fullmatch(r"(r?[xyz])([ap])", tokens[0])):
        tokens = [short[1], {"a": "amplitude", "p": "phase"}[short[2]]]  # OrcaFlex's headers
    part = next((part for part, names in _PARTS.items() if names & {*tokens}), "amplitude")
    spare = _FILLERS.union(*_PARTS.values(), _HEADINGS if heading else (), {"deg", "°"})
    mode = " ".join(token for token in tokens if token not in spare)
    unit = label.unit or (group.unit if part != "phase" and not heading else "")
    if heading and is_number(label.name) and spelling(unit) in ANGLE:
        unit = ""  # the heading's unit, not the amplitude's
    if not unit and "/" in label.remark:
        unit, mode = label.remark, " ".join(t for t in words(mode) if t not in words(label.remark))
    degrees = None if not heading else float(heading.replace(",", "."))
    lags = bool({"lag", "delay"} & {*tokens})
    return _Role(index, _SHORT.get(mode, mode), degrees, part, unit, lags)


def _heading_in(label: Label) -> str:
    """The number in "30", "30°", "heave 30 deg" or "heading=30", but not in "line 3"."""
    number = r"(?<![\d.])-?\d{1,3}(?:[.,]\d+)?(?![\d.])"
    patterns = (
        rf"^({number})$",
        rf"({number})[ _]?(?:°|deg)(?![a-z]*[ _]?(?:/|per))",
        rf"(?:heading|beta|β|direction|dir)[ _=:]*({number})",
    )
    found = (re.search(pattern, label.text, re.I) for pattern in patterns)
    return next(
        (each[1] for each in found if each),
        label.name if is_number(label.name) and re.fullmatch(number, label.name) else "",
    )


def _choose(table: Table, modes: list[str], dof: str | int | None) -> str:
    """The mode that `dof` means. "heave" also finds a lone "heave motion"."""
    wanted = mode_name(int(dof)) if str(dof).isdecimal() else str(dof).lower()
    within = [mode for mode in modes if wanted in words(mode)]
    if wanted not in modes and len(within) == 1 and {*words(within[0])} <= {wanted, "motion"}:
        return within[0]
    empty = np.empty(0)
    return modes[RaoSet(table.name, tuple(modes), empty, empty, empty, ()).mode_index(dof)]


def _of_chosen_mode(table: Table, roles: list[_Role], dof: str | int | None) -> list[_Role]:
    modes = list(dict.fromkeys(role.mode for role in roles))
    if "" in modes and len(modes) > 1:
        unnamed = next(role for role in roles if not role.mode)
        if not {*modes} & {*MODES}:  # an amplitude, beside columns of something else
            return [role for role in roles if not role.mode]
        name = key(table.labels[unnamed.index].name)
        roles = [
            r if r.mode else _Role(r.index, name, r.heading, r.part, r.unit, r.lags) for r in roles
        ]
        modes = [mode or name for mode in modes]
    mode = _choose(table, modes, dof)
    return [role for role in roles if role.mode == mode]


def _rows_of_mode(table: Table, column: Column, dof: str | int | None) -> tuple[str, np.ndarray]:
    cells = [cell.strip().lower() for cell in column.cells.tolist()]
    names = np.array([mode_name(int(c)) if c in tuple("123456") else c for c in cells])
    if "0" in cells:
        raise column.error(cells.index("0"), "is not a mode; they count from 1 for surge.")
    mode = _choose(table, list(dict.fromkeys(names.tolist())), dof)
    return mode, names == mode


def _degrees(column: Column) -> np.ndarray:
    unit = spelling(column.label.with_suffix_as_unit(ANGLE).unit)
    values = column.complete_numbers()
    if (wrong := np.abs(values) > 360).any():
        raise column.error(wrong.argmax(), "is not a heading.")
    return np.round(np.degrees(values), 2) if ANGLE.get(unit) == 1 else values


def _values(
    table: Table,
    group: list[_Role],
    loaded: dict[int, Column],
    mode: str,
    choices: TableChoices,
    notes: list[str],
) -> np.ndarray:
    """One RAO's complex values, from its amplitude and phase or its two parts."""
    parts = {role.part: role for role in group}
    if len(parts) < len(group) or not ("amplitude" in parts or {"real", "imaginary"} <= {*parts}):
        raise table.error(
            f"columns {listed(table.labels[role.index].text for role in group)} are not one "
            'amplitude and its phase. Give columns={"amplitude": COLUMN, "phase": COLUMN}.'
        )
    is_polar = "amplitude" in parts and ("phase" in parts or not {"real", "imaginary"} <= {*parts})
    main = parts["amplitude" if is_polar else "real"]
    unit = choices.unit or main.unit
    is_rotation = bool({*words(mode or str(choices.dof))} & {*ROTATIONS}) or (
        not mode and str(choices.dof) in tuple("456")
    )
    factor = amplitude_factor(unit) if unit else 1.0
    is_angle = spelling(unit).partition("/")[0] in ANGLE
    if factor is None or (is_rotation and not is_angle and not choices.unit):
        problem = f"has the unit {unit!r}" if unit else "states no unit"
        example = '"deg/m" or "rad/m"' if is_rotation or is_angle else '"m/m" or "kN/m"'
        raise table.error(
            f"{_quoted(table, main.index)} {problem}, so its size per metre of wave amplitude is "
            f'unknown. Give unit=, as in {example}; "-" keeps the numbers as they are.'
        )
    converted = f", converted from {unit} to SI" if factor != 1 else ""
    notes.append(f"The {main.part} is {_quoted(table, main.index)}{converted}.")
    lags = choices.phase == "lag" if choices.phase else any(role.lags for role in group)
    if not is_polar:
        real, imaginary = (loaded[parts[p].index].complete_numbers() for p in ("real", "imaginary"))
        values = factor * (np.clip(real, -1e100, 1e100) + 1j * np.clip(imaginary, -1e100, 1e100))
    elif "phase" in parts:
        phase = _radians(
            loaded[parts["phase"].index], choices.phase_unit or parts["phase"].unit, notes
        )
        values = polar(loaded[main.index], phase, factor)
    else:
        notes.append("There is no phase; it is taken as zero.")
        return polar(loaded[main.index], 0.0, factor)
    notes.append("Phase lags became leads." if lags else "A positive phase is taken to lead.")
    return values.conj() if lags else values


def _radians(column: Column, unit: str, notes: list[str]) -> np.ndarray:
    phase = column.complete_numbers()
    if not unit:
        largest = np.abs(phase).max()
        # An RAO's phase swings by more than a few degrees, and radians are kept within one turn.
        unit = "deg" if largest > 30 or not largest else "rad" if 1 < largest < 6.3 else ""
    if spelling(unit) not in ANGLE:
        raise column.error(0, 'could be degrees or radians. Give phase_unit="deg" or "rad".')
    notes.append(f"The phase is {column.label.text or 'the last column'!r}, in {unit}.")
    return phase * ANGLE[spelling(unit)]
