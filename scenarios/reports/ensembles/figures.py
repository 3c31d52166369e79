"""Bands over time, intervals by rank, and gain against budget."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from scenarios.reports import style
from scenarios.reports.ensembles.tables import points

if TYPE_CHECKING:
    from scenarios.studies.ensembles.plan import Plan

MOST_BARS = 30


def plot_band(band: pd.DataFrame, ax: Axes | None = None, *, label: str = "") -> Axes:
    """The median of a monthly series, within its 25-75% and 5-95% bands. `label` is the y axis."""
    ax = style.axes(ax, height=2.6)
    x, levels = _monthly_steps(band)
    for low, high, alpha, name in (("p5", "p95", 0.18, "5-95%"), ("p25", "p75", 0.35, "25-75%")):
        shade = {"color": style.BLUE, "alpha": alpha, "linewidth": 0, "label": name}
        ax.fill_between(x, levels[low], levels[high], step="post", **shade)  # type: ignore[arg-type]
    ax.step(x, levels["p50"], where="post", color=style.BLUE, linewidth=1.2, label="Median")
    ax.set_ylabel(style.literal(label, limit=36))
    style.time_axis(ax)
    style.legend(ax)
    return ax


def plot_means(bands: dict[str, pd.DataFrame], ax: Axes | None = None, *, label: str = "") -> Axes:
    """The mean of one monthly series in several ensembles."""
    ax = style.axes(ax, height=3.0)
    for name, band in bands.items():
        x, levels = _monthly_steps(band)
        ax.step(x, levels["mean"], where="post", linewidth=1.2, label=style.literal(name))
    ax.set_ylabel(style.literal(label, limit=36))
    style.time_axis(ax)
    style.legend(ax)
    return ax


def _monthly_steps(band: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """The months' edges, and the rows with the last one again, so that it is drawn to its end."""
    starts = band.index.to_numpy()
    edges = np.append(starts, starts[-1].astype("M8[M]") + 1)
    return style.days(edges), band.iloc[[*range(len(band)), -1]]


def plot_intervals(
    table: pd.DataFrame, ax: Axes | None = None, *, label: str = "", unsure: str = ""
) -> Axes:
    """Changes in performance, from the columns mean, low and high, with the first row on top.

    Rows that are true in the column `unsure` are drawn hollow, without their interval.
    """
    table = table.head(MOST_BARS)
    ax = style.axes(ax, height=1.0 + 0.27 * len(table))
    mean, low, high = 100 * table.iloc[:, :3].to_numpy(np.float64).T
    hollow = table[unsure].to_numpy() if unsure else np.zeros(len(table), np.bool_)
    y, known = np.arange(len(table)), ~hollow & (high - low < 100)
    ax.barh(y[~hollow], mean[~hollow], 0.62, color=style.SKY)
    ax.hlines(y[known], low[known], high[known], color=style.INK, linewidth=1.4)
    ax.plot(mean[~hollow], y[~hollow], "o", color=style.INK, markersize=3.5, linestyle="")
    if hollow.any():
        ring = {"color": style.RED, "markerfacecolor": "white", "linestyle": ""}
        ax.plot(mean[hollow], y[hollow], "o", label="Too rare to estimate", **ring)  # type: ignore[arg-type]
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    ax.set_yticks(y, [style.literal(name, limit=36) for name in table.index])
    ax.set_ylim(len(table) - 0.4, -0.6)
    ax.use_sticky_edges = False
    ax.set_xlabel(label)
    ax.grid(visible=False, axis="y")
    ax.grid(axis="x", color="#e3e7eb", linewidth=0.8)
    style.legend(ax)
    return ax


def plot_budget(plan: "Plan", ax: Axes | None = None) -> Axes:
    """The most gain that the search found for each budget, and the plan as it was confirmed."""
    ax = style.axes(ax)
    curve = plan.curve.iloc[[*range(len(plan.curve)), -1]]
    x = np.append(plan.curve["cost"], 1.08 * max(plan.curve["cost"].max(), plan.budget) or 1.0)
    gain, low, high = 100 * curve[["gain", "low", "high"]].to_numpy().T
    ax.step(x, gain, where="post", color=style.BLUE, label="Best set found")
    if (high - low < 100).all():
        ax.fill_between(x, low, high, step="post", color=style.BLUE, alpha=0.18, linewidth=0)
    ax.axvline(plan.budget, color=style.GREY, linestyle="--", linewidth=1, label="Budget")
    mean, least, most = (100 * value for value in plan.gain)
    ax.errorbar(
        plan.cost,
        mean,
        [[mean - least], [most - mean]] if most - least < 100 else None,
        fmt="o",
        color=style.RED,
        label=f"The plan, on fresh replicates: {points(plan.gain.mean)}",
    )
    ax.set(xlabel="Budget", ylabel="Gain in system performance (points)", xlim=(0, x[-1]))
    style.legend(ax)
    return ax
