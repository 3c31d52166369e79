from pathlib import Path
from typing import Annotated

import typer

from scenarios.cli import output
from scenarios.cli import sizing_options as shared
from scenarios.cli.destinations import check_distinct
from scenarios.cli.record_options import RecordSource, takes_record
from scenarios.errors import InputError

PANEL = "Study a flow record"


@takes_record
def command(
    source: RecordSource | None,
    capacity: Annotated[
        str | None, typer.Option(metavar="Q", help='Active storage, such as "500 hm3".')
    ] = None,
    draft: shared.Draft = None,
    demand: shared.Demand = None,
    pattern: shared.Pattern = None,
    seasons: Annotated[
        int | None,
        typer.Option(metavar="N", help="Seasons in a year: 1, 2, 3, 4, 6 or 12, the default."),
    ] = None,
    exponent: Annotated[
        float, typer.Option(metavar="B", help="The loss exponent of the policy to write and plot.")
    ] = 2.0,
    trigger: Annotated[
        float,
        typer.Option(metavar="F", help="The hedging rule rations below this many targets."),
    ] = 1.5,
    years: Annotated[
        int | None,
        typer.Option(metavar="N", help="Synthetic years to judge on; by default 240,000 seasons."),
    ] = None,
    seed: shared.Seed = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write the optimal policy as a table.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="HTML", help="Write a page with the trade-off plots.")
    ] = None,
    as_json: output.JsonFlag = False,
) -> None:
    """Compare standard, hedging and optimal release policies.

    Without FILE, the reservoir is the example of Hashimoto, Stedinger and Loucks (1982).
    """
    from scenarios.files import write_csv
    from scenarios.studies.policy import Setting, study_policies
    from scenarios.studies.sizing.options import configured
    from scenarios.studies.sizing.site import Site, annual_demand, quantity

    check_distinct(source.path if source else None, out=out, report=report)
    if source is None:
        if any(value is not None for value in (capacity, draft, demand, pattern, seasons)):
            raise InputError(
                "--capacity, --draft, --demand, --pattern and --seasons need a FILE of inflows. "
                "Give one, or leave them out to run the paper's example."
            )
        setting = Setting.example()
        notes = setting.notes
    elif capacity is None:
        raise InputError('A FILE needs the active storage too, such as --capacity "500 hm3".')
    else:
        volume = quantity("--capacity", capacity, "m3")
        site = configured(Site.from_record(source.read()), pattern=pattern)
        setting = Setting.from_site(site, volume, annual_demand(site, draft, demand), seasons)
        notes = site.notes + setting.notes
    for note in setting.notes:
        output.warn(note)
    study = study_policies(setting, exponent=exponent, trigger=trigger, years=years, seed=seed)
    answer = study.answer() | {"warnings": notes}
    if out:
        answer["out"] = write_csv(out, study.rule_table())
    if report:
        from scenarios.reports.policy import policy_page

        answer["report"] = policy_page(study, notes).write(report)
    if as_json:
        output.print_json(answer)
        return
    from scenarios.reports.policy import describe, performance_tables

    print(f"Release policies for {setting.name}: {describe(study)}.\n")
    for title, table in performance_tables(study).items():
        output.print_table(list(table.columns), table.to_numpy().tolist(), title)
    print(*study.findings(), sep="\n")
    if out:
        print(f"Policy for exponent {exponent:g}: {out}")
    if report:
        print(f"Report: {report}")
