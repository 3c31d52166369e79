from pathlib import Path
from typing import Annotated

import typer

from scenarios.cli import output
from scenarios.cli.destinations import check_distinct
from scenarios.cli.logbook_options import Report

PANEL = "Follow the real dam"


def _reading(metavar: str, text: str) -> object:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Reading FILE")


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A row for each life: subsystem, and age and failed, or start and end.",
        ),
    ],
    until: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The date up to which lives without an end have lasted."),
    ] = None,
    shape: Annotated[
        float | None, typer.Option(metavar="K", help="Hold the shape, and fit the scale alone.")
    ] = None,
    report: Report = None,
    as_json: output.JsonFlag = False,
    unit: Annotated[
        str | None,
        typer.Option(
            "--unit",
            metavar="UNIT",
            help="The unit of ages, such as d or yr.",
            rich_help_panel="Reading FILE",
        ),
    ] = None,
    sheet: Annotated[str | None, _reading("NAME", "The sheet of a workbook.")] = None,
    date_order: Annotated[str | None, _reading("ORDER", "For 01/02/03: dmy, mdy or ymd.")] = None,
    decimal: Annotated[str | None, _reading("MARK", "The decimal mark: point or comma.")] = None,
    encoding: Annotated[str | None, _reading("NAME", "The text encoding, such as cp1250.")] = None,
) -> None:
    """Fit Weibull ageing to a failure log, and print it for a scenario."""
    from scenarios.records import read_table
    from scenarios.studies.following.ageing import fit_ageing

    check_distinct(file, report=report)
    log = read_table(file, sheet=sheet, date_order=date_order, decimal=decimal, encoding=encoding)
    study = fit_ageing(log, unit=unit, until=until, shape=shape)
    for warning in study.warnings:
        output.warn(warning)
    answer = study.answer()
    if report:
        from scenarios.reports.following.fits import ageing_page

        answer["report"] = ageing_page(study).write(report)
    if as_json:
        output.print_json(answer)
    else:
        print(study.toml() + (f"\n# Report: {report}\n" if report else ""), end="")
