"""What the processes write down as a run goes on. Times are seconds since 1970."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(slots=True)
class Outage:
    """One spell of reduced function. Several hits may share it."""

    procured: int | None = None
    repair_started: int | None = None
    ended: int | None = None


class Entry(NamedTuple):
    """One row of the event log."""

    time: int
    event: str
    subsystem: str = ""
    hazard: str = ""
    cause: str = ""
    severity: float = math.nan
    reliability: float = math.nan
    magnitude: float = math.nan
    functionality: float = math.nan
    outage: Outage | None = None


class Strike(NamedTuple):
    """A hazard, and the subsystems that it made fail."""

    time: int
    hazard: str
    failed: list[str]


@dataclass
class Log:
    entries: list[Entry] = field(default_factory=list)
    strikes: list[Strike] = field(default_factory=list)
    changes: list[tuple[int, str, float]] = field(default_factory=list)  # step, subsystem, α
