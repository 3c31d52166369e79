from pathlib import Path
from typing import Annotated

import typer

from scenarios.cli import output
from scenarios.cli.record_options import RecordSource, takes_record

PANEL = "Study a flow record"

Plot = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Draw the record and its gaps, as .png or as an .html page."),
]


@takes_record
def command(source: RecordSource, plot: Plot = None, as_json: output.JsonFlag = False) -> None:
    """Show how a file is read: column, unit, period, step, gaps and statistics."""
    from scenarios.records import read_record
    from scenarios.records.summary import describe, summarise

    record = read_record(source.path, **source.options)
    if plot is not None:
        from scenarios.reports.record import write_plot

        write_plot(record, plot)
    summary = summarise(record)
    if as_json:
        output.print_json(vars(summary) | {"gaps": [vars(gap) for gap in summary.gaps]})
        return
    for label, text in describe(summary):
        print(f"{label:<9}{text}")
    for note in record.notes:
        print(f"{'Note':<9}{note}")
    if plot is not None:
        print(f"{'Plot':<9}{plot}")
