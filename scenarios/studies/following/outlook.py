"""The coming months of a dam, as an ensemble from its present state."""

import functools
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from scenarios import units
from scenarios.errors import InputError, suggest
from scenarios.reports.wording import number, percent, volume
from scenarios.runs.period import check_storage
from scenarios.scenario import Scenario
from scenarios.studies.ensembles.progress import Execution, running
from scenarios.studies.following.weather import RECENT_DAYS, Weather
from scenarios.studies.following.wording import quantity
from subsystems import CompensationReservoir, Outlet, Reservoir, interpolate
from subsystems.problems import DescriptionError
from twin import State, Summary, Timeline
from twin.timeline import DAY, Floats, iso

MOST_MONTHS = 60
MOST_REPLICATES = 100_000
PERCENTS = (5, 10, 25, 50, 75, 90, 95)
_TRICKLE = 1e-9  # m3/s


@dataclass(frozen=True, kw_only=True)
class Crossing:
    """A level or storage, as the user wrote it, that the lake may fall below or rise above."""

    reservoir: str
    side: str
    threshold: str
    storage_m3: float

    @property
    def label(self) -> str:
        return f"{self.reservoir} {self.side} {self.threshold}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Outlook:
    """Every table has a row for the start, the first of each month, and the end.

    Attributes:
        storage, level: For each reservoir, in m³ and m, the columns p5, p10, p25, p50, p75, p90
            and p95. A reservoir without a curve has no level.
        chances: The share of replicates in which a thing has happened by each date. The columns
            are ("any", "shortage"), ("shortage", outlet), ("spill", reservoir),
            ("overtopping", reservoir) and ("crossing", label).
    """

    name: str
    replicates: int
    seed: int
    storage: dict[str, pd.DataFrame]
    level: dict[str, pd.DataFrame]
    chances: pd.DataFrame
    crossings: tuple[Crossing, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def dates(self) -> list[str]:
        return [iso(time) for time in self.chances.index.to_numpy()]

    def chance(self, event: str) -> dict[str, float]:
        """The chance of an event by the end, for each of its places."""
        last = self.chances.iloc[-1].to_dict()
        return {key[1]: value for key, value in last.items() if key[0] == event}  # type: ignore[index]

    def answer(self) -> dict[str, Any]:
        shortage, crossed = self.chance("shortage"), self.chance("crossing")
        return {
            "name": self.name,
            "start": self.dates[0],
            "end": self.dates[-1],
            "replicates": self.replicates,
            "seed": self.seed,
            "dates": self.dates,
            "storage_m3": {name: table.to_dict("list") for name, table in self.storage.items()},
            "level_m": {name: table.to_dict("list") for name, table in self.level.items()},
            "chance": {
                "shortage": self.chance("any")["shortage"],
                "shortage_by_outlet": shortage,
                "spill": self.chance("spill"),
                "overtopping": self.chance("overtopping"),
            },
            "crossings": [vars(each) | {"chance": crossed[each.label]} for each in self.crossings],
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def findings(self) -> list[str]:
        end, found = self.dates[-1], []
        for name, table in self.storage.items():
            first, last = table.iloc[0], table.iloc[-1]
            level = f" ({self.level[name]['p50'].iloc[-1]:.2f} m)" if name in self.level else ""
            found.append(
                f"From {volume(first['p50'])}, {name} goes to a median of {volume(last['p50'])}"
                f"{level} by {end}. Four replicates in five end between {volume(last['p10'])} and "
                f"{volume(last['p90'])}."
            )
        short = sorted(self.chance("shortage").items(), key=lambda item: -item[1])
        where = ", ".join(f"{name} {self._worded(chance)}" for name, chance in short[:4] if chance)
        if short:
            anywhere = self._worded(self.chance("any")["shortage"])
            found.append(
                f"The chance of a shortage at some time is {anywhere}"
                + (f" ({where})." if where and len(short) > 1 else ".")
            )
        for name, chance in self.chance("spill").items():
            found.append(f"The chance that {name} spills is {self._worded(chance)}.")
            if overtops := self.chance("overtopping")[name]:
                found.append(f"The chance that {name} overtops is {self._worded(overtops)}.")
        for each in self.crossings:
            chances = self.chances["crossing", each.label]
            found.append(
                f"{each.reservoir} is {each.side} {each.threshold} already."
                if chances.iloc[0]
                else f"The chance that {each.reservoir} goes {each.side} {each.threshold} is "
                f"{self._worded(chances.iloc[-1])}."
            )
        return found

    def caveat(self) -> str:
        return (
            f"Each chance is a share of {self.replicates:,} replicates, good to within about "
            f"{number(100 / math.sqrt(self.replicates), 2)} percentage points. The bands allow "
            "for the scenario's weather and hazards, and not for errors in its rules."
        )

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write a page with the fan charts."""
        from scenarios.reports.following.outlook import outlook_page

        return outlook_page(self).write(path)

    def _worded(self, chance: float) -> str:
        return percent(chance, 0) if chance else f"0 in {self.replicates:,}"

    def __repr__(self) -> str:
        return f"<Outlook of {self.name!r} from {self.dates[0]} to {self.dates[-1]}>"


def outlook(
    scenario: Scenario,
    state: State | None = None,
    *,
    months: int = 6,
    replicates: int = 500,
    seed: int | None = None,
    reservoir: str | None = None,
    below: Sequence[str] = (),
    above: Sequence[str] = (),
    recent_inflow: str | None = None,
    resample: bool = False,
    **execution: Unpack[Execution],
) -> Outlook:
    """An ensemble of the `months` after `state`, whatever the scenario's own period is.

    Args:
        state: Observed or saved; by default, the scenario's start.
        reservoir: The one that `below`, `above` and `recent_inflow` are about, among several.
        below, above: Levels or storages, such as "590 m", whose chance of being crossed is wanted.
        recent_inflow: The mean of the last 30 days, such as "4 m3/s". Only weather that began
            like that is drawn.
        resample: Draw whole years from each record, even from one that covers the months.
    """
    for option, value, most in (
        ("months", months, MOST_MONTHS),
        ("replicates", replicates, MOST_REPLICATES),
    ):
        if not isinstance(value, int | np.integer) or not 1 <= value <= most:
            raise InputError(f"--{option} is {value!r}. Give a whole number from 1 to {most:,}.")
    state = State(time=scenario.timeline.start) if state is None else state
    check_storage(scenario, state)
    if reservoir is not None:
        choose_reservoir(scenario, reservoir)
    if seed is None:
        seed = scenario.seed if state.seed is None else state.seed
    end = pd.Timestamp(np.datetime64(state.time, "s")) + pd.DateOffset(months=months)
    timeline = Timeline(state.time, end.to_datetime64(), scenario.timeline.step, state.origin)
    crossings = tuple(
        _crossing(scenario, choose_reservoir(scenario, reservoir), side, text)
        for side, texts in (("below", below), ("above", above))
        for text in dict.fromkeys([texts] if isinstance(texts, str) else texts)
    )
    recent = quantity("--recent-inflow", recent_inflow, "m3/s")
    lead = 0 if recent is None else RECENT_DAYS * DAY
    weather = Weather.of(scenario, timeline, resample=resample, lead=lead)
    notes = list(scenario.notes)
    if recent is not None:
        weather = weather.like(
            choose_reservoir(scenario, reservoir), recent, timeline, seed, replicates
        )
        notes.append(f"The weather is drawn to follow {RECENT_DAYS} days of about {recent_inflow}.")
    dam = weather.applied(scenario, timeline)

    lakes = _lakes(scenario)
    spillways = {
        lake: [
            name
            for name, part in scenario.components.items()
            if isinstance(part, Outlet) and part.routed and part.source == lake
        ]
        for lake in lakes
    }
    measure = functools.partial(_measure, spillways=spillways)
    with running(execution) as runner:
        (ran,) = runner.run([dam], replicates, seed=seed, state=state, measure=measure, bands=False)

    index = pd.DatetimeIndex(timeline.months.astype("M8[s]"), name="time")
    columns = [f"p{each}" for each in PERCENTS]
    storage = {
        name: pd.DataFrame(
            np.percentile(ran.measured[f"end.{name}"], PERCENTS, axis=0).T, index, columns
        )
        for name in lakes
    }
    level = {
        name: storage[name].map(interpolate, xs=lake.curve["storage"], ys=lake.curve["level"])
        for name, lake in lakes.items()
        if lake.curve
    }
    assumed = [
        f"No level is given for {name}, so it starts at the scenario's initial storage."
        for name in lakes
        if state.time != scenario.timeline.start and "storage" not in state.components.get(name, {})
    ]
    ours = [text for text in dam.warnings if not text.startswith("hazards.")]
    return Outlook(
        name=scenario.name,
        replicates=replicates,
        seed=seed,
        storage=storage,
        level=level,
        chances=pd.DataFrame(_chances(dict(ran.measured), crossings), index),
        crossings=crossings,
        notes=tuple(notes),
        warnings=(*weather.warnings, *assumed, *ours),
    )


def choose_reservoir(scenario: Scenario, name: str | None) -> str:
    """`name` if it is one of the scenario's reservoirs, or else its only one."""
    lakes = _lakes(scenario)
    if name is None and len(lakes) > 1:
        raise InputError(
            f"The scenario has the reservoirs {', '.join(map(repr, lakes))}. Say which one is "
            "meant, with --reservoir."
        )
    if name is not None and name not in lakes:
        raise InputError(f"--reservoir: there is no reservoir {name!r}. {suggest(name, lakes)}")
    return name or next(iter(lakes))


def _lakes(scenario: Scenario) -> dict[str, Reservoir]:
    """A compensation basin fills and empties each day, so it has no outlook."""
    lakes = {
        name: part
        for name, part in sorted(scenario.components.items())
        if isinstance(part, Reservoir) and not isinstance(part, CompensationReservoir)
    }
    if not lakes:
        raise InputError('An outlook needs a reservoir. Add a component with type = "reservoir".')
    return lakes


def _crossing(scenario: Scenario, lake: str, side: str, text: str) -> Crossing:
    try:
        storage = units.to_si(text, "m3")
    except InputError:
        try:
            storage = _lakes(scenario)[lake].storage_at(units.to_si(text, "m"), side)
        except DescriptionError as error:
            raise InputError(f"--{side} {text!r}, for {lake!r}: {error.problems[0][1]}") from None
        except InputError:
            raise InputError(
                f'--{side} {text!r} is no level or volume. Write such as "590 m" or "80 hm3".'
            ) from None
    return Crossing(reservoir=lake, side=side, threshold=text, storage_m3=storage)


def _measure(summary: Summary, spillways: dict[str, list[str]]) -> dict[str, Floats]:
    """One replicate's figures, at the start and then for each month."""
    monthly, figures = summary.monthly, {}
    for lake, outlets in spillways.items():
        for statistic in ("end", "min", "max"):
            values = monthly[f"{lake}.storage_m3.{statistic}"]
            figures[f"{statistic}.{lake}"] = np.append(summary.storage_m3[lake]["initial"], values)
        spilt = sum(monthly[f"{name}.outflow_m3s.mean"] for name in (lake, *outlets))
        figures[f"spill.{lake}"] = np.append(0.0, spilt)
        figures[f"overtopping.{lake}"] = np.append(0.0, monthly[f"{lake}.overtopping_m3s.mean"])
    for outlet in summary.shortfall_m3:
        figures[f"shortage.{outlet}"] = np.append(0.0, monthly[f"{outlet}.shortfall_m3s.mean"])
    return figures


def _chances(
    measured: dict[str, Floats], crossings: Sequence[Crossing]
) -> dict[tuple[str, str], Floats]:
    happens = {("any", "shortage"): np.zeros(next(iter(measured.values())).shape, bool)}
    for key, values in measured.items():
        event, _, place = key.partition(".")
        if event in ("shortage", "spill", "overtopping"):
            happens[event, place] = values > _TRICKLE
        if event == "shortage":
            happens["any", "shortage"] |= happens[event, place]
    for each in crossings:
        lowest, highest = (measured[f"{end}.{each.reservoir}"] for end in ("min", "max"))
        crossed = lowest < each.storage_m3 if each.side == "below" else highest > each.storage_m3
        happens["crossing", each.label] = crossed
    return {
        key: np.logical_or.accumulate(cells, axis=1).mean(axis=0) for key, cells in happens.items()
    }
