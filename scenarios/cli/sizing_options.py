"""What `storage`, `yield` and `rrv` have in common: their options, their input and their output."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from scenarios.cli import output
from scenarios.cli.destinations import check_distinct
from scenarios.cli.record_options import RecordSource
from scenarios.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from scenarios.studies.sizing.site import Site


def _site(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="The site")


Capacity = Annotated[str, typer.Option(metavar="Q", help='Active storage, such as "500 hm3".')]
Draft = Annotated[
    float | None, typer.Option(metavar="F", help="Demand as a fraction of the mean inflow.")
]
Demand = Annotated[
    str | None, typer.Option(metavar="Q", help='Demand as a flow, such as "2 m3/s" or "60 hm3/yr".')
]
Share = Annotated[
    float,
    typer.Option("--reliability", metavar="R", help="Above 0 and at most 1, which is no failure."),
]
By = Annotated[
    Literal["time", "year", "volume"],
    typer.Option(help="What the reliability of behaviour analysis is a share of."),
]
Confidence = Annotated[
    float | None,
    typer.Option(metavar="P", help="Add an interval, such as 0.9, for the record's shortness."),
]
Seed = Annotated[int, typer.Option(metavar="N", min=0, help="Seed of the random draws.")]
Report = Annotated[
    Path | None,
    typer.Option(metavar="HTML", help="Write a page with storage-yield-reliability curves."),
]
Step = Annotated[
    Literal["day", "month", "year"] | None,
    _site(
        "day|month|year",
        "The period of the water balance. By default a month, but a year for an annual record and "
        "a day for a saved run.",
    ),
]
Pattern = Annotated[
    str | None, _site("LIST", "Twelve relative rates of demand from January, with commas.")
]
EvaporationText = Annotated[
    str | None,
    _site("Q", 'Net evaporation: "1200 mm/yr", or twelve monthly depths as in "20,30,...,20 mm".'),
]
Area = Annotated[str | None, _site("Q", 'A fixed surface for evaporation, such as "12 km2".')]
AreaCurve = Annotated[
    Path | None, _site("FILE", 'A table with columns such as "storage (hm3)" and "area (km2)".')
]
Initial = Annotated[float, _site("F", "Storage at the start, as a fraction of the capacity.")]
Outlet = Annotated[
    str | None, _site("NAME", "In a saved run, the component that delivers the supply.")
]


def read_site(
    source: RecordSource, step: str | None, outlet: str | None, report: Path | None, **options: Any
) -> "Site":
    """The site in a record or a saved run. `options` are those of `configured`."""
    from scenarios.studies.sizing.options import configured
    from scenarios.studies.sizing.site import Site

    for given in (source.path, options["area_curve"]):
        check_distinct(given, report=report)
    if source.path.is_dir() and "column" not in source.options:
        from scenarios.studies.sizing.saved_run import site_of_run

        return configured(site_of_run(source.path, step, outlet, source.options), **options)
    if outlet is not None:
        raise InputError("--outlet needs the folder of a saved run, without --column.")
    return configured(Site.from_record(source.read(), step), **options)


def show(
    answer: dict[str, Any],
    as_json: bool,
    site: "Site",
    findings: list[str],
    table: "pd.DataFrame | None" = None,
) -> None:
    """Print the answer, and those of its warnings that reading the record has not printed."""
    from scenarios.studies.sizing.summary import describe

    for warning in answer["warnings"][len(site.notes) :]:
        output.warn(warning)
    if as_json:
        output.print_json(answer)
        return
    print(f"{describe(site)}.\n", *findings, *filter(None, [site.basis]), sep="\n")
    if table is not None:
        output.print_table(list(table.columns), table.to_numpy().tolist())
    if "report" in answer:
        print(f"Report: {answer['report']}")
