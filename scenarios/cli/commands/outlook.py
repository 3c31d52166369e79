from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.cli import output
from scenarios.cli.destinations import check_distinct
from scenarios.cli.ensemble_options import Scheduler, Workers
from scenarios.cli.logbook_options import Report
from scenarios.cli.scenario_options import Plugins, ScenarioName, Seed, load_scenario
from scenarios.errors import InputError

if TYPE_CHECKING:
    from scenarios.scenario import Scenario
    from twin import State

PANEL = "Follow the real dam"


def command(
    scenario: ScenarioName,
    state: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="An observed state (.toml), a saved one, or a saved run's folder."
        ),
    ] = None,
    date: Annotated[
        str | None,
        typer.Option("--date", metavar="DATE", help="Start as this date begins, instead."),
    ] = None,
    level: Annotated[
        str | None, typer.Option(metavar="Q", help='The level on that date, such as "603 m".')
    ] = None,
    storage: Annotated[str | None, typer.Option(metavar="Q", help="Or the storage.")] = None,
    reservoir: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The one that these options are about, among several."),
    ] = None,
    months: Annotated[int, typer.Option(metavar="N", help="How far to look ahead.")] = 6,
    below: Annotated[
        list[str] | None,
        typer.Option(metavar="Q", help="The chance of falling below this level or storage."),
    ] = None,
    above: Annotated[
        list[str] | None,
        typer.Option(metavar="Q", help="The chance of rising above it. Both may be repeated."),
    ] = None,
    recent_inflow: Annotated[
        str | None,
        typer.Option(metavar="Q", help="Draw weather that follows 30 days of this mean inflow."),
    ] = None,
    resample: Annotated[
        bool,
        typer.Option("--resample", help="Draw whole years even from records that cover the dates."),
    ] = False,
    replicates: Annotated[int, typer.Option(metavar="N", help="Members of the ensemble.")] = 500,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    plugins: Plugins = None,
    report: Report = None,
    as_json: output.JsonFlag = False,
) -> None:
    """Look at the coming months from today's state: storage, shortage and spill."""
    from scenarios.runs import load_state
    from scenarios.studies.following.outlook import outlook
    from scenarios.studies.following.outlook_tables import storage_table
    from scenarios.studies.following.wording import say

    water = {key: text for key, text in (("level", level), ("storage", storage)) if text}
    if state and (date or water):
        raise InputError("--state holds the date and the levels. Leave out the flags, or the file.")
    if len(water) > 1:
        raise InputError("--level and --storage say the same thing. Give one of them.")
    if water and not date:
        raise InputError(f"--{next(iter(water))} needs its date. Add such as --date 2024-03-01.")
    for source in (Path(scenario), state):
        check_distinct(source, report=report)
    dam = load_scenario(scenario, plugins)
    if date:
        start = _from_flags(dam, date, reservoir, water)
    else:
        start = None if state is None else load_state(state, dam)
    result = outlook(
        dam,
        start,
        months=months,
        replicates=replicates,
        seed=seed,
        reservoir=reservoir,
        below=below or (),
        above=above or (),
        recent_inflow=recent_inflow,
        resample=resample,
        workers=workers,
        scheduler=scheduler,
        progress=True,
    )
    for warning in result.warnings:
        output.warn(warning)
    answer = result.answer()
    if report:
        answer["report"] = result.report(report)
    if as_json:
        output.print_json(answer)
        return
    print(say(f"Outlook for {result.name}, {answer['start']} to {answer['end']}."), end="\n\n")
    print(*(say(finding, "- ") for finding in result.findings()), sep="\n", end="\n\n")
    for name in result.storage:
        table = storage_table(result, name)
        output.print_table(list(table.columns), table.to_numpy().tolist(), name)
    print(*(say(note, "Note: ") for note in (result.caveat(), *result.notes)), sep="\n")
    print(f"Report: {report}" if report else "Add --report FILE.html for the fan chart.")


def _from_flags(
    dam: "Scenario", date: str, reservoir: str | None, water: dict[str, str]
) -> "State | None":
    from scenarios.runs.observed import build_observed
    from scenarios.studies.following.outlook import choose_reservoir
    from subsystems.problems import DescriptionError

    lakes = {choose_reservoir(dam, reservoir): water} if water else {}
    try:
        return build_observed(dam, {"date": date, "components": lakes})
    except DescriptionError as error:
        raise InputError(
            " ".join(f"--{place[-1]}: {why}" for place, why in error.problems)
        ) from None
