"""Observed states and outlooks, against hand calculations and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scenarios
from scenarios import InputError, observed_state

DAY = 86_400
HERE = ("--workers", 1, "--json")
STATE = """
date = 2030-03-01

[components.lake]
level = "104 m"

[subsystems.intake]
last_repair = 2025-06-01
stage = "procurement"
functionality = 0.5
due = 2030-03-11
"""


def normal_inflow(memory):
    means = ", ".join(["2"] * 12)
    law = f'monthly_mean = [{means}], deviation = 1, memory = "{memory} d"'
    return f'{{ generator = "seasonal", unit = "m3/s", {law} }}'


def test_an_observed_failure_runs_its_course(damtwin, tmp_path, pond):
    # Half supply for ten days, none during ten of repair, and then in full for eleven.
    (tmp_path / "now.toml").write_text(STATE)
    expected = 40e6 + (31 - (10 * 1 + 11 * 2)) * DAY
    ran = damtwin("run", pond(), "--resume", "now.toml", "--until", "2030-04-01", "--json").json
    assert ran["storage_m3"]["lake"]["final"] == pytest.approx(expected)
    outcome = damtwin(
        "outlook", pond(), "--state", "now.toml", "--months", 1, "--replicates", 2, *HERE
    )
    assert outcome.json["storage_m3"]["lake"]["p50"] == pytest.approx([40e6, expected])
    assert outcome.json["level_m"]["lake"]["p50"] == pytest.approx([104, 100 + expected / 1e7])
    assert outcome.json["chance"]["shortage"] == 1
    assert "not random" in outcome.err


def test_what_is_not_observed_follows_the_scenario(pond):
    dam = scenarios.load(pond())
    state = observed_state(
        dam, {"date": "2020-06-01", "subsystems": {"intake": {"stage": "repair"}}}
    )
    run = dam.run(state=state)
    assert run.events["ended"].item() == pd.Timestamp("2020-06-11")
    assert run.summary.storage_m3["lake"]["initial"] == 50e6
    assert state.subsystems["intake"].last_repair == dam.timeline.start


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("104 m", "120 m", "line 5: components.lake.level: 120 m is outside the curve"),
        ('level = "104 m"', 'storage = "400 hm3"', "holds from 0 to"),
        ('"104 m"', "104", "has no unit"),
        ("components.lake", "components.lak", "Did you mean 'lake'"),
        ("due =", "dew =", "is not a known key"),
        ("2030-03-11", "2030-02-11", "line 11: subsystems.intake.due"),
        ("2025-06-01", "2031-06-01", "lies after the date"),
        ('stage = "procurement"', "", "stage: is needed"),
        ("functionality = 0.5", "", "functionality: is missing"),
        ("2030-03-01", "2030-03-01T06:00:00", "must fall on a step"),
    ],
)
def test_a_bad_state_is_explained(tmp_path, pond, old, new, message):
    (tmp_path / "now.toml").write_text(STATE.replace(old, new))
    with pytest.raises(InputError, match=message):
        scenarios.load_state(tmp_path / "now.toml", scenarios.load(pond()))


def test_the_bands_are_those_of_a_sum_of_normal_inflows(pond):
    # Thirty independent days, each of mean 0 net and deviation 1 m3/s.
    dam = scenarios.load(pond(normal_inflow(0.01)))
    state = observed_state(
        dam, {"date": "2050-04-01", "components": {"lake": {"storage": "30 hm3"}}}
    )
    result = scenarios.outlook(dam, state, months=1, replicates=600, below="30 hm3", workers=1)
    ends = (result.storage["lake"].iloc[-1] - 30e6) / (DAY * np.sqrt(30))
    np.testing.assert_allclose(
        ends, stats.norm.ppf([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]), atol=0.2
    )
    # Sparre Andersen: a symmetric walk stays above its start with the chance C(2n, n)/4^n.
    crossed = result.chance("crossing")["lake below 30 hm3"]
    assert crossed == pytest.approx(1 - stats.binom.pmf(30, 60, 0.5), abs=0.03)
    assert result.warnings == ()


def test_recent_inflow_shifts_the_outlook_as_the_normal_law_says(pond):
    dam = scenarios.load(pond(normal_inflow(60)))
    state = observed_state(dam, {"date": "2020-04-01"})
    result = scenarios.outlook(
        dam, state, months=1, replicates=400, recent_inflow="2.5 m3/s", workers=1
    )
    covariance = np.exp(-np.abs(np.subtract.outer(np.arange(60), np.arange(60))) / 60)
    slope = covariance[:30, 30:].mean() / covariance[:30, :30].mean()
    gain = (result.storage["lake"]["p50"].iloc[-1] - 50e6) / (30 * DAY)
    assert gain == pytest.approx(0.5 * slope, abs=0.1)


def test_a_record_that_has_run_out_is_resampled(damtwin, tmp_path, pond):
    # One year in four is so wet that the lake spills, and one so dry that it empties.
    days = pd.date_range("2017-01-01", "2020-12-31", name="date")
    flows = pd.Series(np.array([0.0, 2.0, 2.0, 40.0])[days.year - 2017], days, name="flow (m3/s)")
    flows.to_csv("flows.csv")
    dam = pond('{ file = "flows.csv" }')
    options = ("--level", "101 m", "--above", "105 m", "--below", "100.2 m", "--months", 3)
    outcome = damtwin("outlook", dam, "--date", "2021-01-01", *options, "--report", "o.html", *HERE)
    chance = outcome.json["chance"]
    assert chance["shortage"] == pytest.approx(0.25, abs=0.06)
    assert chance["spill"]["lake"] == pytest.approx(0.25, abs=0.06)
    crossings = [each["chance"] for each in outcome.json["crossings"]]
    assert crossings == [chance["shortage"], chance["spill"]["lake"]]
    assert "4 whole years" in outcome.err
    assert "fan chart" in (tmp_path / "o.html").read_text(encoding="utf-8")

    covered = ("outlook", dam, "--date", "2020-01-01", "--months", 2, "--replicates", 40, *HERE)
    assert damtwin(*covered).json["chance"]["spill"]["lake"] == 1
    assert 0 < damtwin(*covered, "--resample").json["chance"]["spill"]["lake"] < 0.5


def test_an_outlook_goes_on_from_a_saved_run(damtwin, pond):
    damtwin("run", pond(), "--out", "past", "--summary-only")
    answer = damtwin(
        "outlook", pond(), "--state", "past", "--months", 1, "--replicates", 1, *HERE
    ).json
    assert answer["dates"] == ["2021-01-01", "2021-02-01"]
    assert answer["storage_m3"]["lake"]["p5"] == pytest.approx([50e6 - 366 * DAY, 50e6 - 397 * DAY])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--level", "104 m"), "--level needs its date"),
        (("--date", "March"), "--date: 'March' is not a date"),
        (("--date", "2030-03-01", "--level", "99 m"), "--level: 99 m is outside the curve"),
        (("--below", "3 m3/s"), "no level or volume"),
        (("--above", "200 m"), "outside the curve"),
        (("--reservoir", "lak"), "Did you mean 'lake'"),
        (("--months", 0), "--months is 0"),
        (("--recent-inflow", "3 m3/s"), "not random"),
        (("--report", "pond.toml"), "would be overwritten"),
    ],
)
def test_bad_options_are_explained(damtwin, pond, options, message):
    outcome = damtwin("outlook", pond(), *options)
    assert outcome.code == 2
    assert message in outcome.err
