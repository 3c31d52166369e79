"""The pages of `storage`, `yield` and `rrv`."""

import contextlib
import math
from collections.abc import Iterable, Iterator

import pandas as pd

from analytics import capacity
from scenarios.reports import style
from scenarios.reports.page import Page
from scenarios.reports.sizing import figures
from scenarios.reports.wording import percent, volume
from scenarios.studies.sizing import summary
from scenarios.studies.sizing.reliability import Reliability
from scenarios.studies.sizing.rrv import RrvStudy, study_rrv
from scenarios.studies.sizing.site import Site, noting
from scenarios.studies.sizing.storage import Question, StorageStudy, gumbel_design, synthetic_years
from scenarios.studies.sizing.yield_ import YieldStudy

_SYNTHETIC_YEARS = 20_000


def storage_page(study: StorageStudy) -> Page:
    question, site = study.question, study.question.site
    findings, warnings = summary.storage_findings(study), summary.storage_warnings(study)
    page = _opening("Storage for a demand", site, findings, warnings)
    page.section("By each method")
    page.table(summary.storage_table(study))
    _curves(page, site, question.reliability, (study.storage, question.demand))
    with _if_it_applies(page, "The record through this storage"):
        _behaviour(page, study_rrv(site, study.storage, question.demand))
    if (gumbel := study.estimates.get("gumbel")) and gumbel.storage is not None:
        page.section("Design capacity")
        with noting([]):  # the page opens with these warnings
            design = gumbel_design(question)
        page.figure(
            figures.plot_design(design),
            alt="Storage needed by synthetic traces, and the Gumbel law fitted to them",
            caption=f"The sequent peak of each synthetic trace of {question.years} years. Where "
            "the points leave the line, trust the points.",
        )
    _sensitivity(page, question)
    return page


def yield_page(study: YieldStudy) -> Page:
    page = _opening("Yield of a storage", study.site, summary.yield_findings(study), study.warnings)
    _curves(page, study.site, study.reliability, (study.capacity, study.annual))
    page.section("The record at this yield")
    _behaviour(page, study_rrv(study.site, study.capacity, study.annual))
    return page


def rrv_page(study: RrvStudy) -> Page:
    title = "Reliability, resilience and vulnerability"
    page = _opening(title, study.site, summary.rrv_findings(study), study.warnings)
    page.section("The record through this storage")
    _behaviour(page, study)
    _curves(page, study.site, Reliability(1.0), (study.capacity, study.demand))
    return page


def _opening(title: str, site: Site, findings: list[str], warnings: Iterable[str]) -> Page:
    page = Page(title, subtitle=summary.describe(site), findings=findings)
    for warning in warnings:
        page.warning(warning)
    for note in filter(None, (*site.notes, site.basis)):
        page.note(note)
    weights = site.periods["weight"] / site.periods["seconds"]
    lossy = site.lake or site.periods["losses"].any()
    page.note(
        f"The reservoir starts {percent(site.initial)} full. Demand "
        + ("follows the monthly pattern given" if (weights != 1).any() else "is constant")
        + (", and losses are counted." if lossy else ", and nothing is lost to evaporation.")
    )
    return page


def _curves(page: Page, site: Site, reliability: Reliability, design: tuple[float, float]) -> None:
    curves = capacity.storage_yield_curves(
        site.inflow,
        reliabilities=sorted({0.9, 0.95, 0.99, 1.0, reliability.share}),
        by=reliability.by,
        pattern=site.periods["weight"],
        **site.operation(),
    )
    page.section("Storage, yield and reliability")
    page.figure(
        figures.plot_curves(curves, site.annual_inflow, design=design),
        alt="Yield against storage, with a curve for each reliability",
        caption=f"By behaviour analysis. Reliability is {reliability.meaning(site)}.",
    )
    size, unit = style.volume_unit(site.annual_inflow)
    table = curves.replace(math.inf, math.nan) / size
    table.columns = pd.Index([percent(float(share), 3) for share in curves.columns])
    table.insert(0, "Yield a year", curves.index * site.annual_inflow / size)
    page.table(
        table.rename_axis("Draft"),
        caption=f"Storage needed at each reliability, in {unit}. A dash: none is enough.",
        formats={"Draft": percent} | dict.fromkeys(table.columns, style.number),
    )


def _behaviour(page: Page, study: RrvStudy) -> None:
    case = study.with_failures or study.performance
    upper, lower = style.panels(2, height=4.6, sharex=True, height_ratios=[2, 1])
    figures.plot_storage(case.series, upper)
    figures.plot_deficits(case.series, lower)
    page.figure(
        upper,
        alt="Storage and unmet demand through the record",
        caption=f"Storage at the end of each {study.site.step}, and the demand left unmet"
        + (", with the outlet's failures." if study.with_failures else "."),
    )
    page.table(summary.rrv_table(study))
    if len(case.events):
        headings = ["First", "Last", f"{study.site.step}s".capitalize(), "Total deficit"]
        headings += ["Worst deficit", "Share of demand"]
        page.table(
            case.events.sort_values("total_deficit_m3", ascending=False).set_axis(headings, axis=1),
            caption="Failure events, largest first",
            formats={"Total deficit": volume, "Worst deficit": volume, "Share of demand": percent},
            max_rows=30,
        )


def _sensitivity(page: Page, question: Question) -> None:
    site, share = question.site.in_months(), question.reliability.share
    with _if_it_applies(page, "How much the start matters"):
        given = (site.inflow, site.demands(question.demand))
        initial = capacity.initial_storage_study(*given, reliability=share, **site.losses())
        panels = style.panels(1, 2 if site.step == "month" else 1, height=3.2)
        figures.plot_initial_storages(initial, panels[0])
        if site.step == "month":
            whole = site.first(len(site.periods) // 12 * 12)
            months = capacity.starting_month_study(
                whole.inflow, whole.demands(question.demand), reliability=share, **whole.losses()
            )
            figures.plot_starting_months(months, panels[1])
        page.figure(
            panels[0],
            alt="Storage needed for each start of the record",
            caption=f"The storage for {percent(share, 3)} of {site.step}s without failure. "
            "A missing point means that none is enough.",
        )
    with _if_it_applies(page, "How much the record's length matters"):
        flows, demands, losses = synthetic_years(question, _SYNTHETIC_YEARS)
        lengths = capacity.sequence_length_study(
            flows.ravel(), demands, reliability=share, periods_per_year=flows.shape[1], **losses
        )
        page.figure(
            figures.plot_sequence_lengths(lengths),
            alt="The spread of storage estimates against the length of the sequence",
            caption=f"Behaviour analysis of sequences cut from {_SYNTHETIC_YEARS:,} synthetic "
            f"years (model {question.generator}), each starting full.",
        )


@contextlib.contextmanager
def _if_it_applies(page: Page, title: str) -> Iterator[None]:
    """A section that says why it is empty, rather than costing the user the whole report."""
    page.section(title)
    notes: list[str] = []
    try:
        with noting(notes):
            yield
    except ValueError as error:
        page.note(f"Left out. {error}")
    for note in notes:
        page.warning(note)
