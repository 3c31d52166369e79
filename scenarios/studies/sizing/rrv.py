"""How often, how long and how badly a given reservoir fails a given demand."""

from dataclasses import dataclass

import pandas as pd

from analytics.capacity import simulate
from analytics.criteria import Criteria, assess, failure_events
from scenarios.studies.sizing.site import Site


@dataclass(frozen=True, eq=False)
class Performance:
    """A behaviour analysis in m³: its `series`, its `criteria` and its failure `events`."""

    series: pd.DataFrame
    criteria: Criteria
    events: pd.DataFrame


@dataclass(frozen=True)
class RrvStudy:
    """`demand` is in m³ a year. `with_failures` is there for a saved run only."""

    site: Site
    capacity: float
    demand: float
    performance: Performance
    with_failures: Performance | None
    warnings: tuple[str, ...]


def study_rrv(site: Site, capacity: float, demand: float) -> RrvStudy:
    """Route the site's record through `capacity` m³ against a mean `demand` in m³ a year."""
    notes = list(site.cautions())
    if demand > site.annual_inflow * (1 + 1e-9):
        notes.append(
            f"The demand is {demand / site.annual_inflow:.3g} times the mean inflow, so no storage "
            "can meet it for good."
        )
    working = _route(site, capacity, demand, failures=False)
    failing = _route(site, capacity, demand, failures=True) if site.outlet else None
    return RrvStudy(site, capacity, demand, working, failing, tuple(notes))


def _route(site: Site, capacity: float, demand: float, *, failures: bool) -> Performance:
    series = simulate(
        site.inflow, site.demands(demand), capacity, **site.operation(failures=failures)
    )
    events = failure_events(series["release"], series["demand"])
    events = events.assign(start=events["start"].map(site.label), end=events["end"].map(site.label))
    events = events.rename(
        columns={"total_deficit": "total_deficit_m3", "worst_deficit": "worst_deficit_m3"}
    )
    return Performance(series, assess(series["release"], series["demand"]), events)
