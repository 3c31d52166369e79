"""Releases read off a table, such as the one that a dynamic programme gives."""

import math

from subsystems.contract import Clock, Rule, Site, Start
from subsystems.fields import Signal, Table, link, reading, signal, state, table
from subsystems.problems import mistake
from subsystems.rules._seasons import (
    first_above,
    first_alike,
    in_order,
    require_reservoir,
    season_rows,
)


class PolicyTable(Rule):
    """Follows a table of release against season, storage and inflow: `damtwin policy --out`.

    It goes by the active storage with which the season opened, and by the season's mean inflow so
    far. It interpolates linearly in both, and holds level beyond the table. With a `target`
    column it allows the share release/target of an outlet's `flow`, so that rationing counts as
    shortfall. Without one, it asks for the release itself.
    """

    kind = "policy_table"

    reservoir: str = link("The reservoir.")
    policy: Table = table(
        {"month": "", "storage": "m3", "inflow": "m3/s", "release": "m3/s", "target": "m3/s"},
        "The release in the season that opens in `month`. Storage is above dead storage.",
        optional=("target",),
    )
    forecast: Signal = signal(
        "m3/s", "The season's mean inflow, to go by instead of the mean so far.", default=None
    )

    storage: float = reading("reservoir", "storage")
    dead: float = reading("reservoir", "floor")
    inflow: float = reading("reservoir", "inflow")
    received: float = reading("reservoir", "received")
    month: float = state()  # of the last step; 0 before the first
    opening: float = state()
    inflow_sum: float = state()
    steps: float = state()

    def check(self) -> None:
        targets: dict[float, float] = {}
        columns = (self.policy.get(name, ()) for name in ("month", "release", "target"))
        for row, (month, release, target) in enumerate(zip(*columns, strict=False), 1):
            if release > target * (1 + 1e-9) or target != targets.setdefault(month, target):
                cause = f"row {row}: a season needs one target, and no release above it."
                raise mistake("policy", f"{cause} Correct it, or leave out the `target` column.")
        self.policy = in_order(self.policy, "policy", ("month", "storage", "inflow"))

    def unused(self) -> set[str]:
        return {"release"} if "target" in self.policy else {"fraction"}

    def start(self, site: Site) -> Start:
        require_reservoir(site, self.reservoir)
        return super().start(site)

    def step(self, clock: Clock, policy: Table) -> None:
        first, end = season_rows(clock.month, policy.month, len(policy.month))
        if self.month == 0.0 or self.month != clock.month == policy.month[first]:
            self.opening = self.storage - self.dead
            self.inflow_sum = self.steps = 0.0
        self.month = clock.month
        self.inflow_sum += self.inflow + self.received
        self.steps += 1.0
        inflow = self.inflow_sum / self.steps if math.isnan(self.forecast) else self.forecast
        release = _release(policy, first, end, self.opening, inflow)
        if len(policy.target) == 0:
            self.release = release
        else:
            target = policy.target[first]
            self.fraction = release / target if release < target else 1.0


def _release(policy: Table, first: int, end: int, storage: float, inflow: float) -> float:
    """Interpolate between the two storages of a season's rows that lie around `storage`."""
    storage = max(storage, policy.storage[first])
    upper = first_above(storage, policy.storage, first, end)
    below = _at_inflow(policy, first_alike(upper - 1, policy.storage, first), upper, inflow)
    if upper == end:
        return below
    low, high = policy.storage[upper - 1], policy.storage[upper]
    above = _at_inflow(policy, upper, first_above(high, policy.storage, upper, end), inflow)
    return float(below + (above - below) * (storage - low) / (high - low))


def _at_inflow(policy: Table, first: int, end: int, inflow: float) -> float:
    row = first_above(inflow, policy.inflow, first, end)
    if not first < row < end:
        return float(policy.release[max(row - 1, first)])
    share = (inflow - policy.inflow[row - 1]) / (policy.inflow[row] - policy.inflow[row - 1])
    return float(policy.release[row - 1] + share * (policy.release[row] - policy.release[row - 1]))
