"""The tables of a run's report, with headings for people."""

import numpy as np
import pandas as pd

from scenarios.reports.page import Page
from scenarios.reports.run.findings import reservoirs
from scenarios.reports.wording import MISSING, number, percent, volume_unit
from scenarios.runs.run import Run
from twin.timeline import DAY

MOST_EVENTS = 500


def add_volumes(page: Page, run: Run) -> None:
    summary = run.summary
    figures = {
        "Natural inflow": summary.inflow_m3,
        "Outflow": summary.volume_m3,
        "Shortfall": summary.shortfall_m3,
    }
    for key, heading in (
        ("initial", "First"),
        ("final", "Last"),
        ("min", "Least"),
        ("max", "Most"),
    ):
        if held := {name: values[key] for name, values in summary.storage_m3.items()}:
            figures[f"{heading} storage"] = held
    names = list(dict.fromkeys([*reservoirs(run), *summary.inflow_m3, *summary.volume_m3]))
    table = pd.DataFrame(figures, pd.Index(names, name="Component"), dtype=float)
    table = table.dropna(axis=1, how="all")
    size, symbol = volume_unit(table.abs().max().max())
    page.table(
        table.round(3) / size,
        caption=f"Water over the whole run, in {symbol}",
        formats=dict.fromkeys(table, number),
    )
    page.paragraph(
        "The outflow of an outlet is what it drew. That of a reservoir or river is what left it by "
        "no outlet, such as a spill."
    )


def add_criteria(page: Page, run: Run) -> None:
    shares = {
        "reliability": "Reliability",
        "annual_reliability": "Years without failure",
        "volumetric_reliability": "Volume delivered",
        "vulnerability": "Vulnerability",
    }
    table = run.criteria.rename(columns=shares).rename_axis(["Kind", "Name"])
    resilience, longest = table.pop("resilience"), table.pop("longest_failure_days")
    table["Resilience"] = resilience
    table["Mean failure, days"] = run.timeline.step / DAY / resilience
    table["Longest failure, days"] = longest
    table = table.dropna(axis=1, how="all")
    page.table(table, formats={key: percent if key in shares.values() else number for key in table})


def add_subsystems(page: Page, run: Run) -> None:
    ranked = run.subsystems.sort_values(["damage_potential", "days_out"], ascending=False)
    headings = {
        "damage_potential": "Damage potential",
        "failures": "Failures",
        "magnitude_min": "Least magnitude",
        "magnitude_mean": "Mean magnitude",
        "magnitude_max": "Most magnitude",
        "drop_min": "Least drop",
        "drop_mean": "Mean drop",
        "drop_max": "Most drop",
        "mean_functionality": "Mean function",
        "days_out": "Days out",
    }
    table = ranked[list(headings)].rename(columns=headings)
    sizes = [heading for heading in headings.values() if heading.endswith(("magnitude", "drop"))]
    table.loc[ranked["failures"] == 0, sizes] = np.nan
    formats = dict.fromkeys([*sizes, "Damage potential"], "{:.3f}".format)
    if not run.summary.performance:
        scored = [heading for heading in formats if not heading.endswith("magnitude")]
        table = table.drop(columns=scored)
        formats = {heading: form for heading, form in formats.items() if heading in table}
    table.index = _labelled(run, "subsystems", list(table.index)).rename("Subsystem")
    page.table(
        table, formats={**formats, "Failures": number, "Mean function": percent, "Days out": number}
    )


def add_hazards(page: Page, run: Run) -> None:
    names, entries = list(run.summary.hazards), run.resolved["hazards"]
    failures = run.events.loc[run.events["event"] == "failure", "hazard"].value_counts()
    length = run.timeline.end - run.timeline.start
    periods = [float(entries[name].get("return_period", "nan").split()[0]) for name in names]
    table = pd.DataFrame(
        {
            "Severity": [entries[name]["severity"] for name in names],
            "Return period, years": np.array(periods) / (365 * DAY),
            "Random strikes expected": length / np.array(periods),
            "Strikes": list(run.summary.hazards.values()),
            "Failures caused": [int(failures.get(name, 0)) for name in names],
        },
        _labelled(run, "hazards", names).rename("Hazard"),
    ).dropna(axis=1, how="all")
    page.table(table, formats=dict.fromkeys(table, number))


def add_events(page: Page, run: Run) -> None:
    """A hazard that made something fail has no row of its own: each failure names it."""
    events, keys = run.events, ["time", "hazard"]
    harmful = events.set_index(keys).index.isin(
        events[events["event"] == "failure"].set_index(keys).index
    )
    events = events[~harmful | (events["event"] != "hazard")]
    shown = events.head(MOST_EVENTS)
    table = pd.DataFrame(
        {
            "Time": _dates(shown["time"], "D" if run.timeline.step == DAY else "m"),
            "Event": shown["event"],
            "Subsystem": shown["subsystem"].replace("", MISSING),
            "Cause": shown["hazard"].where(shown["hazard"] != "", shown["cause"]),
            "R": shown["reliability"],
            "β": shown["magnitude"],
            "α": shown["functionality"],
            "Procured": _dates(shown["procured"], "D"),
            "Repair began": _dates(shown["repair_started"], "D"),
            "Ended": _dates(shown["ended"], "D"),
        }
    )
    page.table(table, index=False, formats=dict.fromkeys("Rβα", ".2f"), max_rows=MOST_EVENTS)
    if len(events) > len(shown):
        page.paragraph(
            f"These are the first {len(shown):,} of {len(events):,} events. A saved run's "
            "events.csv holds them all."
        )


def _labelled(run: Run, section: str, names: list[str]) -> "pd.Index[str]":
    labels = (run.resolved[section][name].get("label") for name in names)
    return pd.Index(
        [f"{name} ({label})" if label else name for name, label in zip(names, labels, strict=True)]
    )


def _dates(times: "pd.Series[pd.Timestamp]", unit: str) -> list[str | None]:
    texts = np.datetime_as_string(times.to_numpy().astype(f"M8[{unit}]")).tolist()
    return [None if text == "NaT" else text.replace("T", " ") for text in texts]
