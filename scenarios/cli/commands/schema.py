from pathlib import Path
from typing import Annotated

import typer

from scenarios.cli import output
from scenarios.cli import scenario_options as shared
from scenarios.cli.destinations import check_distinct
from scenarios.errors import InputError

PANEL = "Simulate a dam"


def command(
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Give the component reference instead.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write it to a file instead.")
    ] = None,
    plugins: shared.Plugins = None,
    as_json: output.JsonFlag = False,
) -> None:
    """Print the JSON Schema of scenario files, for editors."""
    import json

    from scenarios.files import write_file
    from scenarios.plugins import load_plugin
    from scenarios.schema.exports.json_schema import json_schema
    from scenarios.schema.exports.reference import component_reference

    if out and out.suffix.casefold() == ".toml":
        raise InputError(f"--out {out} would be taken for a scenario. End it in .json or .md.")
    for plugin in plugins or ():
        check_distinct(plugin, out=out)
        load_plugin(plugin)
    text = component_reference() if markdown else json.dumps(json_schema(), indent=2) + "\n"
    if out:
        write_file(out, text)
    if as_json and (out or markdown):
        output.print_json({"out": out} if out else {"markdown": text})
    else:
        print(f"Wrote {out}." if out else text.rstrip())
