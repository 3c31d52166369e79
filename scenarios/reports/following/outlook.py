"""An outlook: fan charts, tables and a page."""

import pandas as pd
from matplotlib.axes import Axes

from scenarios.reports import style
from scenarios.reports.page import Page
from scenarios.reports.wording import volume_unit
from scenarios.studies.following.outlook import Outlook
from scenarios.studies.following.outlook_tables import chance_table, storage_table

_BANDS = (("p5", "p95", "90%", 0.18), ("p10", "p90", "80%", 0.34), ("p25", "p75", "50%", 0.6))


def plot_fan(outlook: Outlook, reservoir: str, ax: Axes | None = None) -> Axes:
    """The median and the bands of one reservoir's storage, with the thresholds asked about."""
    ax = style.axes(ax, height=3.8)
    size, unit = volume_unit(outlook.storage[reservoir].max(axis=None))  # type: ignore[arg-type]
    table = outlook.storage[reservoir] / size
    when = style.days(pd.DatetimeIndex(table.index))
    for low, high, label, alpha in _BANDS:
        ax.fill_between(
            when, table[low], table[high], color=style.SKY, alpha=alpha, lw=0, label=f"{label} band"
        )
    ax.plot(when, table["p50"], "o-", ms=3, color=style.BLUE, label="Median")
    for each in outlook.crossings:
        if each.reservoir == reservoir:
            height = each.storage_m3 / size
            ax.axhline(height, color=style.RED, linestyle="--", linewidth=1)
            place = {"xytext": (4, 3), "textcoords": "offset points", "color": style.RED}
            ax.annotate(style.literal(each.threshold), (when[0], height), **place)  # type: ignore[arg-type]
    ax.set(ylabel=f"Storage ({unit})", xlim=(when[0], when[-1]))
    style.time_axis(ax)
    style.legend(ax)
    return ax


def outlook_page(outlook: Outlook) -> Page:
    page = Page(
        f"Outlook for {outlook.name}",
        subtitle=f"{outlook.dates[0]} to {outlook.dates[-1]}, seed {outlook.seed}",
        findings=outlook.findings(),
    )
    for warning in outlook.warnings:
        page.warning(warning)
    for name in outlook.storage:
        page.section(name)
        page.figure(
            plot_fan(outlook, name),
            alt=f"A fan chart of the storage in {name} over the coming months",
            caption="Percentiles on the first of each month, joined by straight lines.",
        )
        page.table(storage_table(outlook, name))
    page.section("Chances")
    page.table(chance_table(outlook), caption="That each has happened at least once by the date")
    for note in (outlook.caveat(), *outlook.notes):
        page.note(note)
    return page
