from pathlib import Path
from typing import Annotated

import typer

from scenarios.cli import output
from scenarios.cli.logbook_options import LogbookSource, Report, takes_logbook

PANEL = "Follow the real dam"


@takes_logbook
def command(
    source: LogbookSource,
    tolerance: Annotated[
        str | None,
        typer.Option(metavar="Q", help="List the periods that miss by more than this volume."),
    ] = None,
    least_loss: Annotated[
        str | None, typer.Option(metavar="Q", help="Raise no alarm for less than this flow.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write the balance of every period.")
    ] = None,
    report: Report = None,
    as_json: output.JsonFlag = False,
) -> None:
    """Check observed storage against the flows, and look for a sustained loss."""
    from scenarios.files import write_csv
    from scenarios.studies.following.reconcile import reconcile
    from scenarios.studies.following.wording import quantity, say

    study = reconcile(
        source.read(out=out, report=report),
        tolerance=quantity("--tolerance", tolerance, "m3"),
        least_loss=quantity("--least-loss", least_loss, "m3/s"),
    )
    for warning in study.warnings:
        output.warn(warning)
    answer = study.answer()
    if out:
        answer["out"] = write_csv(out, study.balance, index=True)
    if report:
        from scenarios.reports.following.balance import balance_page

        answer["report"] = balance_page(study).write(report)
    if as_json:
        output.print_json(answer)
        return
    print(say(f"Water balance of {answer['file']}, {answer['start']} to {answer['end']}."))
    print(say(study.logbook.reading()), end="\n\n")
    print(*(say(finding, "- ") for finding in study.findings()), sep="\n", end="\n\n")
    if len(table := study.worst(10)):
        title = f"The {study.periods} that miss most"
        output.print_table(list(table.columns), table.to_numpy().tolist(), title)
    if out:
        print(f"Balance: {out}")
    if report:
        print(f"Report: {report}")
