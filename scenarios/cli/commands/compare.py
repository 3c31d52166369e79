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
    variants: Annotated[
        list[str] | None,
        typer.Argument(metavar="[VARIANT]...", help="Variants in its file; by default, all."),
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
    """Compare a scenario's what-if variants, on the same hazards and weather."""
    from scenarios.reports.ensembles import findings, tables
    from scenarios.studies.ensembles.comparison import Comparison

    dam = load_scenario(scenario, plugins, years)
    folder = out or default_folder(dam, "comparison", seed, replicates, variants)
    found = carry_out(
        lambda how: dam.compare(variants or None, replicates=replicates, seed=seed, **how),
        Comparison,
        folder,
        workers,
        scheduler,
    )
    shown = {"Means of a run, and changes from the baseline": tables.comparison(found)}
    print_study(found, folder, as_json, findings.of_comparison(found), shown)
