from typing import Annotated

import typer

from scenarios.cli import output
from scenarios.cli.logbook_options import LogbookSource, Report, takes_logbook

PANEL = "Follow the real dam"


@takes_logbook
def command(
    source: LogbookSource,
    capacity: Annotated[
        str | None,
        typer.Option(metavar="Q", help="Storage when full; by default, the largest observed."),
    ] = None,
    dead_storage: Annotated[
        str | None, typer.Option(metavar="Q", help="Storage that no release reaches.")
    ] = None,
    test_from: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Fit before this date, and judge the rule after it."),
    ] = None,
    reservoir: Annotated[
        str, typer.Option(metavar="NAME", help="The reservoir's name in the scenario.")
    ] = "lake",
    report: Report = None,
    as_json: output.JsonFlag = False,
) -> None:
    """Fit a rule curve to observed storage and flows, and print it for a scenario."""
    from scenarios.studies.following.rules import fit_rules
    from scenarios.studies.following.wording import quantity

    study = fit_rules(
        source.read(needs_outflow=False, report=report),
        capacity=quantity("--capacity", capacity, "m3"),
        dead_storage=quantity("--dead-storage", dead_storage, "m3") or 0.0,
        test_from=test_from,
        reservoir=reservoir,
    )
    for warning in study.warnings:
        output.warn(warning)
    answer = study.answer()
    if report:
        from scenarios.reports.following.fits import rules_page

        answer["report"] = rules_page(study).write(report)
    if as_json:
        output.print_json(answer)
    else:
        print(study.toml() + (f"\n# Report: {report}\n" if report else ""), end="")
