"""One entry of a hazard catalogue."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from numbers import Real

HOUR = 3600.0


@dataclass(frozen=True, kw_only=True)
class Hazard:
    """Something that damages subsystems: at random, on given dates, or both.

    `severity` runs from 0 (harmless) to 10, `affects` names the subsystems struck, and
    `return_period` is the mean time between random strikes, in seconds.
    """

    severity: float
    affects: tuple[str, ...]
    return_period: float | None = None
    dates: tuple[datetime, ...] = ()
    label: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.label, str):
            raise ValueError(f"label is {self.label!r}. Give text.")
        if not (is_number(self.severity) and 0 <= self.severity <= 10):
            raise ValueError(f"severity is {self.severity!r}. Give a number from 0 to 10.")
        for key, kind, wanted in (("affects", str, "names"), ("dates", datetime, "datetimes")):
            given = getattr(self, key)
            listed = isinstance(given, Iterable) and not isinstance(given, str)
            items = tuple(given) if listed else ()
            # NaT passes for a datetime, but is not equal to itself.
            if not listed or not all(isinstance(item, kind) and item == item for item in items):
                raise ValueError(f"{key} is {given!r}. Give a list of {wanted}.")
            object.__setattr__(self, key, items)
        if not self.affects:
            raise ValueError("affects is empty. Name at least one subsystem.")
        for name in self.affects:
            if self.affects.count(name) > 1:
                raise ValueError(f"affects names {name!r} twice. Name each subsystem once.")
        if self.return_period is None:
            if not self.dates:
                raise ValueError("The hazard would never strike. Give a return_period or dates.")
        elif not (is_number(self.return_period) and HOUR <= self.return_period < math.inf):
            raise ValueError(
                f"return_period is {self.return_period!r} s, but the wheel spins once an hour. "
                "Give a finite time of at least 3600 s."
            )


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
