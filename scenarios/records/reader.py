"""Reads one column of a file as a record."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from scenarios.errors import InputError
from scenarios.records.periods import Moment
from scenarios.records.record import Record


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
    """Read a time series from a plain CSV file whose first column holds ISO dates."""
    frame = pd.read_csv(path, index_col=0, parse_dates=True, na_values=list(map(str, missing)))
    if column is None and frame.shape[1] == 1:
        column = frame.columns[0]
    if column not in frame:
        raise InputError(f"{path}: choose one of {', '.join(frame)} with --column.")
    record = replace(
        Record.from_series(frame[column], unit or "1"),
        unit=unit,
        source=str(path),
        sha256=hashlib.sha256(Path(path).read_bytes()).hexdigest(),
    ).between(start, end)
    return record.filled(fill) if fill else record
