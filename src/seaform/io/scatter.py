"""Reading a scatter diagram of wave height against period."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from seaform.environment.scatter import Scatter
from seaform.errors import SeaformError, check_choice, listed, warn
from seaform.io.bins import LABELS, Bin, centres, joined, parse_bin
from seaform.io.cells import TEXT, Column, check_decimal, decimal_marks, is_blank, is_number
from seaform.io.header import find_table
from seaform.io.metocean import in_si, variable_named
from seaform.io.options import number
from seaform.io.rows import HEAD_LINES, Row, Rows, is_comment, is_empty, read_rows
from seaform.io.source import open_source
from seaform.io.units import LENGTH, Label, key, spelling, tidy, words
from seaform.storage.files import PathLike
from seaform.variables import PERIODS

_TOTAL = re.compile(r"\W*(totals?|sums?|all|σ|∑|marginal|summe|gesamt)\b.*", re.I)
_WEIGHT = re.compile(r"(probability|prob|p|counts?|n|occurrences?|percent(age)?|weight|hours)")
_GRAVITY = 9.81
_STEEPEST = 0.1  # 2π Hs / (g T²). Real seas stay below this, for any of the periods.


def read_scatter(
    path: PathLike,
    *,
    period: str | None = None,
    state_hours: float = 3,
    rows: str | None = None,
    labels: str | Mapping[str, str] | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Scatter:
    """Read a scatter diagram in counts, percent or probabilities, from text or Excel.

    Args:
        path: A table of Hs against a period, either way up, with or without totals; or a list
            with a row for each cell.
        period: "tz", "tp" or "te", where the file does not say.
        state_hours: How long one sea state lasts.
        rows: "hs" or "period": what runs down the table, where that cannot be told.
        labels: Whether labels that are plain numbers are the cells' "centres" (the default), or
            their "lower" or "upper" edges; for one axis, as in `{"hs": "upper"}`.
        unit: The unit of Hs, over what the file says.
        decimal: "." or ",", for numbers such as 1,250 that could be read in two ways.
        sheet: The sheet of a workbook that has several.
        encoding: The text's code page, if names are in neither Unicode nor Windows-1252.
    """
    period = period.lower() if isinstance(period, str) else period
    by_axis = dict(labels) if isinstance(labels, Mapping) else {"hs": labels, "period": labels}
    for what, given, allowed in (
        ("period", period, PERIODS),
        ("variable of the rows", rows, ("hs", "period", *PERIODS)),
        ("unit of Hs", unit, LENGTH),
        *(("axis in labels=", axis, ("hs", "period", *PERIODS)) for axis in by_axis),
        *(("kind of label", kind, LABELS) for kind in by_axis.values()),
    ):
        if given is not None:
            check_choice(what, given, allowed)
    check_decimal(decimal)
    hours = number("state_hours", state_hours) or 0
    sheet_rows = read_rows(open_source(path, encoding), sheet)
    if _is_list(sheet_rows):
        axes, table, notes = _from_list(sheet_rows, period, unit, decimal)
    else:
        grid = _find_grid(sheet_rows, decimal)
        axes, table, notes = _from_grid(grid, period, rows, by_axis, unit)
    notes = [f"Read {table.shape} cells from {sheet_rows.name}.", *notes]
    notes.append(f"{_sum_note(sheet_rows.name, table)} A sea state lasts {hours:g} h.")
    try:
        return Scatter(axes, table, hours, notes=notes)
    except SeaformError as error:
        raise SeaformError(f"{sheet_rows.name}: {error}") from None


def _sum_note(name: str, table: np.ndarray) -> str:
    total = table.sum()
    for whole, kind in ((1, "probabilities"), (100, "percent"), (1000, "parts per thousand")):
        if abs(total / whole - 1) <= 0.02:
            return f"The cells sum to {total:g}: {kind}."
        if 0.3 < total / whole < 1 and (table != np.round(table)).any() and whole < 1000:
            warn(f"{name}: the cells sum to {total:.4g}, not {whole}. Is part of the table lost?")
    return f"The cells sum to {total:g}: counts, or in proportion to them."


def _weights(column: Column) -> np.ndarray:
    values = np.nan_to_num(column.numbers())
    if (wrong := (values < 0) | (values > 1e100)).any():
        raise column.error(wrong.argmax(), "is not a count or a probability.")
    return values


def _is_list(rows: Rows) -> bool:
    """Whether a row names Hs and a weight, with no labels of bins beside them."""
    for _, cells in rows.head[:20]:
        cells = cells[0].lstrip("# ").split() if len(cells) == 1 else cells
        found = [Label.parse(cell) for cell in cells[:20]]
        has_weight = any(_WEIGHT.fullmatch(key(label.name)) for label in found)
        if has_weight and "hs" in map(variable_named, found) and not any(map(parse_bin, cells)):
            return len([cell for cell in cells if cell.strip()]) > 2
    return False


def _from_list(
    rows: Rows, period: str | None, unit: str | None, decimal: str | None
) -> tuple[dict[str, np.ndarray], np.ndarray, list[str]]:
    table = find_table(rows, decimal)
    names = [
        "weight" if _WEIGHT.fullmatch(key(label.name)) else variable_named(label)
        for label in table.labels
    ]
    names = [
        period if key(label.name) in ("t", "period") else name
        for name, label in zip(names, table.labels, strict=True)
    ]
    chosen = {name: index for index, name in enumerate(names) if name}
    if len(chosen) < sum(map(bool, names)) or not {"hs", "weight"} <= {*chosen}:
        raise table.error(f"a list needs one column each of Hs and counts. {table.choices}.")
    _period(rows.name, [name for name in chosen if name in PERIODS], period)
    columns = dict(zip(chosen, table.load(list(chosen.values())), strict=True))
    weights = _weights(columns.pop("weight"))
    axes, indices, notes = {}, [], [*table.notes]
    for name in sorted(columns, key=lambda name: name != "hs"):
        values, phrase = in_si(name, columns[name], unit if name == "hs" else None, (), False)
        if np.isnan(values).any():
            raise columns[name].error(np.isnan(values).argmax(), f"is not a cell's {name}.")
        axes[name], index = np.unique(values, return_inverse=True)
        indices.append(index)
        notes.append(f"{name} is {phrase}.")
    if np.prod([float(len(axis)) for axis in axes.values()]) > 1e7:
        raise table.error("the list has too many distinct values to be cells. Bin them first.")
    cells = np.zeros([len(axis) for axis in axes.values()])
    np.add.at(cells, tuple(indices), weights)
    return axes, cells, notes


@dataclass(frozen=True)
class _Grid:
    """A table as it lies in the file."""

    name: str
    down: list[Bin]
    across: list[Bin]
    cells: np.ndarray
    corner: str
    """The text over the row labels."""
    side: str
    """The text left of the row labels, and in them."""
    top: str
    """The text over the column labels, and in them."""
    title: str
    notes: list[str]


def _cells_of(rows: Rows) -> list[Row]:
    if next(rows.starting_at(HEAD_LINES + 1), None):
        raise SeaformError(f"{rows.name} passes a scatter table's limit of {HEAD_LINES:,} lines.")
    if rows.delimiter is not None:
        return rows.head
    # "Hs / Tz" and "1 - 2" are one cell each.
    spaced = ((n, re.sub(r"(?<=\d) - (?=\d+\.?\d* )", "-", " ".join(c))) for n, c in rows.head)
    return [(n, [text] if is_comment([text]) else text.split()) for n, text in spaced]


def _run(cells: Sequence[str]) -> tuple[int, list[Bin]]:
    """Where the first run of bin labels starts in a row, and its bins."""
    bins = [parse_bin(cell) for cell in cells]
    start = next((i for i, each in enumerate(bins) if each), len(bins))
    run = []
    for each in bins[start:]:
        if each is None:
            break
        run.append(each)
    return start, run


def _find_grid(rows: Rows, decimal: str | None) -> _Grid:
    everything = _cells_of(rows)
    lines = [row for row in everything if not is_comment(row[1])]
    at = next((i for i, (_, cells) in enumerate(lines) if len(_run(cells)[1]) > 1), None)
    if at is None or at == len(lines) - 1:
        raise SeaformError(f"{rows.name} has no row of labels with a table below it.")
    (header_line, header), body = lines[at], lines[at + 1 :]
    start, across = _run(header)
    corner, after = header[:start], header[start + len(across) :]
    if rows.delimiter is None:  # The corner may be any number of words, so count from the right.
        lead = len(body[0][1]) - len(across) - len(after)
        start = max(lead, 1)
    elif start == 0 and len(header) == len(body[0][1]):
        if any(a.low > b.low for a, b in zip(across[1:], across[2:])) or across[0] != Bin(0, 0):  # noqa: B905, RUF007
            raise rows.error(header_line, "the first row must hold the columns' labels.")
        corner, across, start = [], across[1:], 1  # a zero in the corner
    start = max(start, 1)
    if (
        len(after) > 4
        or any(map(parse_bin, after))
        or any(
            re.search(r"\d", c) and not _TOTAL.match(c) and len(c) < 12 and "%" not in c
            for c in after[:1]
        )
    ):
        if not is_empty(after):
            raise rows.error(header_line, f"{after[0][:60]!r} is not the label of a column.")

    second = body[0][1]
    if not any(map(parse_bin, second[:start])) and len(upper := _run(second[start:])[1]) >= len(
        across
    ):
        if paired := joined(across, upper[: len(across)]):
            across, body, corner = paired, body[1:], [*corner, *second[:start]]
    body, totals, notes = _table_rows(rows, body, start)
    width = min(len(across), max(len(cells) for _, cells in body) - start)
    if len(across) > 2 and all(is_empty(cells[start + len(across) - 1 :]) for _, cells in body):
        # No cell under the last label: it is the last edge, unless blanks stand for zeros.
        if not any(
            is_blank(c) for _, cells in body for c in cells[start : start + len(across) - 1]
        ):
            width = len(across) - 1 if across[-1].low == across[-1].high else width
    if width < len(across) - 1:
        raise rows.error(body[0][0], f"the rows are shorter than the {len(across)} labels.")
    down = _row_labels(rows, body, start)
    is_ragged = all(not is_blank(c) for _, cells in body[:-1] for c in cells[start : start + width])
    if is_ragged and is_empty(body[-1][1][start:]) and down[-1].low == down[-1].high:
        body = body[:-1]  # the last edge, with no cells beside it
    if not body:
        raise rows.error(header_line, "there is no table below these labels.")
    cells = _block(rows, body, start, width, decimal)
    cells, down = _less_totals(rows, cells, down, body, totals, after, start, decimal, notes)

    above = [row for row in everything if row[0] < header_line]
    over = above[-1][1] if above and rows.delimiter is not None else []
    beside = [c for _, cells in body for c in cells[:start] if not is_number(c)]
    return _Grid(
        rows.name,
        down,
        across,
        cells,
        corner=" ".join(corner),
        side=" ".join(dict.fromkeys(beside)),
        top=" ".join([*over[start:], *(c for c in header[len(corner) :] if not is_number(c))]),
        title=" ".join(cell for _, cells in above for cell in cells),
        notes=notes,
    )


def _table_rows(rows: Rows, body: list[Row], start: int) -> tuple[list[Row], Row | None, list[str]]:
    """The rows that have a label; the row of totals, if any; and notes on the rest."""
    labelled = [any(map(parse_bin, cells[:start])) for _, cells in body]
    if not any(labelled):
        raise rows.error(body[0][0] if body else 1, "no row starts with the label of a bin.")
    first, last = labelled.index(True), len(body) - labelled[::-1].index(True)
    totals, notes = None, []
    for index, (line, cells) in enumerate(body):
        label = " ".join(cells[:start]).strip()
        if labelled[index]:
            continue
        has_numbers = sum(map(is_number, cells[start:])) > 1
        is_damaged = has_numbers and re.search(r"\d", label) and not _TOTAL.match(label)
        if first < index < last or (is_damaged and not totals):
            raise rows.error(
                line,
                f"{label[:60]!r} is not the label of a row. Keep one table to a file or sheet, "
                "with labels like 1.5 or 1-2.",
            )
        if has_numbers and not totals and (not label or _TOTAL.match(label)):
            totals = line, cells
        else:
            notes.append(f"Left out line {line} ({label[:40]!r}).")
    return body[first:last], totals, notes


def _row_labels(rows: Rows, body: list[Row], start: int) -> list[Bin]:
    columns = [
        [parse_bin(cells[i]) if i < len(cells) else None for _, cells in body] for i in range(start)
    ]
    whole = [[each for each in column if each] for column in columns if all(column)]
    if len(whole) == 1:
        return whole[0]
    if len(whole) == 2 and (paired := joined(*whole)):
        return paired
    raise rows.error(body[0][0], "the rows need one column of labels, or their two edges.")


def _block(rows: Rows, body: list[Row], start: int, width: int, decimal: str | None) -> np.ndarray:
    length = max(len(cells) for _, cells in body)
    for line, cells in body:
        if len(cells) < start + width or (rows.delimiter is None and len(cells) < length):
            raise rows.error(
                line,
                f"the row has {len(cells)} cells, and others have {max(length, start + width)}. "
                "It is truncated, or needs a 0 in each empty cell.",
            )
    flat = [
        cell.strip().rstrip("%").strip()
        for _, cells in body
        for cell in cells[start : start + width]
    ]
    marks = decimal_marks([*flat, *(cell for _, cells in body for cell in cells[:start])])
    column = Column(
        Label("", ""),
        np.array(flat, TEXT),
        lambda i: f"{rows.place(body[i // width][0])}, column {start + i % width + 1}",
        frozenset(marks),
        decimal,
    )
    for index, cell in enumerate(flat):
        if cell.startswith("#"):
            raise column.error(index, "is a spreadsheet's error, not a count.")
    return _weights(column).reshape(len(body), width)


def _less_totals(
    rows: Rows,
    cells: np.ndarray,
    down: list[Bin],
    body: list[Row],
    totals: Row | None,
    after: list[str],
    start: int,
    decimal: str | None,
    notes: list[str],
) -> tuple[np.ndarray, list[Bin]]:
    """Check the cells against the totals printed beside and below them."""
    width = cells.shape[1]
    checks = []
    if totals:
        checks.append(("column", cells.sum(0), _block(rows, [totals], start, width, decimal)[0]))
    has_extra = any(not is_empty(c[start + width : start + width + 1]) for _, c in body)
    if has_extra and (not after or not after[0].strip() or _TOTAL.match(after[0])):
        checks.append(("row", cells.sum(1), _block(rows, body, start + width, 1, decimal)[:, 0]))
    elif has_extra:
        notes.append(f"Left out the columns from {after[0][:40]!r} on.")
    for kind, sums, printed in checks:
        # Totals may be in percent where the cells are counts.
        scale = printed.sum() / sums.sum() if sums.any() else 1
        scale = scale if abs(printed.sum() - 100) < 1 < abs(np.log2(scale or 1)) else 1
        apart = np.abs(scale * sums - printed)
        if apart.max() > 0.01 * printed.sum():
            index = int(apart.argmax())
            line = totals[0] if totals and kind == "column" else body[index][0]
            raise rows.error(
                line,
                f"{kind} {index + 1} of the table sums to {sums[index]:g}, and the total printed "
                f"for it is {printed[index]:g}. Correct the table, or delete what is not a total.",
            )
        notes.append(f"The {kind} totals agree with the cells, and are left out.")
    return cells, down


def _named_in(text: str) -> list[str]:
    """The variables that a piece of text mentions, in order."""
    tokens, found = words(text[:2000]), []
    for start in range(len(tokens)):
        for length in (4, 3, 2, 1):
            name = variable_named(Label("", "".join(tokens[start : start + length])))
            if name in ("hs", *PERIODS):
                found.append(name)
                break
    return list(dict.fromkeys(found))


def _period(name: str, named: list[str], given: str | None) -> str:
    if given and named and given not in named:
        raise SeaformError(f"{name} is a table of {listed(named)}, not of period={given!r}.")
    if not given and len(named) != 1:
        raise SeaformError(
            f"{name} does not say whether its period is the zero-crossing, peak or energy period. "
            'Give period="tz", "tp" or "te".'
        )
    return given or named[0]


def _steep_share(hs: np.ndarray, period: np.ndarray, cells: np.ndarray) -> float:
    too_steep = 2 * np.pi * hs[:, None] > _STEEPEST * _GRAVITY * period**2
    return cells[too_steep].sum() / cells.sum()


def _hs_runs_down(grid: _Grid, factor: float) -> bool:
    """Tell the axes apart by the waves' steepness, since "Hs/Tp" is written both ways round."""
    down, across = (
        np.array([np.mean([x for x in each if np.isfinite(x)]) for each in bins[:count]])
        for bins, count in zip((grid.down, grid.across), grid.cells.shape, strict=True)
    )
    as_is = _steep_share(factor * down, across, grid.cells)
    turned = _steep_share(factor * across, down, grid.cells.T)
    if abs(as_is - turned) > 0.3:
        return as_is < turned
    side, corner, top = (_named_in(text) for text in (grid.side, grid.corner, grid.top))
    if len(side) == 1 or len(top) == 1:
        return side == ["hs"] if len(side) == 1 else top != ["hs"]
    if corner:
        return corner[0] == "hs"
    raise SeaformError(
        f'{grid.name} does not say which axis is Hs. Give rows="hs" or rows="period".'
    )


def _from_grid(
    grid: _Grid,
    period: str | None,
    rows: str | None,
    labels: Mapping[str, str | None],
    unit: str | None,
) -> tuple[dict[str, np.ndarray], np.ndarray, list[str]]:
    if not grid.cells.any():
        raise SeaformError(f"{grid.name}: every cell is empty or zero.")
    near = f"{grid.corner} {grid.side} {grid.top}"
    named = [[n for n in _named_in(text) if n in PERIODS] for text in (near, grid.title)]
    period = _period(grid.name, named[0] or named[1], period or (rows if rows in PERIODS else None))
    if unit is None:
        found = re.search(r"(?<![a-z])(ft|feet|cm|m)(?![a-z0-9])", tidy(near).lower())
        found = found or re.search(
            r"(?:hs|hm0|height)\W+(?:in )?(ft|feet|cm)\b", grid.title.lower()
        )
        unit = found[1] if found else "m"
    factor = LENGTH[spelling(unit)]
    is_down = rows == "hs" if rows else _hs_runs_down(grid, factor)
    cells = grid.cells if is_down else grid.cells.T
    hinted = re.findall(r"(upper|lower)[ _](?:edge|limit|bound)", f"{near} {grid.title}".lower())
    axes, notes = {}, [*grid.notes]
    for name, bins, count, way in (
        ("hs", grid.down if is_down else grid.across, cells.shape[0], is_down),
        (period, grid.across if is_down else grid.down, cells.shape[1], not is_down),
    ):
        kind = labels.get(name, None if name == "hs" else labels.get("period"))
        try:
            if hinted and not kind and bins[1].low == bins[1].high and len(bins) == count:
                raise ValueError(
                    f'may be {hinted[0]} edges, as the file has it. Give labels="{hinted[0]}", or '
                    'labels={"hs": ..., "period": ...} if the axes differ'
                )
            axes[name], meaning = centres(bins, count, kind)
        except (ValueError, IndexError) as problem:
            raise SeaformError(f"{grid.name}: the labels of {name} {problem}.") from None
        notes.append(f"{name} runs {'down' if way else 'across'}, labelled by {meaning}.")
    axes["hs"] = factor * axes["hs"]
    if factor != 1:
        notes.append(f"hs is converted from {unit} to m.")
    if axes["hs"][cells.any(axis=1)].max() > 40:
        raise SeaformError(f'{grid.name}: Hs passes 40 m. If it is not in metres, give unit="cm".')
    order = [axis.argsort() for axis in axes.values()]
    return {n: np.sort(axis) for n, axis in axes.items()}, cells[np.ix_(*order)], notes
