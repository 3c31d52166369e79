"""Figures of the capacity methods' results. Each takes volumes in m³."""

import calendar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator, PercentFormatter
from numpy.typing import ArrayLike

from analytics.capacity import DesignCapacity
from scenarios.reports import style


def plot_curves(
    curves: pd.DataFrame,
    annual_inflow: float,
    ax: Axes | None = None,
    *,
    design: tuple[float, float] | None = None,
) -> Axes:
    """The result of `storage_yield_curves`, and a `design` of storage and yield a year."""
    ax = style.axes(ax, height=4.2)
    size, unit = _unit([*curves.to_numpy().ravel(), *(design or ())[:1]])
    flow_size, flow_unit = _unit([annual_inflow])
    for reliability, marker in zip(curves.columns, "os^Dv" * len(curves.columns), strict=False):
        storages = curves[reliability][np.isfinite(curves[reliability])]
        yields = storages.index.to_numpy() * annual_inflow / flow_size
        label = f"{style.percent(float(reliability), 3)} reliable"
        ax.plot(storages / size, yields, marker=marker, markersize=3, label=label)
    if design:
        point = design[0] / size, design[1] / flow_size
        ax.plot(*point, "*", color=style.INK, markersize=13, label="This case", clip_on=False)
    ax.set(xlabel=f"Storage ({unit})", ylabel=f"Yield ({flow_unit} a year)")
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    whole = annual_inflow / flow_size
    there_and_back = (lambda y: np.asarray(y) / whole, lambda draft: np.asarray(draft) * whole)
    drafts = ax.secondary_yaxis("right", functions=there_and_back)
    drafts.set_ylabel("Share of the mean inflow")
    drafts.yaxis.set_major_formatter(PercentFormatter(1))
    drafts.tick_params(labelsize=9)
    style.legend(ax)
    return ax


def plot_storage(series: pd.DataFrame, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """The storage in a result of `simulate`."""
    ax = style.axes(ax)
    size, unit = _unit(series["storage"])
    style.plot_series(ax, series["storage"] / size, label=label)
    ax.set_ylabel(f"Storage ({unit})")
    ax.set_ylim(bottom=0)
    style.legend(ax)
    return ax


def plot_deficits(series: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The share of each period's demand that is not supplied, in a result of `simulate`."""
    ax = style.axes(ax, height=2.2)
    short = (1 - series["release"] / series["demand"]).where(series["demand"] > 0, 0.0)
    style.plot_series(ax, short, color=style.RED, drawstyle="steps-post")
    ax.set(ylabel="Demand not met", ylim=(0, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return ax


def plot_design(design: DesignCapacity, ax: Axes | None = None) -> Axes:
    """The traces' capacities on Gumbel paper, where the fitted law is a straight line."""
    ax = style.axes(ax)
    size, unit = _unit(design.capacities)
    count = len(design.capacities)
    variate = -np.log(-np.log((np.arange(1, count + 1) - 0.44) / (count + 0.12)))  # Gringorten
    ax.plot(variate, np.sort(design.capacities) / size, ".", markersize=4, label="Synthetic traces")
    ax.plot(variate, (design.location + design.scale * variate) / size, label="Gumbel law")
    ax.axhline(design.storage / size, color=style.GREY, linestyle="--", label="Design capacity")
    ticks = [0.01, 0.2, 0.5, 0.8, 0.9, 0.95, 0.99, 0.999]
    ax.set_xticks(-np.log(-np.log(ticks)), [style.percent(tick) for tick in ticks])
    ax.set(xlabel="Chance of no failure", ylabel=f"Storage ({unit})")
    ax.set_ylim(bottom=0)
    style.legend(ax)
    return ax


def plot_sequence_lengths(study: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The result of `sequence_length_study`."""
    ax = style.axes(ax)
    size, unit = _unit(study["high"])
    scaled = _drawable(study) / size
    ax.fill_between(
        study.index, scaled["low"], scaled["high"], color=style.SKY, alpha=0.3, label="5% to 95%"
    )
    ax.plot(scaled["median"], "o-", color=style.BLUE, label="Median")
    ax.plot(scaled["mean"], "s--", color=style.ORANGE, label="Mean")
    ax.set(xscale="log", xlabel="Years in the sequence", ylabel=f"Storage ({unit})")
    ax.set_xticks(study.index, [f"{years:,}" for years in study.index])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_ylim(bottom=0)
    style.legend(ax)
    return ax


def plot_starting_months(study: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The result of `starting_month_study`."""
    ax = style.axes(ax)
    size, unit = _unit(study.to_numpy())
    for (method, storages), marker in zip(_drawable(study).items(), "os", strict=True):
        if storages.notna().any():
            ax.plot(storages / size, marker=marker, label=str(method).capitalize())
    ax.set_xticks(study.index, [calendar.month_abbr[month][0] for month in study.index])
    ax.set(xlabel="Starting month", ylabel=f"Storage ({unit})")
    ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    style.legend(ax)
    return ax


def plot_initial_storages(study: "pd.Series[float]", ax: Axes | None = None) -> Axes:
    """The result of `initial_storage_study`."""
    ax = style.axes(ax)
    size, unit = _unit(study)
    ax.plot(_drawable(study.to_frame()) / size, marker="o", label="Behaviour")
    ax.set(xlabel="How full at the start", ylabel=f"Storage ({unit})", xlim=(-0.05, 1.05))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    style.legend(ax)
    return ax


def _unit(volumes: ArrayLike) -> tuple[float, str]:
    values = np.asarray(volumes, dtype=float)
    return style.volume_unit(values[np.isfinite(values)].max(initial=0))


def _drawable(table: pd.DataFrame) -> pd.DataFrame:
    """A case that no storage meets leaves a gap in its line."""
    return table.replace(np.inf, np.nan)
