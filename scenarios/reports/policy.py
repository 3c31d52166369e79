"""The trade-off between policies: tables, figures and a page."""

import calendar
from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from scenarios.reports import style
from scenarios.reports.page import Page
from scenarios.reports.wording import MISSING, number, volume, volume_unit
from scenarios.studies.policy import PolicyStudy

_CRITERIA = {
    "reliability": "Reliability",
    "resilience": "Resilience",
    "vulnerability": "Vulnerability",
}


def describe(study: PolicyStudy) -> str:
    setting = study.setting
    problem, seasons = setting.problem, len(setting.months)
    return (
        f"{volume(problem.capacity * setting.unit)} of storage, targets of "
        f"{volume(sum(problem.targets) * setting.unit)} a year, "
        f"{seasons} season{'s' if seasons > 1 else ''}"
    )


def performance_tables(study: PolicyStudy) -> dict[str, pd.DataFrame]:
    """Each policy's criteria and losses as text, under the title of each inflow sequence."""
    tables = {f"On {study.years:,} synthetic years": study.synthetic}
    if study.observed is not None and study.setting.record is not None:
        tables[f"On the record's {len(study.setting.record):,} years"] = study.observed
    return {title: _as_text(table, study.trigger) for title, table in tables.items()}


def _as_text(table: pd.DataFrame, trigger: float) -> pd.DataFrame:
    def column(name: str, form: Callable[[float], str]) -> list[str]:
        return [MISSING if np.isnan(value) else form(value) for value in table[name]]

    names = {"standard": "standard", "hedging": f"hedging, trigger {trigger:g}"}
    columns = {
        "Policy": [
            names.get(name, f"optimal, exponent {exponent:g}")
            for name, exponent in zip(table["policy"], table["exponent"], strict=True)
        ]
    }
    for name, label in _CRITERIA.items():
        columns[label] = column(name, "{:.3f}".format)
    for power in (1, 2, 5):
        columns[f"100 E[l{power}]"] = column(f"loss_{power}", lambda loss: number(100 * loss))
    return pd.DataFrame(columns)


def plot_criteria(trade_off: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The three criteria over the loss exponent, from a table that `trade_off` returns."""
    ax = style.axes(ax)
    for (name, label), marker in zip(_CRITERIA.items(), "osD", strict=True):
        ax.plot(trade_off.index, trade_off[name], marker=marker, markersize=4, label=label)
    ax.set(xlabel="Exponent of the loss", ylim=(0, 1.03))
    style.legend(ax)
    return ax


def plot_frontier(trade_off: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Vulnerability against reliability, with the exponent beside the points that have room."""
    ax = style.axes(ax)
    points = trade_off[["reliability", "vulnerability"]].dropna()
    ax.plot(*points.to_numpy().T, marker="o", markersize=4, label="Optimal, by exponent")
    named = np.full((1, 2), np.inf)
    for exponent, point in zip(points.index, points.to_numpy(), strict=True):
        if np.abs(named - point).max(axis=1).min() > 0.04:
            ax.annotate(
                f"{exponent:g}", tuple(point), (-2, 6), textcoords="offset points", ha="right"
            )
            named = np.vstack([named, point])
    ax.set(xlabel="Reliability", ylabel="Vulnerability", xlim=(0, 1.02), ylim=(0, 1.08))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return ax


def plot_rule(study: PolicyStudy, season: int, ax: Axes | None = None) -> Axes:
    """One season's release against the water there is, for five opening storages."""
    ax = style.axes(ax)
    problem, unit = study.setting.problem, study.setting.unit
    target, capacity = problem.targets[season], problem.capacity
    size, symbol = volume_unit((target + capacity) * unit)
    scale, step = unit / size, problem.inflow.step
    wettest = study.chosen.table().query(f"season == {season}")["inflow"].max()
    for share in (0.0, 0.25, 0.5, 0.75, 1.0):
        storage = share * capacity
        top = min(wettest, 1.1 * (capacity + target) - storage)
        flows = np.arange(0, top, step) if step else np.linspace(0, top, 120)
        releases = np.array([study.chosen.release(season, storage, flow) for flow in flows])
        ax.plot((storage + flows) * scale, releases * scale, label=f"{share:.0%} full")
    water = np.array([0, target, 1.1 * (capacity + target)]) * scale
    standard = np.minimum(water, target * scale)
    ax.plot(water, standard, color=style.GREY, linestyle=":", label="Standard policy")
    ax.set(xlabel=f"Opening storage plus inflow ({symbol})", ylabel=f"Release ({symbol})")
    style.legend(ax)
    return ax


def policy_page(study: PolicyStudy, notes: tuple[str, ...] = ()) -> Page:
    setting = study.setting
    page = Page(
        f"Release policies for {setting.name}", subtitle=describe(study), findings=study.findings()
    )
    for note in notes:
        page.warning(note)
    page.section("The trade-off")
    page.paragraph(
        "Each optimal policy minimises the long-run mean of (deficit / target) raised to its "
        "exponent. Reliability is the share of seasons that meet the target, resilience the chance "
        "that a failure ends with the next season, and vulnerability the mean of each failure's "
        "worst deficit. E[lk] is the mean loss for exponent k."
    )
    optimal = study.synthetic.dropna(subset="exponent").set_index("exponent")
    left, right = style.panels(1, 2, height=3.8)
    plot_criteria(optimal, left)
    plot_frontier(optimal, right)
    for (_, row), marker in zip(study.synthetic.head(2).iterrows(), "s^", strict=True):
        point = row["reliability"], row["vulnerability"]
        right.plot(*point, marker, markersize=7, label=row["policy"].capitalize())
    style.legend(right)
    page.figure(left, alt="Reliability, resilience and vulnerability for each loss exponent")
    for title, table in performance_tables(study).items():
        page.table(table, caption=title)
    page.section(f"The policy for exponent {study.chosen.exponent:g}")
    season = int(np.argmax(np.array(setting.problem.targets) * setting.problem.judged))
    month = calendar.month_name[setting.months[season]]
    page.figure(
        plot_rule(study, season),
        alt="The optimal release against the available water, beside the standard policy",
        caption=f"The season with the largest target, which opens in {month}. Below the dotted "
        "line, water is held back for later.",
    )
    if setting.record is None:
        page.note("The paper dates neither season; October and April are assumed.")
    page.note("A season's inflow is taken as known when its release is chosen.")
    return page
