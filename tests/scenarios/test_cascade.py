"""The bundled cascade and supply reservoir, against sums made here from their series."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

import scenarios
from hazards import Hazard
from twin import Condition, State, Timeline

DAY = 86_400


@pytest.fixture(scope="module")
def cascade():
    return scenarios.load("cascade", years=2)


@pytest.mark.parametrize(("step", "end"), [(DAY, "2027-01-01"), (DAY // 4, "2025-05-01")])
def test_the_cascade_conserves_water_with_what_is_in_transit(cascade, step, end):
    """In transit is what entered the gorge in the last 36 hours, at 30 m3/s before the start.

    An earthquake takes the gates out, and a flood goes over the upper dam.
    """
    quake = Hazard(severity=10, affects=["gate_1", "gate_2"], dates=[datetime(2025, 1, 9)])
    upper = cascade.components["upper"]
    wet = replace(upper, inflow=replace(upper.inflow, monthly_mean=[400, 400] + [20] * 10))
    series = (
        replace(
            cascade,
            timeline=Timeline("2025-01-01", end, step),
            components={**cascade.components, "upper": wet},
            hazards={**cascade.hazards, "quake": quake},
        )
        .run()
        .series
    )
    assert series["upper.overtopping_m3s"].max() > 0

    entering = series[["upper.outflow_m3s", "gates.outflow_m3s", "powerhouse.outflow_m3s"]]
    hourly = np.r_[[30.0] * 36, entering.sum(axis=1).to_numpy().repeat(step // 3600)] * 3600
    ends = np.arange(1, len(series) + 1) * (step // 3600)
    in_transit = np.array([hourly[hour : hour + 36].sum() for hour in ends])
    held = series["upper.storage_m3"] + series["lower.storage_m3"] + in_transit
    gained = series["upper.inflow_m3s"] + series["lower.inflow_m3s"]
    lost = series["city.outflow_m3s"] + series["plain.outflow_m3s"]
    opening = 160e6 + 34e6 + 30 * 36 * 3600  # the curves at 432 m and 208 m, and the gorge
    assert np.ptp(in_transit) > 1e7
    assert np.abs(opening + ((gained - lost) * step).cumsum() - held).max() < 1e-3  # a litre


@pytest.mark.parametrize(
    ("out", "works"),
    [
        (["gate_1", "grid"], True),
        (["gate_3", "standby_generator"], True),
        (["gate_1", "gate_3"], False),
        (["grid", "standby_generator"], False),
    ],
)
def test_the_spillway_needs_two_gates_and_one_source_of_power(cascade, out, works):
    start = cascade.timeline.start
    broken = Condition(last_repair=start, functionality=0, stage="repair", due=start + 9 * DAY)
    state = State(time=start, subsystems=dict.fromkeys(out, broken))
    summary = cascade.without_hazards().over(until="2025-01-03").summarise(state=state)
    assert (summary.volume_m3["gates"] > 1e5) == works  # the lake starts above its winter level
    assert (summary.volume_m3["gates"] == 0) != works


def test_in_a_drought_the_farms_go_first_then_the_town_and_last_the_river():
    supply = scenarios.load("supply", years=2).without_hazards()
    dry = replace(supply.components["lake"], inflow=0.06)
    series = replace(supply, components={**supply.components, "lake": dry}).run().series
    short = {name: series[f"{name}.shortfall_m3s"] > 1e-12 for name in ("farms", "town", "river")}
    assert all(days.any() for days in short.values())
    assert short["farms"].idxmax() < short["town"].idxmax() < short["river"].idxmax()
    assert series.loc[short["river"], ["town.outflow_m3s", "farms.outflow_m3s"]].max(axis=None) == 0
    opening = series["lake.storage_m3"].shift(fill_value=8e6)
    assert short["farms"][series["farms.outflow_m3s"] > 0].equals(
        (opening < 4.5e6)[series["farms.outflow_m3s"] > 0]
    )
