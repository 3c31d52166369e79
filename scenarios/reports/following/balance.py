"""The water balance of a logbook: figures and a page."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from scenarios.reports import style
from scenarios.reports.page import Page
from scenarios.reports.wording import volume_unit
from scenarios.studies.following.reconcile import Reconciliation
from scenarios.studies.following.wording import day


def plot_residual(study: Reconciliation, ax: Axes | None = None) -> Axes:
    """Each period's residual as a flow, and the level of each spell. Far points lie on the edge."""
    ax, rates, spells = style.axes(ax), study.balance["residual_m3s"], study.search.spells
    reach = np.nanmax([rates.abs().quantile(0.98), *spells["residual_m3s"].abs(), 1e-6]) * 1.5
    when, far = style.days(rates.index), (rates.abs() > reach).to_numpy()
    ax.plot(when[~far], rates[~far], ".", ms=2.5, color=style.SKY, label="Residual")
    if far.any():
        edge = np.sign(rates[far]) * reach
        ax.plot(when[far], edge, "x", ms=4, color=style.ORANGE, label="Off the scale")
    if len(spells):
        starts, ends = (style.days(spells[name]) for name in ("start", "end"))
        ax.hlines(
            spells["residual_m3s"], starts, ends, style.INK, zorder=3, label="Level of a spell"
        )
    _shade_losses(study, ax)
    ax.set(ylabel="Residual (m³/s)", ylim=(-1.08 * reach, 1.08 * reach))
    style.time_axis(ax)
    style.legend(ax)
    return ax


def plot_drift(study: Reconciliation, ax: Axes | None = None) -> Axes:
    """Observed storage less what the flows since the start explain."""
    ax, drift = style.axes(ax, height=2.8), study.balance["residual_m3"].cumsum()
    size, unit = volume_unit(drift.abs().max())
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    style.plot_series(ax, drift / size)
    _shade_losses(study, ax)
    ax.set_ylabel(f"Observed less balance ({unit})")
    return ax


def _shade_losses(study: Reconciliation, ax: Axes) -> None:
    times = study.balance.index
    for position, loss in enumerate(study.search.losses):
        span = (float(style.days(time)) for time in (loss.onset or times[0], loss.end or times[-1]))
        label = None if position else "Sustained loss"
        ax.axvspan(*span, color=style.RED, alpha=0.12, linewidth=0, label=label)


def balance_page(study: Reconciliation) -> Page:
    times = study.balance.index
    page = Page(
        f"Water balance of {Path(study.logbook.source).name}",
        subtitle=f"{day(times[0])} to {day(times[-1])}",
        findings=study.findings(),
    )
    for warning in study.warnings:
        page.warning(warning)
    page.note(study.logbook.reading())
    page.section("The residual")
    page.figure(
        plot_residual(study),
        alt="The residual of each period over time, with the level of each spell",
        caption="The change in storage less the net inflow. Below zero, water went missing.",
    )
    page.figure(
        plot_drift(study),
        alt="The running sum of the residual over time",
        caption="The running sum. A one-off error is a jump, and a sustained loss a slope.",
    )
    if len(study.missed):
        page.section(f"The {study.periods} that do not close")
        page.table(study.worst(len(study.missed)), caption="The worst first", max_rows=50)
    return page
