"""Spillways. The engine routes floods through all of a reservoir's spillways together."""

import math

from subsystems.contract import GRAVITY, Outlet, Site, Start, Store
from subsystems.curves import interpolate
from subsystems.fields import Signal, Table, failure_mode, parameter, signal, table
from subsystems.problems import mistake


class Spillway(Outlet):
    """A free overflow weir: Q = C·α·B·√(2g·h³) for head h (Milašinović et al., Eq. 14)."""

    kind = "spillway"
    routed = True

    crest: float = parameter("m", "Level of the weir's crest.")
    length: float = parameter("m", "Length of the crest, B.", above=0)
    coefficient: float = parameter("", "Overflow coefficient, C.", default=0.42, above=0, at_most=1)

    opening: float = failure_mode("Shortens the crest.")

    def start(self, site: Site) -> Start:
        return {"floor": self.store(site).storage_at(self.crest, "crest")}

    def step(self, source: Store) -> None:
        head = source.level - self.crest
        self.request = 0.0
        if head > 0.0:
            width = self.opening * self.length
            self.request = self.coefficient * width * head * math.sqrt(2.0 * GRAVITY * head)


class GatedSpillway(Outlet):
    """Gates that open as far as is needed to hold a level, up to their rating."""

    kind = "gated_spillway"
    routed = True

    rating: Table = table(
        {"level": "m", "flow": "m3/s"},
        "Flow with all gates open. It starts at the sill, with no flow.",
        rising=("level",),
    )
    hold_level: Signal = signal(
        "m", "The gates stay shut below this level; by default, they are open.", default=-math.inf
    )

    gates: float = failure_mode("Reduces the rating.")

    def check(self) -> None:
        if self.rating["flow"][0] != 0 or list(self.rating["flow"]) != sorted(self.rating["flow"]):
            raise mistake("rating", "must start with a flow of 0, and never fall. Correct it.")

    def start(self, site: Site) -> Start:
        lake = self.store(site)
        lake.storage_at(self.rating["level"][0], "rating")
        if isinstance(self.hold_level, float) and math.isfinite(self.hold_level):
            lake.storage_at(self.hold_level, "hold_level")
        return {}

    def step(self, source: Store, source_curve: Table, rating: Table) -> None:
        held = max(self.hold_level, rating.level[0])
        self.floor = interpolate(held, source_curve.level, source_curve.storage)
        self.request = 0.0
        if source.storage >= self.floor * (1.0 - 1e-12):
            self.request = self.gates * interpolate(source.level, rating.level, rating.flow)
