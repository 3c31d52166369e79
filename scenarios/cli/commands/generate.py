from pathlib import Path
from typing import Annotated

import typer

from scenarios.cli import output
from scenarios.cli.destinations import check_distinct
from scenarios.cli.record_options import RecordSource, takes_record
from scenarios.cli.sizing_options import Seed

PANEL = "Study a flow record"


@takes_record
def command(
    source: RecordSource,
    model: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="thomas-fiering, thomas-fiering-box-cox, markov-lognormal2, markov-lognormal3, "
            "markov-gamma, two-tier, modified-two-tier, fragments, annual-normal or "
            "annual-lognormal.",
        ),
    ] = "thomas-fiering",
    years: Annotated[int, typer.Option(metavar="N", help="Length of the trace.")] = 1000,
    seed: Seed = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write the trace, in the record's unit.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="HTML", help="Write a page with the comparison.")
    ] = None,
    as_json: output.JsonFlag = False,
) -> None:
    """Generate synthetic flows, and compare them with the record.

    The model's year opens in the record's first whole month: choose it with --start.
    """
    from scenarios.files import write_csv
    from scenarios.studies.generate import study_generation

    check_distinct(source.path, out=out, report=report)
    study = study_generation(source.read(), model, years, seed)
    answer = study.answer()
    for note in study.model_notes:
        output.warn(note)
    if out:
        answer["out"] = write_csv(out, study.table())
    if report:
        from scenarios.reports.generate import generation_page

        answer["report"] = generation_page(study).write(report)
    if as_json:
        output.print_json(answer)
        return
    from scenarios.reports.generate import comparison_table

    table = comparison_table(study.comparison)
    title = f"The record / {years:,} synthetic years"
    output.print_table(list(table.columns), table.to_numpy().tolist(), title)
    print(*study.findings(), sep="\n")
    if out:
        print(f"Flows: {out}")
    if report:
        print(f"Report: {report}")
