from typing import Annotated, Any, Literal

import typer

from scenarios.cli import sizing_options as shared
from scenarios.cli.output import JsonFlag
from scenarios.cli.record_options import RecordSource, takes_record

PANEL = "Study a flow record"

Method = Literal["behaviour", "sequent-peak", "gumbel", "gould", "vogel"]


def _setting(metavar: str, text: str, **limits: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Single methods", **limits)


@takes_record
def command(
    source: RecordSource,
    draft: shared.Draft = None,
    demand: shared.Demand = None,
    reliability: shared.Share = 1.0,
    by: shared.By = "time",
    method: Annotated[
        Method | None,
        typer.Option(
            metavar="NAME",
            help="behaviour, sequent-peak, gumbel, gould or vogel. "
            "By default behaviour, with the others beside it.",
        ),
    ] = None,
    confidence: shared.Confidence = None,
    seed: shared.Seed = 0,
    cycles: Annotated[
        int, _setting("N", "sequent-peak, gumbel: passes through the flows.", min=1, max=2)
    ] = 2,
    years: Annotated[int, _setting("N", "gumbel, vogel: the planning period.")] = 50,
    model: Annotated[
        str | None, _setting("NAME", "gumbel: a model of damtwin generate; by default fragments.")
    ] = None,
    zones: Annotated[
        int | None, _setting("N", "gould: storage zones; by default 10 to 40, by variability.")
    ] = None,
    step: shared.Step = None,
    pattern: shared.Pattern = None,
    evaporation: shared.EvaporationText = None,
    area: shared.Area = None,
    area_curve: shared.AreaCurve = None,
    initial: shared.Initial = 1.0,
    outlet: shared.Outlet = None,
    report: shared.Report = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the storage that meets a demand with a given reliability."""
    from scenarios.studies.sizing import summary
    from scenarios.studies.sizing.reliability import Reliability
    from scenarios.studies.sizing.site import annual_demand
    from scenarios.studies.sizing.storage import Question, study_storage

    wanted = Reliability(reliability, by, confidence, seed)
    site = shared.read_site(
        source,
        step,
        outlet,
        report,
        pattern=pattern,
        evaporation=evaporation,
        area=area,
        area_curve=area_curve,
        initial=initial,
    )
    annual = annual_demand(site, draft, demand)
    question = Question(site, annual, wanted, cycles=cycles, zones=zones, years=years, model=model)
    study = study_storage(question, method)
    answer = summary.storage_json(study)
    if report:
        from scenarios.reports.sizing.pages import storage_page

        answer["report"] = storage_page(study).write(report)
    table = None if method else summary.storage_table(study)
    shared.show(answer, as_json, site, summary.storage_findings(study), table)
