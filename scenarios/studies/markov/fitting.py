"""A fitted storage chain, and how a record of inflow gives one, in m3 and years."""

import math
from dataclasses import dataclass

import numpy as np

from analytics.markov import FiniteDam, Independence, Inflow, TracedDam, independence
from scenarios import units
from scenarios.errors import InputError
from scenarios.records import Record
from scenarios.records.periods import Floats
from scenarios.reports.wording import volume

MAX_LEVELS = 2500
DEFAULT_STEPS = 10
_FEW_YEARS = 20


@dataclass(frozen=True)
class Fit:
    """A chain, and what it was fitted to.

    `years` is the number of years counted. `notes` say how the record was read, and `warnings`
    why the chain may mislead. `observed` is the storage at the ends of the record's years, and
    `basis` says what was taken from the record or the run.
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
    basis: tuple[str, ...] = ()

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

    if carried <= release / 2:
        warnings.append(
            "The carry-over is at most half a year's release. An annual model misses the shortages "
            "within a year that such a dam has; damtwin rrv shows them."
        )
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
    if wanted is None:
        if carried > release / 2:
            check_levels(carried, release, "Check --capacity and --release")
            return release, []
        return release / math.ceil(DEFAULT_STEPS * release / carried - 1e-9), []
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
