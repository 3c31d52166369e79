"""Flood routing against SciPy's solution of dS/dt = I - Q(S), and against steady states."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import subsystems as s
from twin import Recorded

DAY, HOUR = 86_400, 3_600
START = np.datetime64("2023-01-01", "s")
LEVELS = [600, 615, 616, 620, 630]
WEIR = 0.42 * math.sqrt(2 * 9.81)


def flood(area, inflow, step, level=614.9, **more):
    storage = area * np.array([0, 13, 14, 19, 34])
    hydrograph = Recorded(START + step * np.arange(len(inflow) + 1), inflow)
    curve = {"level": LEVELS, "storage": storage}
    return s.Reservoir(curve=curve, initial_level=level, inflow=hydrograph, **more)


def solved(lake, weirs, draw, step):
    """The level after each step, and the volume over each weir."""
    storage, levels = lake.curve["storage"], []
    y = [np.interp(lake.initial_level, LEVELS, storage), *[0] * len(weirs)]

    def rates(_, y, inflow):
        level = np.interp(y[0], storage, LEVELS)
        spills = [WEIR * length * max(level - crest, 0) ** 1.5 for crest, length in weirs]
        return [inflow - draw - sum(spills), *spills]

    for inflow in lake.inflow.values:
        y = solve_ivp(rates, (0, step), y, "LSODA", args=(inflow,), rtol=1e-9, atol=1e-3).y[:, -1]
        levels.append(np.interp(y[0], storage, LEVELS))
    return np.array(levels), y[1:]


@pytest.mark.parametrize("step", [HOUR, DAY])
@pytest.mark.parametrize("area", [5.5e6, 2e5, 5e3])
@pytest.mark.parametrize("weirs", [[(615, 27)], [(615, 10), (616, 60)]])
def test_routing_agrees_with_an_ode_solver(dam, step, area, weirs):
    days = (np.arange(6 * DAY // step) + 0.5) * step / DAY
    lake = flood(area, 10 + 400 * np.exp(-(((days - 2) / 0.7) ** 2)), step)
    spillways = {
        f"weir{n}": s.Spillway(source="lake", crest=crest, length=length)
        for n, (crest, length) in enumerate(weirs)
    }
    result = dam(6, step, lake=lake, town=s.Demand(source="lake", flow=3), **spillways)
    levels, volumes = solved(lake, weirs, 3, step)
    assert result.series["lake.level_m"].to_numpy() == approx(levels, abs=0.005)
    assert [result.summary.volume_m3[name] for name in spillways] == approx(volumes, rel=0.01)
    assert result.balance_error < 1e-14


@pytest.mark.parametrize("area", [5.5e6, 1e3])
def test_daily_steps_settle_without_swinging(dam, area):
    weir = s.Spillway(source="lake", crest=615, length=27)
    inflow = np.r_[[100.0] * 10, [0.0] * 10]
    level = dam(20, lake=flood(area, inflow, DAY), weir=weir).series["lake.level_m"].to_numpy()
    assert level[9] == approx(615 + (100 / (WEIR * 27)) ** (2 / 3))
    assert (np.diff(level[:10]) > -1e-9).all()
    assert (np.diff(level[9:]) < 1e-9).all()
    assert level.min() >= 615 - 1e-9


def test_a_flood_while_the_spillway_is_under_repair_overtops(dam):
    # From 616 m to the crest at 620 m there is room for 5 million m3.
    lake = flood(1e6, [50.0, 50.0, 50.0, 0.0], DAY, level=616, dam_crest=620)
    weir = s.Spillway(source="lake", crest=615, length=27)
    result = dam(4, lake=lake, weir=weir, worn={"weir": 0})
    assert result.summary.volume_m3 == approx({"weir": 0, "lake": 150 * DAY - 5e6})
    assert result.series["lake.level_m"].max() == 620
    (event,) = result.events.query("event == 'overtopping'").itertuples()
    assert (event.cause, str(event.time), str(event.ended)) == (
        "lake",
        "2023-01-02 00:00:00",
        "2023-01-04 00:00:00",
    )
    assert result.summary.episodes == {"lake.overtopping": 1}


def test_what_a_narrowed_spillway_cannot_pass_overtops(dam):
    lake = flood(1e5, [400.0] * 3, DAY, dam_crest=619)
    weir = s.Spillway(source="lake", crest=615, length=27)
    last = dam(3, lake=lake, weir=weir, worn={"weir": 0.5}).series.iloc[-1]
    assert last["weir.outflow_m3s"] == approx(WEIR * 13.5 * 8)
    assert last["lake.overtopping_m3s"] == approx(400 - WEIR * 13.5 * 8)


@pytest.mark.parametrize("step", [HOUR, DAY])
@pytest.mark.parametrize(
    ("inflow", "gates", "level"), [(50, 1, 616), (150, 1, 618), (75, 0.5, 618)]
)
def test_gates_hold_the_level_until_their_rating_is_reached(dam, step, inflow, gates, level):
    rating = {"level": [612, 620], "flow": [0, 200]}  # 100 m3/s at 616 m, and 150 at 618 m
    last = dam(
        10,
        step,
        lake=flood(1e5, [float(inflow)] * 10, DAY),
        gates=s.GatedSpillway(source="lake", rating=rating, hold_level=616),
        worn={"gates": gates},
    ).series.iloc[-1]
    assert [last["lake.level_m"], last["gates.outflow_m3s"]] == approx([level, inflow])
