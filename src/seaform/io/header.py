"""Finding the header among a file's rows, and loading the columns below it."""

import csv
import itertools
import re
import statistics
from array import array
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from seaform.errors import SeaformError
from seaform.io.cells import TEXT, Column, Table, check_decimal, decimal_marks, is_blank
from seaform.io.rows import Row, Rows, is_comment, is_empty, is_value, uncommented
from seaform.io.source import check_rows
from seaform.io.units import Label, is_unit, key

_SUMMARY = re.compile(r"\s*(grand |sub)?(totals?|sum|mean|average|max|min)\W*", re.I)
_BATCH_CELLS = 2**12


def find_table(
    rows: Rows,
    decimal: str | None = None,
    *,
    numeric_names: bool = False,
    mend: Callable[[list[str]], list[str]] | None = None,
) -> Table:
    """The table in `rows`, past any title, comments and row of units.

    Args:
        decimal: The decimal mark, where the numbers do not show it.
        numeric_names: Whether columns after the first may be named by numbers.
        mend: Brings a row of another length to the header's, where the format allows that.
    """
    check_decimal(decimal)
    start, width = _first_data(rows, numeric_names)
    above = rows.head[:start]
    names, units, groups = _header(rows, above, width)
    labels = [Label.parse(*pair) for pair in itertools.zip_longest(names, units, fillvalue="")]
    sample = [cells for _, cells in rows.head[start : start + 50] if not is_comment(cells)]
    marks = frozenset(decimal_marks(cell for cells in sample for cell in cells[:50]))
    repeats = {key("".join(cells)) for _, cells in above}
    notes: list[str] = []

    def load(indices: Sequence[int]) -> list[Column]:
        body = _body(rows, rows.head[start][0], labels, repeats, mend, notes)
        lines, cells = _gather(rows, body, indices, len(labels))
        return [
            Column(labels[i], column, lambda row: rows.place(lines[row]), marks, decimal)
            for i, column in zip(indices, cells, strict=True)
        ]

    return Table(rows.name, labels, load, notes, sample, groups)


def _first_data(rows: Rows, numeric_names: bool) -> tuple[int, int]:
    """Where in the head the data start, and how many cells their rows have."""
    numeric = (c for _, c in reversed(rows.head) if not is_comment(c) and any(map(is_value, c)))
    typical = list(itertools.islice(numeric, 40))
    if not typical:
        raise SeaformError(f"{rows.name} has no rows of numbers.")
    typical = typical[: len(typical) // 2 + 1]
    width = statistics.mode(map(len, typical[1:] + typical[:1]))
    typical = [cells for cells in typical if len(cells) == width]
    valued = [i for i in range(width) if 2 * sum(is_value(c[i]) for c in typical) >= len(typical)]

    def tally(cells: list[str]) -> tuple[int, int]:
        filled = [cells[i] for i in valued if i < len(cells) and not is_blank(cells[i])]
        values = sum(map(is_value, filled))
        return values, len(filled) - values

    def is_clean(cells: list[str]) -> bool:
        values, text = tally(cells)
        return not text and values >= max(min(2, len(valued)), 1)

    def is_damaged(cells: list[str]) -> bool:
        """Whether this is data all the same, whose fault must be reported, not skipped."""
        values, text = tally(cells)
        if numeric_names and not re.search(r"\d", cells[0]) and cells[0].strip():
            return False
        return values >= max(text, 1)

    data = [(i, cells) for i, (_, cells) in enumerate(rows.head) if not is_comment(cells)]
    first = next((n for n, (_, cells) in enumerate(data) if is_clean(cells)), None)
    if first is None:
        first = next(n for n, (_, cells) in enumerate(data) if cells is typical[-1])
    while first and is_damaged(data[first - 1][1]):
        first -= 1
    return data[first][0], width


def _header(rows: Rows, above: list[Row], width: int) -> tuple[list[str], list[str], list[str]]:
    """The names, units and group names over the data; the names are empty if there are none."""
    plain = [row for row in above[-3:] if not is_comment(row[1])]
    for candidates in (plain, above[-6:]):
        found = []
        for _, cells in reversed(candidates):
            if re.search(r"[^\W_]|\(-\)", "".join(cells)):  # not a rule, nor a bare mark
                names = _names(rows, cells, width)
                if names is not None:
                    found.append(names)
        units = found.pop(0) if len(found) > 1 and _is_units(found[0]) else []
        if found:
            carried = itertools.accumulate(found[1] if found[1:] else [], lambda a, b: b or a)
            return found[0], units[: len(found[0])], list(carried)
    return [""] * width, [], []


def _names(rows: Rows, cells: list[str], width: int) -> list[str] | None:
    """A row as one name for each column, or None if it is some other text."""
    if rows.delimiter is not None and not is_comment(cells):
        names = [cell.strip() for cell in cells]
        return names if sum(map(bool, names)) > 1 or len(names) == width else None
    if rows.delimiter == "":
        return [uncommented(cells[0]).strip(), *cells[1:]]
    text = uncommented(" ".join(cells)).strip()
    splits = [
        next(csv.reader([text[:100_000]], delimiter=rows.delimiter or "\t")),
        re.split(r"\s{2,}|\t", text),
        re.findall(r'"[^"]*"|[(\[][^)\]]*[)\]]|\S+', text),
        re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", text),
        re.findall(r"[^\s(\[][^(\[]*[(\[][^)\]]*[)\]]", text),
        text.split(","),
    ]
    for names in splits:
        if len(names) == width:
            return [name.strip(' "') for name in names]
    # NDBC added columns part-way through some years, so its header may not fit the first rows.
    return splits[2] if abs(len(splits[2]) - width) == 1 and _starts_ndbc(splits[2]) else None


def _starts_ndbc(names: list[str]) -> bool:
    return [key(name) for name in names[:2]] in (["yy", "mm"], ["yyyy", "mm"], ["yr", "mo"])


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    units = sum(cell[0] in "([" or is_unit(cell) for cell in filled)
    return 2 * units >= len(filled) or key("".join(cells[:2])) == "yrmo"


def _body(
    rows: Rows,
    first: int,
    labels: list[Label],
    repeats: set[str],
    mend: Callable[[list[str]], list[str]] | None,
    notes: list[str],
) -> Iterator[Row]:
    """The rows of data, each with a cell for every label."""
    width = len(labels)
    named = max((i + 1 for i, label in enumerate(labels) if label.text), default=width)
    body = rows.starting_at(first)
    held, before = next(body), []
    for row in itertools.chain(body, [None]):
        if row is not None and not (row[1] and row[1][0][:1].isdigit()):
            if is_empty(row[1]) or is_comment(row[1]):
                continue
            if row[1][0].lstrip()[:1].isalpha() and key("".join(row[1])) in repeats:
                continue
        (line, cells), held = held, row or held
        if row is None and _is_summary(cells) and not _is_summary(before):
            notes.append(f"Left out the summary in line {line}.")
            return
        if len(cells) != width:
            cells = mend(cells) if mend else cells
            if len(cells) < named or not is_empty(cells[width:]):
                raise rows.error(line, _misfit(len(cells), named, rows.delimiter))
            cells = [*cells, *[""] * width][:width]
        yield line, cells
        before = cells


def _is_summary(cells: list[str]) -> bool:
    return any(_SUMMARY.fullmatch(cell) for cell in cells)


def _misfit(found: int, width: int, delimiter: str | None) -> str:
    if found > width and delimiter == ",":
        cause = "If its numbers have decimal commas, save it with semicolons between the cells."
    else:
        cause = "The file is truncated or corrupt there, or the line is a remark that needs a #."
    return f"the row has {found} cells where the table has {width}. {cause}"


def _gather(
    rows: Rows, body: Iterator[Row], indices: Sequence[int], width: int
) -> tuple[Sequence[int], list[np.ndarray]]:
    """Line numbers and the chosen columns, in small batches so that few Python objects live."""
    lines = array("q")
    parts: list[list[np.ndarray]] = [[] for _ in indices]
    while batch := list(itertools.islice(body, max(_BATCH_CELLS // width, 256))):
        numbers, cells = zip(*batch, strict=True)
        lines.extend(numbers)
        check_rows(rows.name, len(lines))
        columns = list(zip(*cells, strict=True))
        for part, index in zip(parts, indices, strict=True):
            part.append(np.array(columns[index], TEXT))
    if not lines:
        raise SeaformError(f"{rows.name} has no rows of numbers.")
    return lines, [np.concatenate(parts.pop(0)) for _ in indices]
