"""Tables whose rows are grouped into seasons by a `month` column, which names each one's first."""

from collections.abc import Mapping
from itertools import pairwise

from subsystems.contract import Site
from subsystems.curves import Column
from subsystems.problems import mistake

Columns = dict[str, tuple[float, ...]]


def require_reservoir(site: Site, name: str) -> None:
    if "storage" in site.components[name].unused():
        raise mistake("reservoir", f"{name!r} has no storage to go by. Name a reservoir.")


def in_order(table: Mapping[str, Column], key: str, by: tuple[str, ...]) -> Columns:
    """The table sorted by the columns `by`, which must settle the other columns."""
    for row, month in enumerate(table.get("month", ()), 1):
        if month not in range(1, 13):
            raise mistake(key, f"row {row}: month cannot be {month:g}. Give 1 to 12.")
    names = [name for name in by if name in table]
    points = list(zip(*(table[name] for name in names), strict=True))
    order = sorted(range(len(points)), key=points.__getitem__)
    for one, other in pairwise(order):
        if points[one] == points[other] and any(c[one] != c[other] for c in table.values()):
            cause = f"rows {one + 1} and {other + 1} differ for the same {' and '.join(names)}."
            raise mistake(key, f"{cause} Remove one of them.")
    return {name: tuple(column[row] for row in order) for name, column in table.items()}


def first_above(x: float, xs: Column, low: int, high: int) -> int:
    """The first of the sorted rows from `low` up to `high` that exceeds `x`, or else `high`."""
    while low < high:
        middle = (low + high) // 2
        if xs[middle] > x:
            high = middle
        else:
            low = middle + 1
    return low


def first_alike(row: int, xs: Column, low: int) -> int:
    """The first of the sorted rows from `low` on that equals the one at `row`."""
    high = row
    while low < high:
        middle = (low + high) // 2
        if xs[middle] < xs[row]:
            low = middle + 1
        else:
            high = middle
    return low


def season_rows(month: float, months: Column, rows: int) -> tuple[int, int]:
    """Where the season that holds `month` begins and ends. The last runs into the next year."""
    if len(months) == 0:
        return 0, rows
    end = first_above(month, months, 0, rows)
    if end == 0:
        end = rows
    return first_alike(end - 1, months, 0), end
