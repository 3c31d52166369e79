"""Finds the table in a sheet by its structure: rows whose cells are of the same kinds.

A spread of rows shows what kind each column holds. The body runs from the first row of those
kinds to the last, and the header is the nearest row above it that has words in their place.
"""

import itertools
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.records.cells import unit_names, words
from scenarios.records.cells.kinds import Kind, kind_of
from scenarios.records.cells.numbers import matches
from scenarios.records.files.delimited import aligned_cells
from scenarios.records.files.sheet import Sheet
from scenarios.records.layout.frame import Column, Frame, Line

_VALUES = (Kind.NUMBER, Kind.DATE, Kind.TIME, Kind.MONTH)
_COMMENT = re.compile(r"(?:#(?!N/A|[A-Z/0]+[!?])|//|%|!)[#/%! ]*")
_RULER = re.compile(r"\d+[sdn]|[-=_:+]*|[(\[]-?[)\]]")  # such as a row of widths or of dashes
_LONGEST_PREAMBLE = 5000  # rows, and the same for footnotes


class NoTableError(InputError):
    def __init__(self, source: str) -> None:
        super().__init__(
            f"{source} holds no table: no rows of dates or numbers were found. "
            "Check that the export is complete and has at least two columns."
        )


class _Pattern:
    """The kinds that the rows of the body have in common."""

    def __init__(self, sheet: Sheet, dated: bool) -> None:
        count = len(sheet)
        picks = np.unique([*np.linspace(0, count - 1, 200), *range(min(count, 40))]).astype(int)
        rows = [row for row in map(sheet.row, np.unique(picks).tolist()) if not _is_comment(row)]
        rows = [row for row in rows if any(kind_of(cell) in _VALUES for cell in row)]
        if len(rows) > 100:
            rows = rows[30:]  # those at the top may be a preamble
        self.kinds: list[Kind] = []
        self.anchor: int | None = None  # the column of dates, which marks the rows of a record
        most = len(rows) / 2
        columns = list(itertools.zip_longest(*rows, fillvalue=""))
        for index, cells in enumerate(columns):
            tally = Counter(map(kind_of, cells))
            del tally[Kind.BLANK]
            self.kinds.append(
                max(tally, key=lambda k: (tally[k], k in _VALUES), default=Kind.BLANK)
            )
            if dated and tally[Kind.DATE] > most:
                self.kinds[index], self.anchor, most = Kind.DATE, index, tally[Kind.DATE]
        if dated and self.anchor is None:
            for index, cells in enumerate(columns):
                named = [cell for cell in cells if kind_of(cell) is Kind.TEXT]
                if self.kinds[index] is Kind.TEXT and len(set(named)) > 1:
                    months = words.month_numbers(named)
                    if sum(cell in months for cell in named) > 0.6 * len(named):
                        self.kinds[index] = Kind.MONTH
        self.valued = [index for index, kind in enumerate(self.kinds) if kind in _VALUES]
        self.dated = dated

    def compare(self, row: list[str]) -> tuple[list[int], list[int]]:
        """The columns in which a row fits the pattern, and those in which it has something else."""
        fits, misfits = [], []
        for index in self.valued:
            cell = row[index] if index < len(row) else ""
            if self.kinds[index] is Kind.MONTH and words.is_month(cell):
                fits.append(index)
            elif (kind := kind_of(cell)) is not Kind.BLANK:
                (fits if kind is self.kinds[index] else misfits).append(index)
        return fits, misfits

    def is_data(self, row: list[str]) -> bool:
        if _is_comment(row):
            return False
        fits, misfits = self.compare(row)
        if self.anchor is not None:
            return self.anchor in fits
        if not fits or any(words.role(row[index]) for index in misfits) or _counts_up(row):
            return False
        if len(fits) == 1 and not misfits and len(self.valued) > 2 and sum(map(bool, row)) == 1:
            return self.kinds[fits[0]] is Kind.MONTH  # a lone number is a title, such as a year
        return len(fits) > len(misfits) or (len(fits) == len(misfits) and fits[0] < misfits[0])

    def is_header(self, row: list[str]) -> bool:
        if any(kind_of(cell) is Kind.DATE for cell in row) or row[0].endswith(":"):
            return False
        fits, misfits = self.compare(row)
        named = len(fits) + len(misfits)
        if named < len(self.valued) / 2 or (
            sum(map(bool, row)) < 2 and row[0] and len(self.kinds) > 1
        ):
            return False
        if self.anchor is not None or not fits or _counts_up(row):
            return named > 0
        return len(misfits) > len(fits) or any(words.role(row[index]) for index in misfits)

    def is_unit_row(self, row: list[str]) -> bool:
        """Whether a row holds units, or rules, where the body holds numbers."""
        if all(_RULER.fullmatch(cell) for cell in row):
            return True
        cells = [c for c, kind in zip(row, self.kinds, strict=False) if kind is Kind.NUMBER and c]
        stated = [
            c for c in cells if unit_names.as_unit(c) and c.lower() not in ("year", "month", "day")
        ]
        filler = [c for c in cells if _RULER.fullmatch(c) or re.fullmatch(r"[(\[].*[)\]]", c)]
        return bool(stated or filler) and len({*stated, *filler}) >= len(set(cells)) / 2


def find_frame(sheet: Sheet, dated: bool) -> Frame:
    """The table of a sheet. In a `dated` one, a row with a date is a row of the table."""
    if not len(sheet):
        raise NoTableError(sheet.source)
    pattern = _Pattern(sheet, dated)
    if dated and not pattern.valued:
        raise NoTableError(sheet.source)
    first = _first_row(sheet, pattern)
    last = _last_row(sheet, pattern, first)
    preamble = tuple(Line(int(sheet.lines[n]), sheet.row(n)) for n in range(first))
    header, labels, first = _header(sheet, pattern, first)
    rows = np.arange(first, last + 1)
    comments = matches(sheet.column(0, rows), r"(?:#|//).*")
    comments[comments] = [_is_comment(sheet.row(n)) for n in rows[comments].tolist()]
    left_out = [n for n in rows[comments].tolist() if not dated or pattern.compare(sheet.row(n))[0]]
    left_out += [
        n for n in range(last + 1, len(sheet)) if not dated or _has_numbers(sheet, pattern, n)
    ]
    notes = (
        [left_out_note([Line(int(sheet.lines[n]), sheet.row(n)) for n in left_out])]
        if left_out
        else []
    )
    rows = rows[~comments]
    if sheet.separator == " " and np.ptp(sheet.widths[rows]):
        sheet, pattern, rows = _realigned(sheet, pattern, rows)
    width = max(len(header), int(sheet.widths[rows].max()))
    kinds = pattern.kinds + [Kind.BLANK] * width
    header = _fitted(header, sheet, rows, kinds, notes)
    columns = tuple(
        Column(_at(header, n), kinds[n], tuple(filter(None, (_at(row, n) for row in labels))))
        for n in range(width)
    )
    return Frame(
        sheet.source,
        columns,
        sheet.lines[rows],
        lambda index: sheet.column(index, rows),
        preamble[:first],
        tuple(notes),
        sheet.separator,
        "line" if sheet.separator else "row",
    )


def left_out_note(lines: list[Line]) -> str:
    shown = "; ".join(f"line {line.number}, {line.text[:40]!r}" for line in lines[:3])
    more = f"; and {len(lines) - 3:,} more" if len(lines) > 3 else ""
    return f"Left out, as not part of the table: {shown}{more}."


def _at(row: list[str], index: int) -> str:
    return " ".join(row[index].split()) if index < len(row) else ""


def _is_comment(row: list[str]) -> bool:
    return bool(_COMMENT.match(row[0])) and not re.match(r"#\d", row[0])


def _counts_up(row: list[str]) -> bool:
    """Whether a row numbers the columns of a grid: 1 to 12 or more, or a run of years."""
    numbers = [int(cell) for cell in row if cell.isdecimal() and len(cell) < 5]
    if len(numbers) < 3 or any(
        kind_of(cell) is Kind.NUMBER and not cell.isdecimal() for cell in row
    ):
        return False
    in_turn = sorted(numbers) == list(range(min(numbers), min(numbers) + len(numbers)))
    return in_turn and (min(numbers) > 1700 or (min(numbers) == 1 and len(numbers) >= 12))


def _has_numbers(sheet: Sheet, pattern: _Pattern, index: int) -> bool:
    return bool(pattern.compare(sheet.row(index))[0])


def _first_row(sheet: Sheet, pattern: _Pattern) -> int:
    """The first row of the body. A few rows like it above a header belong to the preamble."""
    if not pattern.valued:  # a table of words alone starts below its first full row
        filled = [sum(map(bool, sheet.row(n))) for n in range(min(len(sheet), 200))]
        full = [n for n, count in enumerate(filled) if count > max(filled) * 0.6]
        full = [n for n in full if not _is_comment(sheet.row(n))]
        if len(full) < 2:
            raise NoTableError(sheet.source)
        return full[0] + 1
    run: list[int] = []
    seen: list[list[str]] = []
    headed = False
    for index in range(min(len(sheet), _LONGEST_PREAMBLE)):
        row = sheet.row(index)
        if pattern.is_data(row):
            run = [index] if headed else [*run, index]
            headed = False
            if len(run) > 3:
                break
        elif row not in seen:
            seen.append(row)
            fits, misfits = pattern.compare(row)
            opens = len(misfits) == len(pattern.valued) or words.role(row[0]) not in (
                None,
                "summary",
            )
            headed |= opens and not fits and not _is_comment(row) and pattern.is_header(row)
    if not run:
        raise NoTableError(sheet.source)
    return run[0]


def _last_row(sheet: Sheet, pattern: _Pattern, first: int) -> int:
    for index in range(len(sheet) - 1, first, -1):
        row = sheet.row(index)
        if pattern.dated:
            if pattern.is_data(row):
                return index
        elif not _is_comment(row) and words.fold(next(filter(None, row))) not in ("total", "sum"):
            set_apart = any(np.diff(sheet.lines[max(first, index - 5) : index + 1]) > 1)
            footnote = set_apart or re.match(r"[*^(]|\w+:", row[0]) or sheet.separator == " "
            if pattern.is_data(row) or (sum(map(bool, row)) > 1 and not footnote):
                return index
            if not footnote and len(row[0].split()) < 4:
                return index
    return first


def _heading_cells(sheet: Sheet, index: int, width: int) -> list[str]:
    """A row above the body, without a comment's mark and with "Flow (m3/s)" as one cell."""
    row = sheet.row(index)
    if sheet.separator != " ":
        return [_COMMENT.sub("", row[0], count=1) if _is_comment(row) else row[0], *row[1:]]
    line = sheet.text[index].as_py().strip().lstrip("#/%! ")
    ways = [
        re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[].*?[)\]])?', line),
        re.findall(r"[(\[].*?[)\]]|\S+", line),
        re.split(r"\s{2,}|\t|[,;] ?", line),
    ]
    best = min(ways, key=lambda cells: (abs(len(cells) - width), not line.startswith(("(", "["))))
    if line.startswith(("(", "[")):
        best = ways[1]
    return [cell.strip('"') for cell in best] or [""]


def _header(sheet: Sheet, pattern: _Pattern, first: int) -> tuple[list[str], list[list[str]], int]:
    """The headings, the other rows of the header, and the first row below them."""
    if not pattern.valued:
        return sheet.row(first - 1), [], first
    width = len(pattern.kinds)
    above = {n: _heading_cells(sheet, n, width) for n in range(first - 1, max(first - 12, -1), -1)}
    unit_rows: list[int] = []
    heading = None
    for index, row in above.items():
        if sheet.separator == " " and not width - 2 <= len(row) <= width + 1:
            if index < first - 2:
                break
        elif pattern.is_unit_row(row):
            unit_rows.append(index)
        elif pattern.is_header(row):
            heading = index
            break
        elif pattern.dated and not _has_numbers(sheet, pattern, index) and index < first - 2:
            break
    worded = [n for n in unit_rows if not all(map(_RULER.fullmatch, above[n]))]
    # "Date, cfs" is a header in its own right, unless the row right above it is one.
    if worded and (heading is None or sheet.lines[heading] < sheet.lines[unit_rows[-1]] - 1):
        heading = worded.pop()
    if heading is None:
        return [], [], first
    labels = [above[n] for n in worded if sheet.separator != " " or len(above[n]) == width]
    for index in range(heading - 1, min(above) - 1, -1):
        row = above[index]
        touching = sheet.lines[index] == sheet.lines[index + 1] - 1 and sheet.separator != " "
        if not touching or not any(row[1:]) or len(row) < width or _is_comment(sheet.row(index)):
            break
        if (
            pattern.is_header(row)
            and not _counts_up(above[heading])
            and _names_more(row, above[heading])
        ):
            labels.insert(0, above[heading])
            heading = index
        else:
            spread = list(itertools.accumulate(row, lambda left, cell: cell or left))
            labels.insert(
                0,
                [
                    s if c or not unit_names.as_unit(s) else ""
                    for c, s in zip(row, spread, strict=True)
                ],
            )
    below = [
        n
        for n in range(max([heading, *unit_rows]) + 1, first)
        if not _is_comment(sheet.row(n))
        and not pattern.is_header(above[n])
        and (_has_numbers(sheet, pattern, n) or not pattern.dated)
    ]
    return above[heading], labels, min(below, default=first)


def _names_more(upper: list[str], lower: list[str]) -> bool:
    """Whether the upper of two rows names the dates, while the lower one does not."""

    def names_dates(row: list[str]) -> bool:
        return any(words.role(cell) in ("date", "year") for cell in row)

    return names_dates(upper) and not names_dates(lower) and all(upper[: len(lower)])


def _realigned(
    sheet: Sheet, pattern: _Pattern, rows: NDArray[np.int64]
) -> tuple[Sheet, _Pattern, NDArray[np.int64]]:
    """Where white space separates cells, a blank one shows only by the alignment of the rest."""
    heads = sheet.column(0, rows)
    is_row = (
        matches(heads, r".*\d.*") if pattern.kinds[0] in _VALUES[:2] else np.ones(len(rows), bool)
    )
    widths = sheet.widths[rows][is_row]
    numbers = [n for n, kind in enumerate(pattern.kinds) if kind is Kind.NUMBER]
    if not len(widths) or not numbers or widths.min() > numbers[-1]:
        return sheet, pattern, rows  # only flags and remarks come and go
    cells = aligned_cells(sheet.text.take(rows[is_row]).to_pylist())
    if any(" " in cell for row in cells for cell in row[: numbers[-1] + 1]):
        if widths.min() == numbers[-1] and pattern.anchor is not None and len(numbers) == 1:
            return sheet, pattern, rows  # the one value is there or it is not
        short = rows[is_row][widths.argmin()]
        raise InputError(
            f"{sheet.source}, line {sheet.lines[short]} has {widths.min()} cells where others "
            f"have {widths.max()}, and the columns do not line up. Mark missing values with NA."
        )
    redone = iter(cells)
    body = [
        next(redone) if fits else sheet.row(n)
        for n, fits in zip(rows.tolist(), is_row, strict=True)
    ]
    sheet = replace(sheet, rows=pa.array(body, pa.list_(pa.string())), lines=sheet.lines[rows])
    return sheet, _Pattern(sheet, pattern.dated), np.arange(len(rows))


def _fitted(
    header: list[str], sheet: Sheet, rows: NDArray[np.int64], kinds: list[Kind], notes: list[str]
) -> list[str]:
    """The headings over their own columns, where there are fewer of them than there are cells."""
    if not header or not sheet.separator:
        return header
    size = len(header)
    if sheet.separator == " " and size > sheet.widths[rows].max() + 1:
        return []
    numbers = matches(sheet.column(size, rows), r"[-+]?[\d.]+")
    if sheet.separator == " " and Kind.TIME in kinds and size < sheet.widths[rows].max():
        at = kinds.index(Kind.TIME)
        return [*header[:at], "", *header[at:]]
    if not numbers.any():
        return header
    unnamed_first = (
        words.role(header[0]) in (None, "value") and (sheet.widths[rows] == size + 1).all()
    )
    halves = sheet.separator == "," and matches(sheet.column(size, rows), r"\d+").all()
    if unnamed_first and not halves:
        notes.append("The header is one name short, so the first column is taken as unnamed.")
        return ["", *header]
    if sheet.separator == " ":
        return []
    line = sheet.lines[rows[numbers.argmax()]]
    raise InputError(
        f"{sheet.source}, line {line} has more numbers than the header has names. If a number "
        "holds the separator, as 1,5 or 1,234 does, put it in quotes; otherwise complete the header."
    )
