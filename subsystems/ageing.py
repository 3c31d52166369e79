"""Subsystems: the equipment that ages, fails and is repaired."""

import math
from dataclasses import dataclass
from datetime import datetime

from subsystems.problems import DescriptionError, Place

LONGEST = 3.2e13
"""No duration may exceed this many seconds: about a million years."""


@dataclass(frozen=True)
class Redundancy:
    """A need that is met as well as the `at_least` best of several subsystems work."""

    of: tuple[str, ...]
    at_least: int = 1


@dataclass(frozen=True, kw_only=True)
class Subsystem:
    """A piece of equipment, or a team. Durations are in seconds.

    Attributes:
        affects: The failure modes that it sets, as "component" or "component.mode", or a team,
            as "teams.repair" or "teams.procurement".
        depends_on: Subsystems that it needs. It works no better than the worst of them.
        last_repair: When it was last as good as new; by default, at the start of the run.
        scale, shape: Its Weibull ageing. Without a scale it does not age.
        procurement, repair: The work that the two teams do after a failure.
        in_service: It keeps its reduced function during repair, instead of stopping.
        spares: Spares in stock. Each one skips a procurement, and is then reordered.
        immune_to: Hazards that do it no harm.
        overhaul_now, overhaul_interval: It is made as good as new at the start of the run, or
            at each interval from then on. One that falls during an outage is skipped.
        overhaul_duration: The work that an overhaul takes a repair crew.
    """

    affects: tuple[str, ...] = ()
    depends_on: tuple[str | Redundancy, ...] = ()
    last_repair: datetime | None = None
    scale: float | None = None
    shape: float = 1.0
    procurement: float = 0.0
    repair: float | None = None
    in_service: bool = False
    spares: int = 0
    immune_to: tuple[str, ...] = ()
    overhaul_now: bool = False
    overhaul_interval: float | None = None
    overhaul_duration: float = 0.0
    label: str = ""

    def __post_init__(self) -> None:
        for name in ("affects", "depends_on", "immune_to"):
            given = getattr(self, name)
            single = isinstance(given, str | Redundancy)
            object.__setattr__(self, name, (given,) if single else tuple(given))
        if problems := self._problems():
            raise DescriptionError(problems)

    def _problems(self) -> list[tuple[Place, str]]:
        problems: list[tuple[Place, str]] = []
        for name in ("scale", "shape"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                problems.append(((name,), f"must be above 0, not {value:g}."))
        for name in ("procurement", "repair", "overhaul_duration", "spares"):
            value = getattr(self, name)
            if value is not None and not 0 <= value < LONGEST:
                problems.append(((name,), f"must be 0 or more, and finite, not {value:g}."))
        interval = self.overhaul_interval
        if interval is not None and not 86_400 <= interval < LONGEST:
            problems.append((("overhaul_interval",), f"must be a day or more, not {interval:g} s."))
        for need in self.needs:
            if not 1 <= need.at_least <= len(need.of) or len(set(need.of)) < len(need.of):
                cause = f"asks for {need.at_least} of {list(need.of)}."
                remedy = "Name each subsystem once, and ask for one or more, up to all."
                problems.append((("depends_on",), f"{cause} {remedy}"))
        return problems

    @property
    def needs(self) -> tuple[Redundancy, ...]:
        """`depends_on`, with each plain name as a need for one of one."""
        return tuple(Redundancy((d,)) if isinstance(d, str) else d for d in self.depends_on)

    def reliability(self, age: float, functionality: float = 1.0) -> float:
        """R = α·exp(−(age/λ)^k), for scale λ and shape k (Milašinović et al., Eq. 2)."""
        if self.scale is None:
            return functionality
        try:
            return functionality * math.exp(-((age / self.scale) ** self.shape))
        except OverflowError:
            return 0.0
