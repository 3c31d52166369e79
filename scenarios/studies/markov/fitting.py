"""From a record of inflow or of storage to a storage chain, in m3 and years."""

import calendar
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analytics.markov import FiniteDam, Independence, Inflow, TracedDam, independence
from scenarios import units
from scenarios.errors import InputError
from scenarios.records import Record
from scenarios.records.periods import Floats, Times, whole_periods
from scenarios.reports.wording import volume

MAX_LEVELS = 2500
_FEW_YEARS = 20
_FEW_DEPARTURES = 5
_TRACE_STEPS = 10


@dataclass(frozen=True)
class Fit:
    """A chain, and what it was fitted to.

    `years` is the number of years counted. `notes` say how the record was read, and `warnings`
    why the chain may mislead. `observed` is the storage at the ends of the record's years.
    """

    name: str
    model: str
    dam: FiniteDam | TracedDam
    resolution: float
    years: int
    independence: Independence | None = None
    observed: Floats | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def empty(self) -> float:
        """The level that counts as empty, whether or not the chain has it."""
        return self.dam.dead_storage if isinstance(self.dam, TracedDam) else 0.0


def volume_option(option: str, text: str, *, yearly: bool = False, zero: bool = False) -> float:
    """An option's quantity in m3. A `yearly` one may be given as a flow."""
    try:
        try:
            value = units.to_si(text, "m3")
        except InputError as not_a_volume:
            if not yearly:
                raise
            try:
                value = units.to_si(text, "m3/yr")
            except InputError:
                raise not_a_volume from None
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    if value < 0 or (value == 0 and not zero):
        raise InputError(f"{option} is {text!r}. Give {'0 or more' if zero else 'more than 0'}.")
    return value


def fit_inflow(
    record: Record,
    *,
    capacity: float,
    release: float,
    resolution: float | None = None,
    classes: int = 1,
    spill_first: bool = False,
    year_start: int = 1,
) -> Fit:
    """Moran's dam for one inflow class, or Lloyd's for more, from the record's annual totals."""
    totals = record.volumes("year", year_start)
    annual = totals.to_numpy()
    if len(annual) < 2:
        raise InputError(f"{record.source} holds one whole year. A chain needs two or more.")
    carried = carried_over(capacity, release, spill_first)
    step, warnings = _inflow_resolution(carried, release, resolution)
    inflow = Inflow.fit(annual, resolution=step, classes=classes)
    dam = FiniteDam(inflow, capacity=capacity, release=release, spill_first=spill_first)

    if abs(dam.levels[-1] - carried) > 0.1 * carried:
        warnings.append(
            f"Steps of {volume(step)} turn a carry-over of {volume(carried)} into "
            f"{volume(dam.levels[-1])}. Use a finer --resolution."
        )
    if abs(inflow.mean - annual.mean()) > 0.05 * abs(annual.mean()):
        warnings.append(
            f"Steps of {volume(step)} turn a mean inflow of {volume(annual.mean())} into "
            f"{volume(inflow.mean)}. Use a finer --resolution."
        )
    if 1.5 * annual.std() < step and np.ptp(annual) > 1e-9 * step:
        warnings.append(
            f"Steps of {volume(step)} are too coarse to show how the years differ, which is by "
            f"{volume(annual.std())} (standard deviation). Use a finer --resolution."
        )
    if losses := int((annual < 0).sum()):
        warnings.append(f"{losses} of the annual totals are negative, and count as net losses.")
    if len(annual) < _FEW_YEARS:
        warnings.append(f"{len(annual)} years are few: a chain knows no drier year than they hold.")
    test = independence(annual) if len(annual) >= 4 else None
    if test and test.advice == "lloyd" and classes == 1:
        warnings.append(
            f"The years are not independent (rank correlation {test.correlation:.2f}, "
            f"p = {test.p_value:.2g}), as Moran's model assumes. Use --model lloyd."
        )
    model = "moran" if classes == 1 else "lloyd"
    notes = tuple(totals.attrs["notes"])
    return Fit(record.source, model, dam, step, len(annual), test, None, notes, tuple(warnings))


def carried_over(capacity: float, release: float, spill_first: bool) -> float:
    if spill_first and capacity <= release:
        raise InputError(
            f"With --spill-first, a capacity of {volume(capacity)} and a release of "
            f"{volume(release)} carry nothing over. Leave it out, or raise --capacity."
        )
    return capacity - release if spill_first else capacity


def _inflow_resolution(
    carried: float, release: float, wanted: float | None
) -> tuple[float, list[str]]:
    """A step that divides the release, and a warning if it is not the one asked for."""
    if wanted is None and carried > release / 2:
        check_levels(carried, release, "Check --capacity and --release")
        return release, []
    if wanted is None:
        step = release / math.ceil(_TRACE_STEPS * release / carried)
        return step, [
            f"The carry-over is at most half a year's release, so steps of {volume(step)} are "
            "used. An annual model misses the shortages within a year that such a dam has."
        ]
    step = release / max(1, round(release / wanted))
    check_levels(carried, step)
    if math.isclose(step, wanted, rel_tol=1e-9):
        return step, []
    return step, [f"--resolution is taken as {volume(step, 4)}, which divides the release."]


def check_levels(span: float, step: float, remedy: str = "Use a coarser --resolution") -> None:
    if span <= step / 2:
        raise InputError(
            f"{volume(span)} of storage rounds to nothing in steps of {volume(step)}. "
            "Use a finer --resolution."
        )
    if span / step + 1 > MAX_LEVELS:
        raise InputError(
            f"{volume(span)} in steps of {volume(step)} makes {span / step + 1:,.0f} levels; the "
            f"limit is {MAX_LEVELS:,}. {remedy}."
        )


def fit_storage(
    record: Record,
    *,
    capacity: float,
    dead_storage: float = 0.0,
    resolution: float | None = None,
    year_start: int = 1,
) -> Fit:
    """The chain estimated from a record of storage, read at the end of each year."""
    if record.kind != "volume":
        raise InputError(
            f"{record.source}, column {record.column!r}, is in {record.unit}, so it is not a "
            "storage. Choose one with --column, or give --release to fit a chain to inflow."
        )
    if dead_storage >= capacity:
        raise InputError(
            f"--dead-storage, {volume(dead_storage)}, is not below --capacity, {volume(capacity)}."
            " Give the whole capacity, dead storage included."
        )
    step = resolution or (capacity - dead_storage) / _TRACE_STEPS
    check_levels(capacity - dead_storage, step)
    storage = units.convert(record.values, str(record.unit), "m3")
    if (negative := storage < 0).any():
        raise InputError(
            f"{record.source} has a negative storage on "
            f"{record.edges[np.argmax(negative)].astype('M8[D]')}. If it marks a missing value, "
            "name it with --missing."
        )
    ends, year_ends = _year_ends(record, storage, year_start)
    if not (np.isfinite(year_ends[1:]) & np.isfinite(year_ends[:-1])).any():
        raise InputError(
            f"{record.source} has no two year-end storages in a row. Use a longer record, another "
            "--year-start, or --fill."
        )
    dam = TracedDam([year_ends], capacity=capacity, resolution=step, dead_storage=dead_storage)
    warnings = [
        *_reading_warnings(record, storage, ends, year_ends, dam),
        *_sample_warnings(dam),
    ]
    years = int(dam.departures.sum())
    return Fit(
        record.source, "traces", dam, step, years, None, year_ends, record.notes, tuple(warnings)
    )


def _year_ends(record: Record, storage: Floats, year_start: int) -> tuple[Times, Floats]:
    """When each year ends, and the last storage before then: NaN if missing or too old."""
    if record.step == "1 yr":
        return record.edges[1:], storage
    ends = whole_periods(record.edges[1], record.edges[-1], "year", year_start)
    last = np.searchsorted(record.edges, ends) - 1
    recent = ends - record.edges[last] <= np.timedelta64(92, "D")
    return ends, np.where(recent, storage[last], np.nan)


def _reading_warnings(
    record: Record, storage: Floats, ends: Times, year_ends: Floats, dam: TracedDam
) -> list[str]:
    warnings = []
    if missing := int(np.isnan(year_ends).sum()):
        warnings.append(
            f"{missing} of {len(year_ends)} year-end storages are missing, and no year is "
            "counted across them."
        )
    if np.nanmax(year_ends) > dam.capacity + dam.resolution / 2:
        warnings.append(
            f"Storage reaches {volume(np.nanmax(year_ends))}, above the capacity of "
            f"{volume(dam.capacity)}, and counts as full there. Check --capacity and --unit."
        )
    brink = dam.dead_storage + dam.resolution / 2
    year = np.unique(np.searchsorted(ends, record.edges[:-1][storage <= brink], "right"))
    if hidden := int((year_ends[year[year < len(ends)]] > brink).sum()):
        months = record.edges[:-1].astype("M8[M]").astype(np.int64) % 12 + 1
        lowest = int(pd.Series(storage).groupby(months).mean().sort_values().index[0])
        warnings.append(
            f"In {hidden} years the reservoir is empty for a time but not at the year's end, which "
            f"the chain does not see. It is lowest in {calendar.month_name[lowest]}: "
            f"--year-start {lowest % 12 + 1} ends the year there."
        )
    return warnings


def _sample_warnings(dam: TracedDam) -> list[str]:
    warnings = []
    if dam.levels[0] > dam.dead_storage:
        warnings.append(
            f"No year ends empty (at or below {volume(dam.dead_storage + dam.resolution / 2)}), "
            "so the chain never empties. That does not show that the dam cannot: use a longer "
            "record, or set --dead-storage to the storage that matters."
        )
    if thin := int((dam.departures < _FEW_DEPARTURES).sum()):
        warnings.append(
            f"{thin} of {len(dam.levels)} levels begin fewer than {_FEW_DEPARTURES} years, so "
            "their transitions are rough and the intervals too narrow. Use a coarser "
            "--resolution or a longer record."
        )
    for level in dam.levels[dam.departures == 0]:
        warnings.append(
            f"No year is seen to begin at {volume(level)}, which takes its transitions from the "
            "nearest level."
        )
    return warnings
