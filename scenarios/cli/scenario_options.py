"""The arguments of every command that takes a scenario."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from scenarios.scenario import Scenario

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled one such as pirot.")
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE", help="A Python file of components. May be repeated."),
]
Seed = Annotated[int | None, typer.Option(min=0, help="By default, the scenario's own seed.")]
Years = Annotated[int | None, typer.Option(min=1, help="Run for this many years instead.")]


def load_scenario(name: str, plugins: list[Path] | None, years: int | None = None) -> "Scenario":
    from scenarios.plugins import load_plugin
    from scenarios.scenario import load

    for plugin in plugins or ():
        load_plugin(plugin)
    return load(name, years=years)
