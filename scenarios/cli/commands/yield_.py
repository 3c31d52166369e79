from scenarios.cli import sizing_options as shared
from scenarios.cli.output import JsonFlag
from scenarios.cli.record_options import RecordSource, takes_record

PANEL = "Study a flow record"


@takes_record
def command(
    source: RecordSource,
    capacity: shared.Capacity,
    reliability: shared.Share = 1.0,
    by: shared.By = "time",
    confidence: shared.Confidence = None,
    seed: shared.Seed = 0,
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
    """Find the demand that a storage meets with a given reliability."""
    from scenarios.studies.sizing import summary
    from scenarios.studies.sizing.reliability import Reliability
    from scenarios.studies.sizing.site import quantity
    from scenarios.studies.sizing.yield_ import study_yield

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
    study = study_yield(site, quantity("--capacity", capacity, "m3"), wanted)
    answer = summary.yield_json(study)
    if report:
        from scenarios.reports.sizing.pages import yield_page

        answer["report"] = yield_page(study).write(report)
    shared.show(answer, as_json, site, summary.yield_findings(study))
