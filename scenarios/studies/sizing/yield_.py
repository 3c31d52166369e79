"""The yield of a storage."""

from dataclasses import dataclass

import pandas as pd

from analytics.capacity import reliable_yield
from scenarios.studies.sizing.reliability import Reliability
from scenarios.studies.sizing.site import Site, noting


@dataclass(frozen=True)
class YieldStudy:
    """Yields are mean demands in m³ a year. `with_failures` is there for a saved run only."""

    site: Site
    capacity: float
    reliability: Reliability
    annual: float
    interval: tuple[float, float] | None
    with_failures: float | None
    warnings: tuple[str, ...]


def study_yield(site: Site, capacity: float, reliability: Reliability) -> YieldStudy:
    """The greatest demand that `capacity` m³ meets reliably, by behaviour analysis."""

    def annual(inflow: "pd.Series[float]", *, failures: bool = False) -> float:
        per_period = reliable_yield(
            inflow,
            capacity,
            reliability=reliability.share,
            by=reliability.by,
            pattern=site.periods["weight"],
            **site.operation(failures=failures),
        )
        return per_period * len(inflow) / site.years

    notes = list(site.cautions(reliability.share, reliability.by))
    with noting(notes):
        found = annual(site.inflow)
    with noting(notes, "With equipment failures: "):
        with_failures = annual(site.inflow, failures=True) if site.outlet else None
    interval = reliability.interval(annual, site, notes)
    return YieldStudy(site, capacity, reliability, found, interval, with_failures, tuple(notes))
