from typing import Annotated

import typer

from scenarios.cli import output
from scenarios.cli.ensemble_options import (
    Out,
    Replicates,
    Scheduler,
    Workers,
    carry_out,
    default_folder,
    print_study,
)
from scenarios.cli.scenario_options import Plugins, ScenarioName, Seed, Years, load_scenario

PANEL = "Simulate a dam"


def command(
    scenario: ScenarioName,
    budget: Annotated[
        float | None,
        typer.Option(metavar="X", min=0, help="Choose the scenario's best actions for this sum."),
    ] = None,
    replicates: Replicates = 200,
    seed: Seed = None,
    years: Years = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    plugins: Plugins = None,
    as_json: output.JsonFlag = False,
) -> None:
    """Rank the subsystems by what their failures cost, and plan a budget.

    A subsystem's gain is the rise in mean system performance if it never failed.
    """
    from scenarios.reports.ensembles import findings, tables
    from scenarios.studies.ensembles.priorities import Priorities

    dam = load_scenario(scenario, plugins, years)
    folder = out or default_folder(dam, "priorities", seed, replicates, budget)
    found = carry_out(
        lambda how: dam.prioritise(replicates=replicates, budget=budget, seed=seed, **how),
        Priorities,
        folder,
        workers,
        scheduler,
    )
    shown = {"Gain if it never failed, in percentage points": tables.ranking(found)}
    if found.plan:
        shown["Actions, with their gains in percentage points"] = tables.options(found.plan)
    print_study(found, folder, as_json, findings.of_priorities(found), shown)
