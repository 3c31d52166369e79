"""Files of format 1, as the first version wrote them, still open and give the same results."""

from pathlib import Path

import pandas as pd
import pytest

import scenarios

FILES = Path(__file__).parents[2] / "fixtures" / "format1"


@pytest.fixture(scope="module")
def saved():
    return scenarios.load_run(FILES / "run")


def assert_agrees(table, earlier):
    """A later version may add columns."""
    pd.testing.assert_frame_equal(table[earlier.columns], earlier, rtol=1e-9, atol=1e-9)


def test_the_saved_run_opens(saved):
    assert (saved.name, saved.summary.seed, len(saved.series)) == ("Alder Gorge", 11, 80)
    # flows.csv rises evenly from 2 to 11.75 m3/s over 40 days.
    assert saved.summary.inflow_m3["upper"] == pytest.approx((2 + 11.75) / 2 * 40 * 86_400)
    assert saved.series["upper.inflow_m3s"].mean() == pytest.approx((2 + 11.75) / 2)
    assert set(saved.events["event"]) == {"hazard", "failure", "dependency", "overhaul"}


@pytest.mark.parametrize("source", ["scenario file", "manifest"])
def test_the_scenario_gives_the_saved_results(saved, source):
    dam = saved.scenario if source == "manifest" else scenarios.load(FILES / "scenario.toml")
    run = dam.run()
    for name in ("series", "events", "subsystems", "changes", "criteria", "monthly"):
        assert_agrees(getattr(run, name), getattr(saved, name))
    for name in ("performance", "volume_m3", "shortfall_m3", "energy_gwh", "hazards", "failures"):
        assert getattr(run.summary, name) == pytest.approx(getattr(saved.summary, name), rel=1e-9)


def test_the_state_goes_on_as_the_saved_run_did(saved):
    state = scenarios.load_state(FILES / "state.json")
    assert {"repair", "procurement"} <= {item.stage for item in state.subsystems.values()}
    rest = scenarios.load(FILES / "scenario.toml").run(state=state)
    assert_agrees(rest.series, saved.series.loc["2024-02-21":])
    assert rest.state.subsystems == saved.state.subsystems
