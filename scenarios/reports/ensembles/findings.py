"""What a study found, in the sentences that open both the terminal's summary and the page."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from analytics.ranking import FEWEST_EVENTS
from scenarios.reports.ensembles.tables import interval, points, rows
from scenarios.reports.wording import MISSING, number, percent, volume
from scenarios.schema.variants import BASELINE
from scenarios.studies.ensembles.estimates import SYSTEM, is_random
from twin import Model
from twin.ensembles import Replicates
from twin.timeline import iso

if TYPE_CHECKING:
    from scenarios.studies.ensembles.comparison import Comparison
    from scenarios.studies.ensembles.ensemble import Ensemble
    from scenarios.studies.ensembles.plan import Plan
    from scenarios.studies.ensembles.priorities import Priorities

_MOST_NAMED = 8


def subtitle(model: Model, replicates: Replicates) -> str:
    count, timeline = len(replicates.table), model.timeline
    period = f"from {iso(timeline.start)} until {iso(timeline.end)}"
    return f"{count:,} replicate{'s' * (count != 1)} of seed {replicates.seed}, {period}"


def of_ensemble(ensemble: "Ensemble") -> Iterator[str]:
    estimates, count = {row.Index: row for row in rows(ensemble.estimates)}, len(ensemble.table)
    if row := estimates.get(SYSTEM):
        ends = interval(row.low, row.high, 100, digits=4)
        sure = f" (95% interval {ends}%)" if " to " in ends else ""
        worst = f" One run in twenty is below {percent(row.p5)}." * (count >= 20 and bool(sure))
        yield f"Mean system performance is {percent(row.mean, 2)}{sure}.{worst}"
    if (row := estimates["energy_gwh"]).mean:
        spread = f", and nine runs in ten give {number(row.p5)} to {number(row.p95)} GWh"
        yield f"Mean energy is {number(row.mean)} GWh{spread * (count >= 20 and row.p5 < row.p95)}."
    for row in rows(ensemble.risks):
        if row.Index.startswith("episodes.") and row.Index.endswith(".overtopping"):
            name = row.Index.removeprefix("episodes.").removesuffix(".overtopping")
            if row.too_rare:
                yield (
                    f"{name} overtops in {row.replicates} of {count:,} replicates: too rarely to "
                    f"estimate the chance, which may be up to {percent(row.high)} a run."
                )
            elif row.replicates:
                sure = f" (95% interval {percent(row.low)} to {percent(row.high)})"
                yield (
                    f"{name} overtops at least once in {percent(row.probability)} of runs"
                    f"{sure * (row.low < row.high)}."
                )
    yield from _caveats(count, is_random(ensemble.scenario))


def of_priorities(priorities: "Priorities") -> Iterator[str]:
    ranking, baseline = priorities.ranking, priorities.baseline
    best, count = next(iter(rows(ranking))), len(baseline.table)
    if priorities.plan:
        yield from _of_plan(priorities.plan)
    now = percent(baseline.table[SYSTEM].mean())
    if best.gain <= 0:
        yield f"No subsystem's failures lower mean system performance, which is {now}."
    else:
        yield (
            f"The failures of {best.Index} cost most. If it never failed, mean system performance, "
            f"now {now}, would rise by {_points(best.gain, best.low, best.high)}"
            f"{_in_kind(priorities.effects.xs(best.Index)['change'])}."
        )
        if best.tied_with and count > 1:
            yield f"Its gain cannot be told apart from that of {_listed(best.tied_with)}."
        elif len(ranking) > 1 and ranking["gain"].iloc[1] > 0:
            yield f"Next comes {ranking.index[1]}, with {points(ranking['gain'].iloc[1])} points."
    spills = priorities.effects.xs("overtoppings", level="figure")
    if (guard := min(rows(pd.DataFrame(spills)), key=lambda row: row.high)).high < 0:
        yield (
            f"The ranking counts only the objectives, and not overtopping. If {guard.Index} never "
            f"failed, a run would have {number(-guard.change)} fewer overtoppings."
        )
    if rare := list(ranking.index[ranking["too_rare"]]) if count >= FEWEST_EVENTS else []:
        yield (
            f"Failures of {_listed(rare)} mattered in fewer than {FEWEST_EVENTS} replicates: too "
            "few to estimate a gain. A low rank there is no sign of safety. Run more replicates."
        )
    if negative := list(ranking.index[(ranking["high"] < -1e-5) & ~ranking["too_rare"]]):
        yield (
            f"Performance would be lower if {_listed(negative)} never failed. A failure can put "
            "off a shutdown for repair, or hold water back: read that as no case for spending."
        )
    yield from _caveats(count, is_random(baseline.scenario))


def _of_plan(plan: "Plan") -> Iterator[str]:
    budget = number(plan.budget, 6)
    if not plan.actions:
        affordable = (plan.options["cost"] <= plan.budget).any()
        reason = "raises performance" if affordable else "is cheap enough"
        yield f"With a budget of {budget}, take no action: none {reason}."
        return
    yield (
        f"With a budget of {budget}, take {_listed(plan.actions, len(plan.actions))}, for "
        f"{number(plan.cost, 6)}. On fresh replicates, mean system performance then changes by "
        f"{_points(*plan.gain)}{_in_kind(plan.effects['change'])}."
    )
    if plan.gain.low <= 0:
        yield "That gain is not confirmed, as its interval reaches zero. Run more replicates."
    elif doubtful := list(plan.options.index[plan.options["low"] <= 0]):
        yield f"The fresh replicates do not confirm that the plan needs {_listed(doubtful)}."


def of_comparison(study: "Comparison") -> Iterator[str]:
    for name in list(study.ensembles)[1:]:
        table = study.table.xs(name)
        variant = study.scenario.variants.get(name)
        label = f"{name} ({variant.label})" if variant and variant.label else name
        if not table["change"].any():
            yield f"{label}: none of the main figures changes."
        elif SYSTEM in table.index and study.scenario.objectives:
            change, low, high = (float(table[key][SYSTEM]) for key in ("change", "low", "high"))
            unsure = " That cannot be told from no change." * (low <= 0 <= high and low < high)
            yield (
                f"{label}: mean system performance changes by {_points(change, low, high)}"
                f"{_in_kind(table['change'])}.{unsure}"
            )
        else:
            yield f"{label}: there is no score to compare{_in_kind(table['change'])}."
    count = len(study.ensembles[BASELINE].table)
    if is_random(study.scenario):
        yield from _caveats(count, random=True)


def _caveats(count: int, random: bool) -> Iterator[str]:
    if not random:
        yield "Nothing in this scenario is random, so each figure is exact."
    elif count == 1:
        yield "One replicate gives no interval, and may be far from typical. Run a few hundred."
    elif count < 30:
        yield f"With only {count} replicates the intervals are rough. Run a few hundred."


def _points(mean: float, low: float, high: float) -> str:
    ends = interval(low, high, 100)
    sure = "" if ends in (MISSING, points(mean)) else f" (95% interval {ends})"
    return f"{points(mean)} points{sure}"


def _in_kind(changes: "pd.Series[float]") -> str:
    """The changes in energy and water, as the end of a sentence."""
    energy, water = changes["energy_gwh"], changes["shortfall_m3"]
    parts = [
        f"{number(abs(energy))} GWh {'more' if energy > 0 else 'less'} energy"
        * bool(abs(energy) > 1e-3),
        f"{volume(abs(water))} {'more' if water > 0 else 'less'} shortfall" * bool(abs(water) > 1),
    ]
    return f", with {' and '.join(filter(None, parts))} over the run" if any(parts) else ""


def _listed(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    shown = [*names[: most - 1], f"{len(names) - most + 1} others"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
