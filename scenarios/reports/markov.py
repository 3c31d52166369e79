"""The figures and the page of a Markov study."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from analytics.markov import TracedDam
from scenarios.reports import style
from scenarios.reports.page import Page
from scenarios.studies.markov import summary
from scenarios.studies.markov.study import Estimate, Study

_MOST_BARS = 100


def plot_reliability(study: Study, ax: Axes | None = None) -> Axes:
    """The reliability and availability curves, and the safety curve if a level was given."""
    ax = style.axes(ax)
    found = study.measures
    _curve(ax, found["availability_curve"], "Availability: not empty that year", style.BLUE, "-")
    _curve(ax, found["reliability_curve"], "Reliability: never empty so far", style.RED, "--")
    if study.safe is not None:
        label = f"At least {style.volume(study.safe)} that year"
        _curve(ax, found["safety_curve"], label, style.GREEN, ":")
    ax.set(ylim=(0, 1.02), ylabel="Probability")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    _years_axis(ax, study)
    return ax


def plot_stationary(study: Study, ax: Axes | None = None) -> Axes:
    """The long-run share of years that end at each level."""
    ax = style.axes(ax)
    size, unit = style.volume_unit(_full(study))
    levels, shares = study.fit.dam.levels / size, study.measures["stationary"]
    if len(levels) > _MOST_BARS:
        ax.vlines(levels, 0, shares.value, color=style.BLUE, linewidth=2.5)
    else:
        ax.bar(levels, shares.value, width=0.8 * study.fit.resolution / size, color=style.SKY)
        if shares.low is not None and shares.high is not None:
            ax.vlines(levels, shares.low, shares.high, color=style.INK, linewidth=1.2)
    step, ends = study.fit.resolution / size, np.array([study.fit.empty, _full(study)]) / size
    if ends[1] - ends[0] <= 11.5 * step:
        ticks = np.arange(ends[0], ends[1] + step / 2, step)
        ax.set_xticks(ticks, [style.number(tick) for tick in ticks])
    margin = max(0.6 * step, 0.02 * (ends[1] - ends[0]))
    ax.set_xlim(ends[0] - margin, ends[1] + margin)
    marks = ax.secondary_xaxis("top")
    marks.set_ticks(ends, ["Empty", "Full"])
    marks.spines["top"].set_visible(False)
    ax.set(xlabel=f"Storage at the end of the year ({unit})", ylabel="Share of years")
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return ax


def plot_expected_storage(study: Study, ax: Axes | None = None) -> Axes:
    """Mean storage by year, on its way to the long-run mean."""
    ax = style.axes(ax)
    size, unit = style.volume_unit(_full(study))
    _curve(ax, study.measures["expected_storage_m3"], "Expected storage", style.BLUE, "-", size)
    settled = float(study.measures["mean_storage_m3"].value) / size
    ax.axhline(settled, color=style.GREY, linestyle="--", linewidth=1, label="Long-run mean")
    if study.fit.observed is not None:
        mean = float(np.nanmean(study.fit.observed)) / size
        ax.axhline(mean, color=style.ORANGE, linestyle=":", label="Mean seen")
    ax.set(ylim=(0, 1.04 * _full(study) / size), ylabel=f"Storage ({unit})")
    _years_axis(ax, study)
    return ax


def markov_page(study: Study) -> Page:
    title = f"Storage chain: {Path(study.fit.name).name}"
    page = Page(title, subtitle=summary.describe(study), findings=summary.findings(study))
    for warning in study.warnings:
        page.warning(warning)
    for note in (*study.fit.basis, *study.fit.notes):
        page.note(note)
    spread = ""
    if study.resamples:
        spread = (
            f" Bands hold {100 * study.confidence:g}% of {study.resamples:,} fits to resampled "
            f"records (seed {study.seed})."
        )

    page.section("The years ahead")
    reading = f"Availability forgives an earlier empty year; reliability does not.{spread}"
    if study.fit.observed is not None and study.fit.dam.levels[0] > study.fit.empty:
        reading = "Both stay at 100% only because no year seen ends empty, which is no guarantee."
    page.figure(
        plot_reliability(study),
        alt="Reliability and availability against years ahead",
        caption=reading,
    )
    low, high = map(style.volume, study.mean_storage_range)
    page.figure(
        plot_expected_storage(study),
        alt="Expected storage against years ahead",
        caption=f"The mean over all futures, not a forecast of one. In {100 * study.confidence:g}% "
        f"of futures, the mean storage of {study.years} years lies between {low} and {high} "
        f"(central limit theorem).{spread}",
    )

    page.section("The long run")
    whiskers = study.resamples and len(study.fit.dam.levels) <= _MOST_BARS
    page.figure(
        plot_stationary(study),
        alt="The share of years that end at each storage level",
        caption="The stationary distribution of storage."
        + (f" Lines are {100 * study.confidence:g}% intervals." if whiskers else ""),
    )
    page.table(summary.measures_table(study), caption="Measures")
    page.paragraph(summary.resilience_note(study))
    page.table(summary.levels_table(study), caption="By storage level")
    return page


def _full(study: Study) -> float:
    """The top level, whether or not a trace reaches it."""
    dam = study.fit.dam
    unvisited = dam.unvisited if isinstance(dam, TracedDam) else ()
    return float(max([dam.levels[-1], *unvisited]))


def _curve(
    ax: Axes, estimate: Estimate, label: str, colour: str, dashes: str, size: float = 1.0
) -> None:
    years = np.arange(len(estimate.value))
    ax.plot(years, estimate.value / size, color=colour, linestyle=dashes, label=label)
    if estimate.low is not None and estimate.high is not None:
        ax.fill_between(
            years, estimate.low / size, estimate.high / size, color=colour, alpha=0.13, linewidth=0
        )


def _years_axis(ax: Axes, study: Study) -> None:
    ax.set(xlim=(0, study.years), xlabel=f"Years after a storage of {style.volume(study.start)}")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    style.legend(ax)
