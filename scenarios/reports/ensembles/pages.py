"""The pages of an ensemble, a comparison and a ranking."""

from typing import TYPE_CHECKING

import pandas as pd

from scenarios.reports.ensembles import figures, findings, tables
from scenarios.reports.page import Page
from scenarios.reports.wording import number, volume_unit
from scenarios.studies.ensembles.estimates import SYSTEM
from twin.ensembles import Replicates

if TYPE_CHECKING:
    from scenarios.scenario import Scenario
    from scenarios.studies.ensembles.comparison import Comparison
    from scenarios.studies.ensembles.ensemble import Ensemble
    from scenarios.studies.ensembles.plan import Plan
    from scenarios.studies.ensembles.priorities import Priorities

_MOST_BANDS = 6  # of each kind
_SYSTEM_BAND, _SYSTEM_LABEL = f"{SYSTEM}.mean", "System performance (%)"
_POINTS = (
    "System performance is the weighted mean of the objectives' scores, from 0 to 100%, and a "
    "point is one percentage point of it."
)
_INTERVALS = (
    "An interval says how well these replicates settle a mean. It does not cover errors in the "
    "scenario's own figures."
)


def ensemble_page(ensemble: "Ensemble") -> Page:
    scenario = ensemble.scenario
    page = _page(scenario, "ensemble", ensemble, list(findings.of_ensemble(ensemble)))
    page.section("Means")
    page.table(tables.means(ensemble), caption="Over the whole run")
    page.section("Chances")
    page.table(tables.risks(ensemble, failures=False), caption="At least once in a run")
    if scenario.subsystems:
        page.table(tables.risks(ensemble, failures=True), caption="At least one failure in a run")
    page.section("Month by month")
    _bands(page, ensemble, scenario, objectives=True)
    if scenario.objectives:
        page.section("Reliability, resilience and vulnerability")
        page.table(
            tables.criteria(ensemble),
            caption="Means with 95% intervals, where any score below 1 is a failure. Resilience "
            "and vulnerability are means over the replicates that have one.",
        )
        worst = ensemble.table[SYSTEM].nsmallest(3).index
        page.paragraph(
            f"The replicates with the lowest performance are {', '.join(map(str, worst))}. Any "
            f"one runs again in full with --seed {ensemble.seed} --replicate N."
        )
    _assumptions(page, scenario)
    return page


def priorities_page(priorities: "Priorities") -> Page:
    baseline, ranking = priorities.baseline, priorities.ranking
    opening = list(findings.of_priorities(priorities))
    page = _page(baseline.scenario, "maintenance priorities", baseline, opening)
    page.section("Ranking")
    page.paragraph(
        "Each replicate is run as it is, and again with one subsystem that never fails, under the "
        f"same hazards and weather. The mean difference is that subsystem's gain. {_POINTS}"
    )
    some = f" The first {figures.MOST_BARS} are shown." * (len(ranking) > figures.MOST_BARS)
    page.figure(
        figures.plot_intervals(
            ranking, label="Gain if it never failed (points)", unsure="too_rare"
        ),
        alt=f"Each subsystem's gain with its interval; {ranking.index[0]} comes first",
        caption=f"Gains with 95% intervals.{some}",
    )
    page.table(
        tables.ranking(priorities),
        caption="Gains in points. Tied ranks cannot be told apart by these replicates. Damage "
        "potential (Milašinović et al.) and failures are means over the replicates.",
    )
    page.table(tables.split(priorities), caption="What changes over a run if it never fails")
    if priorities.plan:
        _plan(page, priorities.plan)
    page.section("The dam as it is")
    _bands(page, baseline, baseline.scenario, objectives=False)
    page.table(tables.risks(baseline, failures=False), caption="At least once in a run")
    _assumptions(page, baseline.scenario)
    return page


def _plan(page: Page, plan: "Plan") -> None:
    page.section(f"A budget of {number(plan.budget, 6)}")
    proof = (
        "among them every affordable one"
        if plan.exhaustive
        else "chosen by what the earlier ones showed, so a slightly better plan may exist"
    )
    page.paragraph(
        f"The search ran {plan.sets_tried:,} sets of actions, {proof}. The plan gained "
        f"{tables.points(plan.search_gain)} points there, and {tables.points(plan.gain.mean)} on "
        "fresh replicates that had no part in choosing it."
    )
    page.figure(
        figures.plot_budget(plan),
        alt="Gain in system performance against budget, with the plan marked",
        caption="Gain against budget, with 95% intervals. The search is closest near the budget.",
    )
    page.table(
        tables.options(plan),
        caption="Gains in points. What an action adds is the loss from dropping it from the plan.",
    )
    if plan.actions:
        page.table(tables.effects(plan), caption="What the plan changes over a run")
        bands = {"As it is": plan.before, "With the plan": plan.after}
        _means(page, bands, _SYSTEM_BAND, _SYSTEM_LABEL, 100)


def comparison_page(study: "Comparison") -> Page:
    baseline = next(iter(study.ensembles.values()))
    page = _page(study.scenario, "what if", baseline, list(findings.of_comparison(study)))
    page.section("Changes from the baseline")
    page.paragraph(f"Every variant runs on the same random numbers as the baseline. {_POINTS}")
    if SYSTEM in baseline.table:
        changes = pd.DataFrame(study.table.xs(SYSTEM, level="figure")).iloc[1:, 1:]
        if len(changes):
            page.figure(
                figures.plot_intervals(changes, label="Change in system performance (points)"),
                alt="Each variant's change in system performance, with its interval",
                caption="Changes with 95% intervals.",
            )
    page.table(tables.comparison(study), caption="Means of a run, and changes from the baseline")
    page.section("Month by month")
    ensembles = dict(study.ensembles)
    _means(page, ensembles, _SYSTEM_BAND, _SYSTEM_LABEL, 100)
    for series, label, scale in _storages(baseline):
        _means(page, ensembles, series, label, scale)
    _assumptions(page, study.scenario)
    return page


def _page(scenario: "Scenario", subject: str, replicates: Replicates, opening: list[str]) -> Page:
    title = f"{scenario.name}: {subject}" if scenario.name else subject.capitalize()
    page = Page(title, subtitle=findings.subtitle(scenario, replicates), findings=opening)
    for warning in scenario.warnings:
        page.warning(warning)
    return page


def _storages(replicates: Replicates) -> list[tuple[str, str, float]]:
    """The largest reservoirs' series, each with its label and its factor."""
    suffix, found = ".storage_m3.end", []
    sizes = {n: band["p95"].max() for n, band in replicates.bands.items() if n.endswith(suffix)}
    for series in sorted(sizes, key=sizes.__getitem__, reverse=True)[:_MOST_BANDS]:
        size, symbol = volume_unit(sizes[series])
        found.append((series, f"Storage of {series.removesuffix(suffix)} ({symbol})", 1 / size))
    return found


def _bands(page: Page, replicates: Replicates, scenario: "Scenario", *, objectives: bool) -> None:
    shown = [(_SYSTEM_BAND, _SYSTEM_LABEL, 100.0)] * bool(scenario.objectives)
    shown += _storages(replicates)
    if objectives and len(scenario.objectives) > 1:
        names = sorted(scenario.objectives)[:_MOST_BANDS]
        shown += [(f"performance.{name}.mean", f"Objective {name} (%)", 100.0) for name in names]
    for series, label, scale in shown:
        band = replicates.bands[series]
        when = "at the end of" if series.endswith(".end") else "as a mean over"
        cut = len(band) < len(scenario.timeline.months) - 1
        page.figure(
            figures.plot_band(scale * band, label=label),
            alt=f"{label} by month: the median and percentile bands",
            caption=f"{label}, {when} each month{f' of the first {len(band):,}' * cut}.",
        )


def _means(
    page: Page, ensembles: dict[str, Replicates], series: str, label: str, scale: float
) -> None:
    if bands := {n: scale * e.bands[series] for n, e in ensembles.items() if series in e.bands}:
        page.figure(
            figures.plot_means(bands, label=label),
            alt=f"{label} by month, for each of {', '.join(bands)}",
            caption=f"{label}: the mean of all replicates, by month.",
        )


def _assumptions(page: Page, scenario: "Scenario") -> None:
    page.section("Assumptions")
    page.bullets([*scenario.notes, _INTERVALS])
