"""The record against the synthetic trace: a table, figures and a page."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from analytics.synthetic import Comparison
from scenarios.reports import style
from scenarios.reports.page import Page
from scenarios.reports.wording import MISSING, number, volume_unit
from scenarios.studies.generate import Generation

_LABELS = {
    "mean": "Mean",
    "deviation": "Deviation",
    "skew": "Skew",
    "correlation": "Correlation",
}
_VOLUMES = ("mean", "deviation")


def comparison_table(comparison: Comparison) -> pd.DataFrame:
    """Each statistic of the record beside the trace's, as text."""
    size, unit = volume_unit(comparison.record["mean"].max())
    columns = {"Period": list(comparison.record.index)}
    for name, label in _LABELS.items():
        heading = f"{label} ({unit})" if name in _VOLUMES else label
        columns[heading] = [
            " / ".join(
                number(value / size) if name in _VOLUMES else _two_places(value) for value in pair
            )
            for pair in zip(comparison.record[name], comparison.synthetic[name], strict=True)
        ]
    shares = list(zip(comparison.record["dry"], comparison.synthetic["dry"], strict=True))
    if np.any(shares):
        columns["Zero flow"] = [" / ".join(map(style.percent, pair)) for pair in shares]
    return pd.DataFrame(columns)


def _two_places(value: float) -> str:
    return MISSING if np.isnan(value) else f"{value:z.2f}"


def plot_statistic(comparison: Comparison, name: str, ax: Axes | None = None) -> Axes:
    """One statistic, month by month, of the record and of the trace."""
    ax = style.axes(ax)
    real, made = (table[name].drop("year") for table in (comparison.record, comparison.synthetic))
    size, unit = volume_unit(real.max()) if name in _VOLUMES else (1.0, "")
    ax.plot(real.index, real / size, "o", color=style.INK, markersize=5, label="Record", zorder=3)
    ax.plot(made.index, made / size, color=style.BLUE, label="Synthetic")
    ax.set_ylabel(_LABELS[name] + (f" ({unit})" if unit else ""))
    return ax


def plot_annual_totals(study: Generation, ax: Axes | None = None) -> Axes:
    """Annual totals on normal probability paper, which spreads out the droughts."""
    ax = style.axes(ax)
    size, unit = volume_unit(study.comparison.record["mean"].max())
    seasons = 1 if study.record.step == "1 yr" else 12
    observed = study.observed.to_numpy()[: len(study.observed) // seasons * seasons]
    real = np.sort(observed.reshape(-1, seasons).sum(axis=1))
    scores = special.ndtri(np.arange(1, len(real) + 1) / (len(real) + 1))
    ax.plot(scores, real / size, "o", color=style.INK, markersize=3.5, label="Record", zorder=3)
    made = study.volumes.to_numpy().reshape(study.years, -1).sum(axis=1)
    reach = -special.ndtri(max(1 / (len(made) + 2), 0.002))
    scores = np.linspace(-reach, reach, 200, dtype=np.float64)
    ax.plot(scores, np.quantile(made, special.ndtr(scores)) / size, label="Synthetic")
    chances = np.array([0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99])
    ax.set_xticks(special.ndtri(chances), [style.percent(chance) for chance in chances])
    ax.set(xlabel="Share of years that are drier", ylabel=f"Annual inflow ({unit})")
    style.legend(ax)
    return ax


def generation_page(study: Generation) -> Page:
    page = Page(
        f"Synthetic flows from {Path(study.record.source).name}",
        subtitle=f"{study.years:,} years, {study.model}, seed {study.seed}",
        findings=study.findings(),
    )
    for note in study.reading_notes + study.model_notes:
        page.warning(note)
    page.section("Years")
    page.figure(
        plot_annual_totals(study),
        alt="The distribution of annual inflow in the record and in the synthetic trace",
        caption="The left end holds the droughts, which decide a reservoir's size.",
    )
    if len(study.comparison.record) > 1:
        page.section("Months")
        panels = style.panels(2, 2, height=5.2, sharex=True)
        for name, ax in zip(_LABELS, panels, strict=True):
            plot_statistic(study.comparison, name, ax)
        style.legend(panels[0])
        page.figure(panels[0], alt="Four statistics of each month, in the record and in the trace")
    page.section("Statistics")
    page.table(
        comparison_table(study.comparison),
        caption="Record / synthetic. The correlation is with the period before.",
    )
    return page
