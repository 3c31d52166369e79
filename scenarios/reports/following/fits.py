"""Fitted rules and fitted ageing: figures and pages."""

import calendar
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from analytics.following import FittedRule
from analytics.following.observations import DAY, YEAR
from scenarios.reports import style
from scenarios.reports.page import Page
from scenarios.reports.wording import number, percent, volume, volume_unit
from scenarios.studies.following.ageing import Ageing, AgeingStudy
from scenarios.studies.following.rules import RuleStudy

_MONTHS = list(calendar.month_abbr)[1:]
_MOST_FIGURES = 12


def plot_free_run(study: RuleStudy, ax: Axes | None = None) -> Axes:
    """Observed storage, and the rule's own over the fitting years and those held back."""
    ax, (size, unit) = style.axes(ax), volume_unit(study.rule.capacity)
    observed = pd.concat([trial.storage["observed"] for trial in study.trials.values()])
    style.plot_series(ax, observed / size, label="Observed", color=style.INK)
    looks = {"fit": ("Rule, fitting years", style.BLUE), "test": ("Rule, held back", style.ORANGE)}
    for name, trial in study.trials.items():
        label, color = looks[name]
        style.plot_series(ax, trial.storage["simulated"] / size, label=label, color=color)
    ax.set(ylabel=f"Storage ({unit})", ylim=(0, None))
    style.legend(ax)
    return ax


def plot_pool(rule: FittedRule, ax: Axes | None = None) -> Axes:
    """The flood pool through the year, and the storage below which releases are cut back."""
    ax, (size, unit) = style.axes(ax, height=2.8), volume_unit(rule.capacity)
    ax.plot(np.array([*rule.flood_pool, rule.flood_pool[0]]) / size, label="Flood pool")
    ax.axhline(rule.cutback_storage / size, color=style.ORANGE, ls="--", label="Cut back below")
    ax.axhline(rule.capacity / size, color=style.GREY, ls=":", label="Capacity")
    ax.set_xticks(range(13), [*_MONTHS, _MONTHS[0]])
    ax.set(ylabel=f"Storage ({unit})", ylim=(0, 1.05 * rule.capacity / size))
    style.legend(ax)
    return ax


def rules_page(study: RuleStudy) -> Page:
    rule = study.rule
    page = Page(
        f"Rule curve fitted to {Path(study.logbook.source).name}", findings=study.findings()
    )
    for warning in study.warnings:
        page.warning(warning)
    page.note(study.logbook.reading())
    page.section("The free run")
    page.figure(
        plot_free_run(study),
        alt="Observed and simulated storage over time",
        caption="Each run starts from one reading, and then sees only inflow and evaporation.",
    )
    page.section("The rule")
    page.figure(plot_pool(rule), alt="The flood pool for each month of the year")
    page.bullets(
        [
            f"An excess over the flood pool falls to 37% in {number(rule.drawdown / DAY, 2)} days.",
            f"The seasonal release is cut back below {volume(rule.cutback_storage)}, down to "
            f"{percent(rule.least_share, 0)} of itself at {volume(rule.minimum_storage)}.",
            f"Besides that, {percent(rule.inflow_share, 0)} of the inflow is passed on.",
        ]
    )
    size, unit = volume_unit(rule.capacity)
    columns = {
        "First of": _MONTHS,
        f"Flood pool ({unit})": np.array(rule.flood_pool) / size,
        "Seasonal release (m³/s)": rule.seasonal_release,
    }
    page.table(pd.DataFrame(columns))
    return page


def plot_survival(ageing: Ageing, ax: Axes | None = None) -> Axes:
    """The fitted reliability, beside Kaplan and Meier's estimate, which assumes no law."""
    from scipy import stats

    ax, years = style.axes(ax, height=2.8), ageing.ages / YEAR
    lives = stats.CensoredData.right_censored(years, ~ageing.failed)
    estimate = stats.ecdf(lives).sf
    steps = np.append(0, estimate.quantiles), np.append(1, estimate.probabilities)
    ax.step(*steps, where="post", color=style.INK, linewidth=1.1, label="From the log")
    if len(censored := years[~ageing.failed]):
        ax.plot(censored, estimate.evaluate(censored), "|", color=style.INK, label="Censored")
    grid = np.linspace(0, 1.2 * years.max(), 200)
    ax.plot(grid, ageing.fit.reliability(grid * YEAR), color=style.BLUE, label="Weibull")
    ax.set(xlabel="Age (years)", ylabel="Reliability", xlim=(0, None), ylim=(0, 1.03))
    style.legend(ax)
    return ax


def ageing_page(study: AgeingStudy) -> Page:
    page = Page(f"Ageing fitted to {Path(study.source).name}", findings=study.findings())
    for warning in study.warnings:
        page.warning(warning)
    for name, ageing in list(study.subsystems.items())[:_MOST_FIGURES]:
        page.section(name)
        page.figure(plot_survival(ageing), alt=f"The reliability of {name} against its age")
    if len(study.subsystems) > _MOST_FIGURES:
        page.note(f"Only the first {_MOST_FIGURES} subsystems are drawn.")
    return page
