from scenarios.cli import sizing_options as shared
from scenarios.cli.output import JsonFlag
from scenarios.cli.record_options import RecordSource, takes_record

PANEL = "Study a flow record"


@takes_record
def command(
    source: RecordSource,
    capacity: shared.Capacity,
    draft: shared.Draft = None,
    demand: shared.Demand = None,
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
    """Rate a reservoir's reliability, resilience and vulnerability."""
    from scenarios.studies.sizing import summary
    from scenarios.studies.sizing.rrv import study_rrv
    from scenarios.studies.sizing.site import annual_demand, quantity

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
    study = study_rrv(site, quantity("--capacity", capacity, "m3"), annual)
    answer = summary.rrv_json(study)
    if report:
        from scenarios.reports.sizing.pages import rrv_page

        answer["report"] = rrv_page(study).write(report)
    shared.show(answer, as_json, site, summary.rrv_findings(study), summary.rrv_table(study))
