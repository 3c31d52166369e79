"""The tables that the terminal and the pages share, with every cell as text."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pandas as pd

from scenarios.reports.wording import MISSING, number, percent, volume_unit
from scenarios.schema.variants import BASELINE
from scenarios.studies.ensembles.estimates import SYSTEM

if TYPE_CHECKING:
    from scenarios.studies.ensembles.comparison import Comparison
    from scenarios.studies.ensembles.ensemble import Ensemble
    from scenarios.studies.ensembles.plan import Plan
    from scenarios.studies.ensembles.priorities import Priorities

INTERVAL = "95% interval"
CRITERIA = {
    "reliability": "Reliability",
    "annual_reliability": "Annual reliability",
    "resilience": "Resilience (a step)",
    "vulnerability": "Vulnerability",
    "longest_failure_days": "Longest failure (days)",
}


def rows(table: pd.DataFrame) -> Iterable[Any]:
    """The rows as named tuples, whose fields pandas cannot type."""
    return table.itertuples()


def points(change: float) -> str:
    """A change in performance, in percentage points."""
    return _small(100 * change)


def _small(value: float, digits: int = 3) -> str:
    if 0 < abs(value) < 0.001:
        return "<0.001" if value > 0 else ">-0.001"
    return number(round(value, 3), digits)


def interval(low: float, high: float, scale: float = 1.0, digits: int = 3) -> str:
    """The ends of an interval, times `scale`. One replicate gives the bounds, which say nothing."""
    if not math.isfinite(high - low) or (scale == 100 and high - low >= 1):
        return MISSING
    ends = [_small(scale * end, digits) for end in (low, high)]
    return ends[0] if ends[0] == ends[1] else " to ".join(ends)


def heading(figure: str, largest: float, *, change: bool = False) -> tuple[str, float]:
    """A figure's name with its unit, and the factor that turns its values into that unit."""
    kind, _, name = figure.partition(".")
    if kind == "performance":
        label = "System performance" if figure == SYSTEM else f"Objective {name}"
        return f"{label} ({'points' if change else '%'})", 100.0
    if kind.endswith("_m3"):
        size, symbol = volume_unit(largest)
        if kind == "storage_m3":
            store, _, which = name.rpartition(".")
            label = {"min": "Lowest", "max": "Highest"}.get(which, "Final")
            return f"{label} storage of {store} ({symbol})", 1 / size
        return f"Shortfall{f' of {name}' * bool(name)} ({symbol})", 1 / size
    return {"energy_gwh": "Energy (GWh)", "overtoppings": "Overtoppings"}[figure], 1.0


def means(ensemble: "Ensemble") -> pd.DataFrame:
    """The main means, with the spread of single replicates."""
    estimates, found = ensemble.estimates, []
    wanted = r"(?s)performance\..*|energy_gwh|shortfall_m3\..*|storage_m3\..*\.(?:min|final)"
    shown = estimates[estimates.index.str.fullmatch(wanted)]
    for row in sorted(rows(shown), key=lambda row: row.Index != SYSTEM):
        if row.Index != "energy_gwh" or row.mean:
            name, scale = heading(row.Index, max(row.p95, row.mean))
            spread = interval(scale * row.p5, scale * row.p95, digits=4)
            ends = interval(row.low, row.high, scale, digits=4)
            found.append((name, _small(scale * row.mean, 4), ends, spread))
    return pd.DataFrame(found, columns=["Figure", "Mean", INTERVAL, "Nine runs in ten"])


def risks(ensemble: "Ensemble", *, failures: bool) -> pd.DataFrame:
    """The chances of the subsystems' failures, or else of overtopping and shortfall."""
    found = []
    for row in rows(ensemble.risks):
        kind, _, name = row.Index.partition(".")
        if failures == (kind == "failures"):
            owner, _, output = name.rpartition(".")
            event = {"failures": name, "shortfall_m3": f"Shortfall of {name}"}.get(
                kind, f"{output.capitalize()} of {owner}"
            )
            chance = "too rare to estimate" if row.too_rare else percent(row.probability)
            ends = f"{percent(row.low)} to {percent(row.high)}" if row.low < row.high else MISSING
            found.append((event, chance, ends, f"{row.replicates:,}"))
    first = "Subsystem" if failures else "Event"
    return pd.DataFrame(found, columns=[first, "Chance in a run", INTERVAL, "Replicates with it"])


def criteria(ensemble: "Ensemble") -> pd.DataFrame:
    """Hashimoto's criteria of each objective, each as a mean with its interval."""
    found = []
    for name in [*sorted(ensemble.scenario.objectives), "system"]:
        some = ensemble.estimates.loc[[f"criteria.{name}.{key}" for key in CRITERIA]]
        found.append([name, *(_with_interval(r.mean, r.low, r.high) for r in rows(some))])
    return pd.DataFrame(found, columns=["Objective", *CRITERIA.values()])


def _with_interval(mean: float, low: float, high: float) -> str:
    known = 0 < high - low < math.inf and (low, high) != (0, 1)
    return number(mean) + f" ({number(low)} to {number(high)})" * bool(known)


def ranking(priorities: "Priorities") -> pd.DataFrame:
    """The gains, with the ranks that each subsystem cannot be told apart from."""
    table, found = priorities.ranking, []
    ranks = {name: rank for rank, name in enumerate(table.index, 1)}
    for row in rows(table):
        ends = "too rare to estimate" if row.too_rare else interval(row.low, row.high, 100)
        tied = _spans(sorted(ranks[name] for name in row.tied_with)) or MISSING
        counts = (_small(row.damage_potential), _small(row.failures))
        found.append((f"{ranks[row.Index]}. {row.Index}", points(row.gain), ends, tied, *counts))
    columns = ["Subsystem", "Gain", INTERVAL, "Tied with ranks", "Damage potential", "Failures"]
    return pd.DataFrame(found, columns=columns)


def _spans(ranks: list[int]) -> str:
    starts = [rank for rank in ranks if rank - 1 not in ranks]
    ends = [rank for rank in ranks if rank + 1 not in ranks]
    return ", ".join(f"{a}-{b}" if a < b else str(a) for a, b in zip(starts, ends, strict=True))


def split(priorities: "Priorities") -> pd.DataFrame:
    """The change in each objective, and in energy and water, if a subsystem never failed."""
    effects, columns = priorities.effects["change"], {"Subsystem": list(priorities.ranking.index)}
    for figure in effects.index.unique("figure").drop(SYSTEM):
        changes = effects.xs(figure, level="figure")
        if changes.any() or figure.startswith("performance."):
            name, scale = heading(figure, changes.abs().max(), change=True)
            columns[name] = [_small(scale * change) for change in changes]
    return pd.DataFrame(columns)


def options(plan: "Plan") -> pd.DataFrame:
    """Every action, the chosen ones first."""
    found = [
        (
            row.Index,
            number(row.cost, 6),
            "yes" if row.chosen else "no",
            points(row.alone),
            points(row.adds),
            interval(row.low, row.high, 100),
        )
        for row in rows(plan.options)
    ]
    columns = ["Action", "Cost", "Chosen", "Gain alone", "Adds to the plan", INTERVAL]
    return pd.DataFrame(found, columns=columns)


def effects(plan: "Plan") -> pd.DataFrame:
    """What the plan changes, on the fresh replicates."""
    found = []
    for row in rows(plan.effects):
        if row.change or row.Index.startswith("performance."):
            name, scale = heading(row.Index, abs(row.change), change=True)
            found.append((name, _small(scale * row.change), interval(row.low, row.high, scale)))
    return pd.DataFrame(found, columns=["Figure", "Change", INTERVAL])


def comparison(study: "Comparison") -> pd.DataFrame:
    """Every figure of every variant, leaving out the figures that are nothing throughout."""
    found = []
    for figure in study.table.index.unique("figure"):
        table = pd.DataFrame(study.table.xs(figure, level="figure"))
        if table["mean"].any() or figure.startswith("performance."):
            name, scale = heading(figure, table["mean"].abs().max())
            for position, row in enumerate(rows(table)):
                change = (_small(scale * row.change), interval(row.low, row.high, scale))
                cells = ("", "") if row.Index == BASELINE else change
                found.append((name * (not position), row.Index, _small(scale * row.mean), *cells))
    return pd.DataFrame(found, columns=["Figure", "Variant", "Mean", "Change", INTERVAL])
