"""Reads one series of a file as a record."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from scenarios import units
from scenarios.errors import InputError, suggest
from scenarios.records import clock, periods
from scenarios.records.cells import numbers, words
from scenarios.records.cells.dates import Integers
from scenarios.records.files.opening import open_tables
from scenarios.records.layout import selection
from scenarios.records.layout.axis import Axis, NoDatesError, find_axis
from scenarios.records.layout.frame import Frame, Line, left_out_note
from scenarios.records.layout.stated_unit import record_unit
from scenarios.records.periods import Floats, Moment, Times, iso
from scenarios.records.record import Record

DUPLICATE_RULES = ("first", "last", "mean")


def read_record(
    path: str | os.PathLike[str],
    *,
    column: str | int | None = None,
    unit: str | None = None,
    missing: Sequence[str | float] = (),
    fill: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    where: Mapping[str, str] | None = None,
    duplicates: str | None = None,
    sheet: str | None = None,
    date_column: str | int | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Record:
    """Read a time series from a text file, a workbook, Parquet, or the folder of a saved run.

    The layout is found from the file. Where it can be read in two ways, `InputError` names the
    option that settles it. Reading another column of the same file does not parse it again.

    Args:
        column: The column of values, by name or by number from 1.
        unit: Needed for any computation if the file states none; overrules one that it states.
        missing: Markers of a missing value, besides words, blanks and such as -999.
        fill: A rule of `Record.filled` for the gaps.
        start, end: The first and last year, month or day to keep, as in `Record.between`.
        where: Keeps the rows that have these cells, as in ``{"station": "123"}``.
        duplicates: "first", "last" or "mean", where one date has different values.
        sheet: The sheet of a workbook.
        date_column: The column of dates, by name or by number from 1.
        date_order: "dmy", "mdy" or "ymd".
        timezone: The zone of local times that do not state their offset, as "Europe/Belgrade".
        decimal: "point" or "comma".
        encoding: Of a text file, as "cp1250".
    """
    if duplicates not in (None, *DUPLICATE_RULES):
        hint = suggest(str(duplicates), DUPLICATE_RULES)
        raise InputError(f"{duplicates!r} is not a rule for duplicates. {hint}")
    markers = [
        str(m).strip() for m in ([missing] if isinstance(missing, str | int | float) else missing)
    ]
    opened = open_tables(path, dated=True, sheet=sheet, encoding=encoding)
    frame = selection.rows_where(_only_sheet(opened.frames, column, path), where or {})
    axis = find_axis(frame, column, date_column, date_order)
    indices, name, alone = _value_columns(frame, axis, column, opened.is_run)
    notes = [*frame.notes, *axis.notes]
    stamps, values, rows = _dated_values(frame, axis, indices, decimal, markers, notes)
    stamps, values, rows = _in_order(stamps, values, rows, axis, timezone, frame.source, notes)
    stamps, values = _distinct(
        stamps, values, rows, frame, (*axis.keys, *indices), duplicates, notes
    )
    found = periods.find_periods(stamps, frame.source)
    spread = np.full(len(found.edges) - 1, np.nan)
    spread[found.places] = values
    if absent := len(spread) - len(values):
        notes.append(f"Absent dates, which count as missing: {absent:,}.")
    notes += filter(None, [found.note, *selection.mixed_stations(frame)])
    unit = _unit(frame, indices, alone, unit, notes)
    record = Record(found.edges, spread, unit, found.step, frame.source, name, opened.sha256)
    record = replace(record, notes=tuple(notes))
    return record.between(start, end) if fill is None else record.filled(fill, start=start, end=end)


def _only_sheet(frames: dict[str, Frame], column: str | int | None, path: object) -> Frame:
    """The one sheet that has the column or, failing that, dates and numbers."""

    def is_record(frame: Frame) -> bool:
        try:
            return bool(selection.value_columns(frame, find_axis(frame, None, None, None).keys))
        except InputError as error:
            return not isinstance(error, NoDatesError)

    if len(frames) > 1 and isinstance(column, str):
        frames = {name: frame for name, frame in frames.items() if frame.matching(column)} or frames
    if len(frames) > 1:
        frames = {name: frame for name, frame in frames.items() if is_record(frame)}
    if not frames:
        raise NoDatesError(str(path))
    if len(frames) > 1:
        raise InputError(
            f"{path} has a record on several sheets: {', '.join(map(repr, frames))}. "
            "Choose one with --sheet."
        )
    return next(iter(frames.values()))


def _value_columns(
    frame: Frame, axis: Axis, column: str | int | None, is_run: bool
) -> tuple[tuple[int, ...], str, bool]:
    """The columns to read, their name, and whether no other column holds values."""
    if axis.grid:
        return axis.grid.columns, axis.grid.name or f"one for each {axis.grid.across}", True
    candidates = selection.value_columns(frame, axis.keys)
    index = (
        selection.only_column(frame, candidates, is_run) if column is None else frame.find(column)
    )
    if index in axis.keys:
        raise InputError(
            f"{frame.source}: column {frame.name(index)!r} holds the dates. Give --column the "
            f"column of values: {', '.join(map(frame.name, candidates))}."
        )
    return (index,), frame.name(index), candidates == [index]


def _dated_values(
    frame: Frame,
    axis: Axis,
    indices: tuple[int, ...],
    decimal: str | None,
    markers: list[str],
    notes: list[str],
) -> tuple[Times, Floats, Integers]:
    """The date, the number and the row of every cell that belongs to the series."""
    if not axis.dated.all():
        notes += _undated_rows(frame.only(~axis.dated), axis, indices)
        frame = frame.only(axis.dated)
    cells, (values, unreadable, said) = frame.numbers(indices, decimal, markers)
    if unreadable.any():
        at = int(unreadable.argmax())
        raise InputError(
            f"{frame.place(at % len(frame), indices[at // len(frame)])}: "
            f"{str(cells[at])[:60]!r} is not a number. Correct it (a negative one is written -5) "
            "or, if it marks a missing value, name it with --missing."
        )
    notes += said + numbers.drop_markers(values, cells, markers)
    if np.isnan(values).all():
        raise InputError(
            f"{frame.source}, column {frame.name(indices[0])!r} holds no numbers. "
            "Choose another with --column."
        )
    stamps = axis.stamps[:, axis.dated].ravel()
    # A grid has cells for days that do not exist; they may be blank or padded with zeros.
    impossible = np.isnat(stamps) & (np.nan_to_num(values) != 0 if axis.grid else ~np.isnan(values))
    if impossible.any():
        at = int(impossible.argmax())
        raise InputError(
            f"{frame.place(at % len(frame), indices[at // len(frame)])}: {str(cells[at])!r} stands "
            "on a date that does not exist. Correct the date, or name the marker with --missing."
        )
    kept = ~np.isnat(stamps)
    if axis.grid:
        numbered = stamps[kept & ~np.isnan(values)]
        kept &= (stamps >= numbered.min()) & (stamps <= numbered.max())
    rows = np.tile(np.flatnonzero(axis.dated), len(indices))
    return stamps[kept], values[kept], rows[kept]


def _undated_rows(undated: Frame, axis: Axis, indices: tuple[int, ...]) -> list[str]:
    """Refuse rows within the table that have a value but no date, unless they are totals."""
    columns = [undated.text(index).to_pylist() for index in range(len(undated.columns))]
    above = {tuple(filter(None, line.cells)) for line in undated.preamble}
    left_out = []
    for row, cells in enumerate(zip(*columns, strict=True)):
        label = " ".join(cells[index] for index in axis.keys).strip()
        content = [cells[index] for index in indices if cells[index]]
        if tuple(filter(None, cells)) in above or not (content or any(map(str.isdigit, label))):
            continue
        numbered = any(numbers.NUMBER.fullmatch(cell) for cell in content)
        is_total = any(words.role(cell) == "summary" for cell in cells[: max(axis.keys) + 1])
        if numbered and not is_total and not (axis.grid and len(content) < 3):
            raise InputError(
                f"{undated.place(row)}: {label[:60]!r} is not a date, but the row has a value. "
                "Correct the date or delete the row."
            )
        if not numbered and any(words.role(cells[n]) in ("date", "year") for n in axis.keys):
            raise InputError(
                f"{undated.place(row)}: a second table with other headings starts here. "
                "Put each table in a file of its own, or choose rows with --where."
            )
        left_out.append(Line(int(undated.lines[row]), list(cells)))
    return left_out_note(left_out)


def _in_order(
    stamps: Times,
    values: Floats,
    rows: Integers,
    axis: Axis,
    timezone: str | None,
    source: str,
    notes: list[str],
) -> tuple[Times, Floats, Integers]:
    """Oldest first, on a clock without daylight saving."""
    if not axis.grid:
        spans = np.diff(stamps).astype(np.int64)
        if (spans < 0).sum() > (spans > 0).sum():
            stamps, values, rows = stamps[::-1], values[::-1], rows[::-1]
        if axis.offsets is not None:
            stamps, said = clock.without_offsets(stamps, axis.offsets[rows])
        elif timezone:
            stamps, said = clock.in_zone(stamps, timezone, source)
        else:
            stamps, said = clock.without_summer_time(stamps)
        notes += said
        if (back := stamps[1:] < stamps[:-1]).any():
            notes.append(
                f"The rows are not in order of date (first at {iso(stamps[1:][back][0])})."
            )
    order = np.lexsort((rows, stamps)) if (stamps[1:] <= stamps[:-1]).any() else slice(None)
    return stamps[order], values[order], rows[order]


def _distinct(
    stamps: Times,
    values: Floats,
    rows: Integers,
    frame: Frame,
    used: tuple[int, ...],
    rule: str | None,
    notes: list[str],
) -> tuple[Times, Floats]:
    """One value for each date. Different values on one date need a rule."""
    again = np.append(False, stamps[1:] == stamps[:-1])
    if not again.any():
        return stamps, values
    groups = pd.Series(values).groupby(np.cumsum(~again))
    differing = (groups.transform("max") > groups.transform("min")).to_numpy()
    if differing.any() and rule is None:
        group = np.flatnonzero((stamps == stamps[differing][0]) & ~np.isnan(values))
        one, other = group[0], group[values[group] != values[group[0]]][0]
        condition = selection.telling_apart(frame, (int(rows[one]), int(rows[other])), used)
        remedies = [
            f"choose rows with {condition}" if condition else "",
            "give --timezone if the clock changed"
            if " " in iso(stamps[one]).replace("T", " ")
            else "",
            f"give --duplicates {'|'.join(DUPLICATE_RULES)}",
        ]
        raise InputError(
            f"{frame.source}: {iso(stamps[one])} has the value {values[one]:g} on {frame.row_word} "
            f"{frame.lines[rows[one]]} and {values[other]:g} on {frame.row_word} "
            f"{frame.lines[rows[other]]} ({again.sum():,} rows repeat a date). Correct the file, "
            f"or {', or '.join(filter(None, remedies))}."
        )
    how = f"the {rule} value is used" if differing.any() else "their values agree"
    notes.append(f"Duplicate dates: {again.sum():,}, first {iso(stamps[again][0])}; {how}.")
    return stamps[~again], groups.agg(rule or "first").to_numpy(np.float64)


def _unit(
    frame: Frame, indices: tuple[int, ...], alone: bool, given: str | None, notes: list[str]
) -> str | None:
    stated, said = record_unit(frame, indices, alone)
    if given is None:
        notes += said
        return stated
    try:
        units.measures(given, given)
    except InputError as error:
        raise InputError(f"The unit given for {frame.source}: {error}") from None
    if stated and not (
        units.measures(given, stated) and np.isclose(units.convert(3.0, given, stated), 3)
    ):
        notes.append(f"The file states the unit {stated}, but {given} is used, as asked.")
    return given
