"""The rule curve against closed forms and hand calculations."""

import numpy as np
import pytest

from subsystems import Demand, Release, Reservoir, River, RuleCurve
from twin import Model, Profile, Timeline

DAY = 86_400


def dam(storage, *, inflow=0.0, step=DAY, end="2023-01-21", outlet=None, **rule):
    return Model(
        timeline=Timeline("2023-01-01", end, step),
        components={
            "lake": Reservoir(capacity=100e6, initial_storage=storage, inflow=inflow),
            "rule": RuleCurve(reservoir="lake", **rule),
            "out": outlet or Release(source="lake", rule="rule"),
        },
    )


@pytest.mark.parametrize("step", [DAY, 3600])
def test_an_excess_decays_exponentially_at_any_step(step):
    series = dam(90e6, step=step, flood_pool=60e6, drawdown=4 * DAY).run().series
    elapsed = np.arange(1, len(series) + 1) * step
    expected = 60e6 + 30e6 * np.exp(-elapsed / (4 * DAY))
    np.testing.assert_allclose(series["lake.storage_m3"], expected, rtol=1e-12)


def test_the_release_is_capped():
    series = dam(90e6, flood_pool=10e6, drawdown=DAY, max_release=5.0).run().series
    assert series["lake.storage_m3"].iloc[-1] == pytest.approx(90e6 - 20 * 5 * DAY)


def test_cutting_back_is_geometric_above_the_minimum():
    # S' - 10 = (S - 10)(1 - 20 m3/s * 1 d / 40 hm3)
    rule = {"seasonal_release": 20.0, "cutback_storage": 50e6, "minimum_storage": 10e6}
    series = dam(40e6, **rule).run().series
    expected = 10e6 + 30e6 * (1 - 20 * DAY / 40e6) ** np.arange(1, 21)
    np.testing.assert_allclose(series["lake.storage_m3"], expected, rtol=1e-12)
    assert series["out.shortfall_m3s"].max() == 0


@pytest.mark.parametrize(("storage", "share"), [(5e6, 0.2), (30e6, 0.6), (50e6, 1), (70e6, 1)])
def test_a_cut_in_a_demand_is_a_shortfall(storage, share):
    town = Demand(source="lake", flow=2.0, rule="rule")
    rule = {"cutback_storage": 50e6, "minimum_storage": 10e6, "least_share": 0.2}
    first = dam(storage, outlet=town, **rule).run().series.iloc[0]
    assert first["out.delivered_m3s"] == pytest.approx(2 * share)
    assert first["out.shortfall_m3s"] == pytest.approx(2 * (1 - share))


@pytest.mark.parametrize(("inflow", "release"), [(8.0, 3.0), (-8.0, 1.0)])
def test_a_share_of_the_inflow_is_passed_on(inflow, release):
    series = dam(50e6, inflow=inflow, seasonal_release=1.0, inflow_share=0.25).run().series
    np.testing.assert_allclose(series["out.outflow_m3s"], release)


def test_the_pool_follows_the_calendar():
    pool = Profile(((1, 1), (1, 11)), (80e6, 50e6))
    storage = dam(70e6, flood_pool=pool, drawdown=1.0).run().series["lake.storage_m3"]
    assert storage["2023-01-10"] == 70e6
    assert storage["2023-01-11"] == pytest.approx(50e6)


def test_mistakes_are_named():
    with pytest.raises(ValueError, match=r"cutback_storage.*minimum_storage"):
        RuleCurve(reservoir="lake", cutback_storage=1e6, minimum_storage=2e6)
    with pytest.raises(ValueError, match="'reach' is no reservoir"):
        Model(
            timeline=Timeline("2023-01-01", "2023-01-02", DAY),
            components={"reach": River(), "rule": RuleCurve(reservoir="reach")},
        )
