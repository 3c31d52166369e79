"""What was understood of a record, in figures and in words."""

from dataclasses import dataclass

import numpy as np

from scenarios.records.periods import iso
from scenarios.records.record import Record

_MOST_GAPS = 100


@dataclass(frozen=True)
class DatedGap:
    first: str
    last: str
    periods: int


@dataclass(frozen=True)
class Summary:
    """Dates are ISO, and `end` is when the last period begins. Statistics are in `unit`."""

    file: str
    column: str
    unit: str | None
    start: str
    end: str
    step: str
    values: int
    missing: int
    negative: int
    mean: float
    median: float
    std: float
    min: float
    max: float
    gap_count: int
    gaps: tuple[DatedGap, ...]  # the longest, in order of date
    notes: tuple[str, ...]
    sha256: str


def summarise(record: Record) -> Summary:
    numbers = record.values[~np.isnan(record.values)]
    gaps = record.gaps
    longest = sorted(sorted(gaps, key=lambda gap: -gap.length)[:_MOST_GAPS])
    return Summary(
        file=record.source,
        column=record.column,
        unit=record.unit,
        start=iso(record.edges[0]),
        end=iso(record.edges[-2]),
        step=record.step,
        values=len(numbers),
        missing=len(record.values) - len(numbers),
        negative=int((numbers < 0).sum()),
        mean=float(numbers.mean()),
        median=float(np.median(numbers)),
        std=float(numbers.std(ddof=1)) if len(numbers) > 1 else np.nan,
        min=float(numbers.min()),
        max=float(numbers.max()),
        gap_count=len(gaps),
        gaps=tuple(DatedGap(iso(gap.first), iso(gap.last), gap.length) for gap in longest),
        notes=record.notes,
        sha256=record.sha256,
    )


def describe(summary: Summary) -> list[tuple[str, str]]:
    """The summary as labelled lines of text."""
    negative = f", of which {summary.negative:,} negative" if summary.negative else ""
    unit = f" {summary.unit}" if summary.unit else ""
    lines = [
        ("File", summary.file),
        ("Column", summary.column),
        ("Unit", summary.unit or "not stated; a study needs it given with --unit"),
        ("Period", f"{summary.start} to {summary.end}"),
        ("Step", summary.step),
        ("Values", f"{summary.values:,}{negative}"),
        ("Missing", f"{summary.missing:,}"),
        ("Mean", f"{summary.mean:.7g}{unit}"),
        ("Median", f"{summary.median:.7g}{unit}"),
        ("Range", f"{summary.min:.7g} to {summary.max:.7g}{unit}"),
    ]
    shown = sorted(summary.gaps, key=lambda gap: -gap.periods)[:8]
    for gap in summary.gaps:
        if gap in shown:
            until = f" to {gap.last} ({gap.periods:,} values)" if gap.periods > 1 else ""
            lines.append(("Gap", gap.first + until))
    if summary.gap_count > len(shown):
        lines.append(("Gap", f"{summary.gap_count - len(shown):,} more, none longer than these"))
    return lines
