from pathlib import Path
from typing import Annotated

import typer

from scenarios.cli import output
from scenarios.cli import scenario_options as shared

PANEL = "Simulate a dam"


def command(
    scenario: shared.ScenarioName,
    picture: Annotated[
        Path | None, typer.Option(metavar="PNG", help="Draw the graph as a picture too.")
    ] = None,
    plugins: shared.Plugins = None,
    as_json: output.JsonFlag = False,
) -> None:
    """Report all mistakes in a scenario at once, and show how its parts connect."""
    from dataclasses import asdict

    from scenarios.schema.toml import Mistake, ScenarioError
    from scenarios.studies.start import check
    from scenarios.studies.start.outline import outline
    from twin.timeline import iso

    try:
        dam = shared.load_scenario(scenario, plugins)
        check.try_out(dam)
    except ValueError as error:
        if as_json:
            whole = [Mistake(scenario, None, "", str(error))]
            mistakes = error.mistakes if isinstance(error, ScenarioError) else whole
            output.print_json({"valid": False, "mistakes": list(map(asdict, mistakes))})
        raise
    doubts, timeline = check.doubts(dam), dam.timeline
    if picture:
        check.draw(dam, picture)
    for doubt in doubts:
        output.warn(doubt)
    if as_json:
        answer = {"valid": True, "mistakes": [], "warnings": doubts, "notes": dam.notes}
        output.print_json({**answer, "name": dam.name, "graph": check.edges(dam)})
        return
    period = f"{timeline.steps:,} steps from {iso(timeline.start)} until {iso(timeline.end)}"
    print(f"{dam.name}: {period}.\n\n{outline(dam)}\n")
    for note in dam.notes:
        print(f"Note: {note}")
    if picture:
        print(f"Picture: {picture}")
    print("No mistakes were found." + " See the warnings above." * bool(doubts))
