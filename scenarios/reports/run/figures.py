"""The figures of one run. Each draws on the `ax` that it is given, or on a new one, and returns it.

A run that was kept without its series is drawn from its monthly figures.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from scenarios.errors import InputError, suggest
from scenarios.reports import style
from scenarios.reports.run.findings import reservoirs
from scenarios.runs.run import Run
from twin.timeline import DAY, Floats

__all__ = [
    "plot_duration",
    "plot_functionality",
    "plot_hazards",
    "plot_level",
    "plot_objectives",
    "plot_performance",
    "plot_storage",
]

MOST_ROWS = 60  # of a timeline; the worst are kept
MOST_CURVES = 6
_BINS = 800  # fewer than a plot has pixels, so that each is seen
_PALE = "#b9dcf2"
# Long names push a timeline to the right, so its legend is anchored there.
_ABOVE: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1.01), "borderaxespad": 0}
_GRADES = {
    "full": "#eef2f5",
    "75–100%": "#fde3a7",
    "50–75%": "#f5b041",
    "25–50%": "#dd6b20",
    "under 25%": "#9c2f0e",
    "none": "#2b1610",
}


def plot_storage(run: Run, ax: Axes | None = None, *, of: str | None = None) -> Axes:
    """The storage of the reservoir `of`; by default, of the largest."""
    name = _chosen(of, reservoirs(run), "reservoir")
    entry = run.resolved["components"][name]
    marks = {"capacity": _si(entry, "capacity"), "dead storage": _si(entry, "dead_storage") or None}
    size, symbol = style.volume_unit(run.summary.storage_m3[name]["max"])
    ax = style.axes(ax, height=3.0)
    _history(run, ax, name, "storage_m3", size, marks)
    ax.set_ylabel(f"Storage, {symbol}")
    ax.set_ylim(bottom=0)
    return ax


def with_levels(run: Run) -> list[str]:
    """The reservoirs that have a curve, the largest first, and then the rivers with a rating."""
    names = dict.fromkeys([*reservoirs(run), *run.summary.inflow_m3])
    return [name for name in names if f"{name}.level_m.end" in run.summary.monthly]


def plot_level(run: Run, ax: Axes | None = None, *, of: str | None = None) -> Axes:
    """The true level of the reservoir or river `of`, against its crests and flood levels."""
    name = _chosen(of, with_levels(run), "reservoir with a curve, or river with a rating,")
    components = run.resolved["components"]
    marks = {"dam crest": _si(components[name], "dam_crest")}
    if marks["dam crest"] is None and run.summary.episodes.get(f"{name}.overtopping"):
        marks["dam crest"] = run.summary.monthly[f"{name}.level_m.max"].max()
    for other, entry in components.items():
        if entry.get("from") == name:
            marks[f"{other} crest"] = _si(entry, "crest")
    for entry in run.resolved["objectives"].values():
        if isinstance(read := entry.get("of"), str) and name in (read, components[read].get("of")):
            marks |= {f"{key} level": _si(entry, f"{key}_level") for key in ("emergency", "alert")}
    ax = style.axes(ax, height=3.0)
    _history(run, ax, name, "level_m", 1.0, marks)
    ax.set_ylabel("Level, m")
    return ax


def plot_functionality(run: Run, ax: Axes | None = None) -> Axes:
    """Each subsystem's functionality over time, with what its dependencies take away."""
    names = _worst(run.subsystems["mean_functionality"].to_dict(), "subsystems")
    changes = dict(iter(run.changes[run.changes["subsystem"].isin(names)].groupby("subsystem")))
    end = run.timeline.end / DAY
    rows = {
        name: (
            np.r_[style.days(changes[name]["time"]), end],
            changes[name]["functionality"].to_numpy(),
        )
        for name in names
    }
    return _strips(run, ax, rows)


def plot_hazards(run: Run, ax: Axes | None = None) -> Axes:
    """When each hazard struck, how severe it is, and whether anything failed."""
    names = _worst({name: -count for name, count in run.summary.hazards.items()}, "hazards")
    events = run.events[run.events["hazard"].isin(names)]
    strikes, failures = (events[events["event"] == kind] for kind in ("hazard", "failure"))
    keys = ["hazard", "time"]
    harmful = strikes.set_index(keys).index.isin(failures.set_index(keys).index)
    x = style.days(strikes["time"])
    y = strikes["hazard"].map({name: row for row, name in enumerate(names)}).to_numpy(float)
    sizes = _marker_area(strikes["severity"].to_numpy())
    pixel = np.digitize(x, _bin_edges(run))

    ax = _timeline(run, ax, names)
    handles = []
    for chosen, fill, label in ((~harmful, "white", "no failure"), (harmful, style.RED, "failure")):
        # Of the strikes that would be drawn on one spot, one is enough.
        first = np.unique((y * (_BINS + 2) + pixel)[chosen], return_index=True)[1]
        kept = np.flatnonzero(chosen)[first]
        ax.scatter(
            x[kept],
            y[kept],
            sizes[kept],
            fill,
            edgecolors=style.RED,
            linewidths=0.8,
            clip_on=False,
            in_layout=False,
        )
        handles.append(_dot(label, 4, fill, style.RED))
    handles += [_dot(f"severity {n}", n, style.GREY, style.GREY) for n in (2, 5, 10)]
    style.legend(ax, handles, ncols=5, **_ABOVE)
    return ax


def plot_performance(run: Run, ax: Axes | None = None, *, of: str = "system") -> Axes:
    """The score of the objective `of`: its mean, and its range where steps are too many to see."""
    edges, scores = _scores(run, _chosen(of, run.summary.performance, "objective"))
    ax = style.axes(ax, height=3.0)
    label = "monthly mean" if run.series.empty else "score"
    if len(scores) > _BINS:
        firsts = np.linspace(0, len(scores), _BINS // 2, endpoint=False).astype(int)
        low, high = (extreme.reduceat(scores, firsts) for extreme in (np.minimum, np.maximum))
        bins = np.r_[edges[firsts], edges[-1]]
        low, high = np.r_[low, low[-1]], np.r_[high, high[-1]]
        spread = "range of monthly means" if run.series.empty else "range"
        ax.fill_between(bins, low, high, step="post", color=_PALE, linewidth=0.4, label=spread)
        edges, scores, label = bins, _means(edges, scores, bins), "mean"
    line = np.r_[scores, scores[-1]]
    ax.plot(edges, line, drawstyle="steps-post", color=style.BLUE, linewidth=1.2, label=label)
    style.time_axis(ax)
    _score_axis(ax, "System performance" if of == "system" else style.literal(of, limit=30))
    style.legend(ax, ncols=2)
    return ax


def plot_objectives(run: Run, ax: Axes | None = None) -> Axes:
    """Each objective's score over time."""
    means = {name: mean for name, mean in run.summary.performance.items() if name != "system"}
    return _strips(run, ax, {name: _scores(run, name) for name in _worst(means, "objectives")})


def plot_duration(run: Run, ax: Axes | None = None) -> Axes:
    """Duration curves: the share of the time for which each score was reached or bettered."""
    means = {name: mean for name, mean in run.summary.performance.items() if name != "system"}
    names = _worst(means, "objectives", MOST_CURVES)
    ax = style.axes(ax)
    for position, name in enumerate([*names, "system"] if len(means) > 1 else names):
        edges, scores = _scores(run, name)
        order = np.argsort(-scores)
        shares = np.cumsum(np.diff(edges)[order]) / (edges[-1] - edges[0])
        x, y = style.thin(np.r_[0.0, shares], np.r_[scores[order[0]], scores[order]])
        look: dict[str, Any] = {"color": style.INK, "linewidth": 2.2, "linestyle": "-"}
        if name != "system":
            dashes = ("-", "--", "-.", ":")[position % 4]
            look = {"color": style.PALETTE[position], "linewidth": 1.5, "linestyle": dashes}
        ax.plot(x, y, drawstyle="steps-pre", label=style.literal(name, limit=30), **look)
    ax.set(xlim=(0, 1.005), xlabel="Share of the time at or above this score")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    _score_axis(ax, "Monthly mean score" if run.series.empty else "Score")
    style.legend(ax)
    return ax


def _chosen(name: str | None, choices: Iterable[str], what: str) -> str:
    known = list(choices)
    if name is None and known:
        return known[0]
    if name not in known:
        called = "" if name is None else f" called {name!r}"
        raise InputError(f"This run has no {what}{called}. {suggest(name or '', known)}")
    assert name is not None
    return name


def _worst(values: Mapping[Any, float], what: str, most: int = MOST_ROWS) -> list[str]:
    """The names with the lowest values, in alphabetical order."""
    if not values:
        raise InputError(f"This run has no {what} to draw. Add some to its scenario.")
    return sorted(sorted(values, key=values.__getitem__)[:most])


def _si(entry: Mapping[str, Any], key: str) -> float | None:
    """A constant of the resolved scenario, in which each is text such as "615.0 m"."""
    try:
        return float(entry[key].split()[0])
    except (KeyError, AttributeError, IndexError, ValueError):
        return None


def _history(
    run: Run, ax: Axes, name: str, output: str, size: float, marks: Mapping[str, float | None]
) -> None:
    column, timeline, label = f"{name}.{output}", run.timeline, style.literal(name, limit=40)
    if run.series.empty:
        months = timeline.months / DAY
        firsts = np.unique(np.linspace(0, len(months) - 1, _BINS, endpoint=False).astype(int))
        low = np.minimum.reduceat(run.summary.monthly[f"{column}.min"], firsts)
        high = np.maximum.reduceat(run.summary.monthly[f"{column}.max"], firsts)
        low, high = np.r_[low, low[-1]] / size, np.r_[high, high[-1]] / size
        x = np.r_[months[firsts], months[-1]]
        ax.fill_between(x, low, high, step="post", color=style.SKY, label=f"{label}, range")
    else:
        x, y = style.thin((timeline.starts() + timeline.step) / DAY, run.series[column])
        if output == "storage_m3":
            x, y = np.r_[timeline.start / DAY, x], np.r_[run.summary.storage_m3[name]["initial"], y]
        marker = "o" if len(x) < 3 else ""
        ax.plot(x, y / size, color=style.BLUE, linewidth=1.1, marker=marker, label=label)
    given = [(text, value) for text, value in marks.items() if value is not None]
    looks = ((style.RED, "--"), (style.GREY, "-."), (style.ORANGE, ":"), (style.PURPLE, "--"))
    ends = np.array([timeline.start, timeline.end]) / DAY
    for (text, value), (colour, dashes) in zip(given, looks, strict=False):
        text = style.literal(text, limit=30)
        ax.plot(ends, [value / size] * 2, color=colour, linestyle=dashes, linewidth=1, label=text)
    style.time_axis(ax)
    ax.set_xlim(*ends)
    style.legend(ax)


def _scores(run: Run, name: str) -> tuple[Floats, Floats]:
    """An objective's scores, and the edges in days between which each one holds."""
    timeline, column = run.timeline, f"performance.{name}"
    if run.series.empty:
        return timeline.months / DAY, run.summary.monthly[f"{column}.mean"]
    return np.r_[timeline.starts(), timeline.end] / DAY, run.series[column].to_numpy()


def _score_axis(ax: Axes, label: str) -> None:
    ax.set(ylim=(-0.02, 1.03), ylabel=label)
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def _bin_edges(run: Run) -> Floats:
    timeline = run.timeline
    steps = np.linspace(0, timeline.steps, min(timeline.steps, _BINS) + 1)
    return (timeline.start + steps * timeline.step) / DAY


def _means(edges: Floats, values: Floats, bins: Floats) -> Floats:
    """The mean in each bin of a function that is constant between its edges."""
    lost = np.r_[0.0, np.cumsum((1.0 - values) * np.diff(edges))]
    means: Floats = 1.0 - np.diff(np.interp(bins, edges, lost)) / np.diff(bins)
    return means


def _timeline(run: Run, ax: Axes | None, names: list[str]) -> Axes:
    ax = style.axes(ax, height=0.85 + 0.22 * len(names))
    ax.set_yticks(range(len(names)), [style.literal(name, limit=30) for name in names])
    ax.tick_params(axis="y", length=0, pad=7)
    style.time_axis(ax)
    ax.set(xlim=(run.timeline.start / DAY, run.timeline.end / DAY), ylim=(len(names) - 0.5, -0.5))
    return ax


def _strips(run: Run, ax: Axes | None, rows: Mapping[str, tuple[Floats, Floats]]) -> Axes:
    bins = _bin_edges(run)
    means = np.array([_means(edges, values, bins) for edges, values in rows.values()])
    grades = np.digitize(means.round(6), [1.0, 0.75, 0.5, 0.25, 1e-6])
    ax = _timeline(run, ax, list(rows))
    ax.grid(False)
    colours = ListedColormap(list(_GRADES.values()))(grades, bytes=True)
    extent = (bins[0], bins[-1], len(rows) - 0.5, -0.5)
    ax.imshow(colours, aspect="auto", interpolation="nearest", extent=extent)
    ax.hlines(np.arange(len(rows) - 1) + 0.5, bins[0], bins[-1], colors="white", linewidth=2)
    handles = [Patch(facecolor=colour, label=label) for label, colour in _GRADES.items()]
    style.legend(ax, handles, ncols=len(handles), columnspacing=1.2, handlelength=1.4, **_ABOVE)
    return ax


def _marker_area(severity: Any) -> Any:
    return 6 + 12 * severity


def _dot(label: str, severity: float, fill: str, edge: str) -> Line2D:
    size = _marker_area(severity) ** 0.5
    return Line2D(
        [],
        [],
        linestyle="",
        marker="o",
        markersize=size,
        markerfacecolor=fill,
        markeredgecolor=edge,
        label=label,
    )
