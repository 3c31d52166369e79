from pathlib import Path
from typing import Annotated

import typer

from scenarios.cli import output

PANEL = "Simulate a dam"


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")],
    case: Annotated[
        str | None,
        typer.Option("--from", metavar="BUNDLED", help="Copy a bundled scenario, such as cascade."),
    ] = None,
    as_json: output.JsonFlag = False,
) -> None:
    """Write a scenario to start from. It runs as it stands, and no file is replaced."""
    from scenarios.studies.start.new import create

    files = create(folder, case)
    if as_json:
        output.print_json({"files": files})
        return
    scenario = f'"{files[0]}"' if " " in str(files[0]) else files[0]
    print(f"Wrote {' and '.join(map(str, files))}. Put in your own values, and try:")
    for name in ("check", "run", "prioritise"):
        print(f"  damtwin {name} {scenario}")
