"""Hedging by storage zone, as in a drought plan."""

from subsystems.contract import Clock, Rule, Site, Start
from subsystems.fields import Table, link, reading, table
from subsystems.problems import mistake
from subsystems.rules._seasons import first_above, in_order, require_reservoir, season_rows


class StorageZones(Rule):
    """Allows a share of an outlet's `flow`, by the zone in which the step's opening storage lies.

    A zone reaches from its row's storage up to the next one. With a `month` column, each season
    has zones of its own, which hold from the first of that month until the next season.
    """

    kind = "storage_zones"

    reservoir: str = link("The reservoir.")
    zones: Table = table(
        {"month": "", "storage": "m3", "fraction": ""},
        "The bottom of each zone, dead storage included, and the share that is allowed in it.",
        optional=("month",),
    )

    storage: float = reading("reservoir", "storage")

    def check(self) -> None:
        for row, fraction in enumerate(self.zones["fraction"], 1):
            if fraction > 1:
                cause = f"row {row}: fraction cannot be {fraction:g}."
                raise mistake("zones", f"{cause} Give 0 to 1, as in 0.8 for 80%.")
        self.zones = in_order(self.zones, "zones", ("month", "storage"))
        months = self.zones.get("month", ())
        for month in dict.fromkeys(months or [1.0]):
            lowest = self.zones["storage"][season_rows(month, months, len(months))[0]]
            if lowest > 0:
                season = f" in the season from month {month:g}" if months else ""
                cause = f"does not say what is allowed below {lowest:g} m3{season}."
                raise mistake("zones", f"{cause} Add a row with a storage of 0.")

    def unused(self) -> set[str]:
        return {"release"}

    def start(self, site: Site) -> Start:
        require_reservoir(site, self.reservoir)
        return super().start(site)

    def step(self, clock: Clock, zones: Table) -> None:
        first, end = season_rows(clock.month, zones.month, len(zones.storage))
        self.fraction = zones.fraction[first_above(self.storage, zones.storage, first + 1, end) - 1]
