"""The sizing commands on a saved run. Expected values are worked by hand.

The lake gains 2 m³/s and seeps 0.5, but gains nothing for the ten days from 1 July. A quake on
1 March leaves the town's intake at 75% for 30 days, and shut for the next 10.
"""

import pytest

import scenarios

DAY = 86_400
SCENARIO = """
format = 1
name = "Test lake"
run = { start = 2023-01-01, end = 2024-01-01, step = "6 h", seed = 1 }

[components]
seep = { type = "seepage", from = "lake", flow = "0.5 m3/s" }
town = { type = "demand", from = "lake", flow = "1 m3/s" }
fish = { type = "environmental_release", from = "lake", flow = "0.1 m3/s" }

[components.lake]
type = "reservoir"
capacity = "100 hm3"
initial_storage = "60 hm3"
inflow = { yearly = { "01-01" = 2, "07-01" = 0, "07-11" = 2 }, unit = "m3/s" }

[subsystems.intake]
affects = "town.outlet"
last_repair = 2022-01-01
scale = "10000 d"
shape = 1
procurement = "30 d"
repair = "10 d"

[hazards.quake]
severity = 5
affects = ["intake"]
dates = [2023-03-01]

[objectives.supply]
type = "supply"
of = "town"
"""
TEN_DAYS = ("--capacity", f"{1.5 * 10 * DAY} m3")  # of 1 m³/s and the seepage


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("sizing")
    (home / "lake.toml").write_text(SCENARIO, encoding="utf-8")
    return scenarios.load(home / "lake.toml").run().save(home / "run")


def test_criteria_with_and_without_failures(damtwin, folder):
    answer = damtwin("rrv", folder, *TEN_DAYS, "--demand", "1 m3/s", "--json").json
    failing = answer["with_failures"]
    assert (answer["outlet"], answer["reliability"]) == ("town", 1)
    assert failing["reliability"] == pytest.approx(325 / 365)
    assert failing["volumetric_reliability"] == pytest.approx(347.5 / 365, abs=1e-4)
    assert [(each["start"], each["end"]) for each in failing["events"]] == [
        ("2023-03-01", "2023-04-09")
    ]


def test_outages_use_up_the_failures_that_are_allowed(damtwin, folder):
    # 45 days may fail. The drought takes ten of them, but only five are left after the outage.
    asked = (folder, "--reliability", 320 / 365, "--json")
    answer = damtwin("storage", *asked, "--demand", "1 m3/s").json
    assert answer["storage_m3"] == 0
    assert answer["with_failures"]["storage_m3"] == pytest.approx(1.5 * 5 * DAY)
    answer = damtwin("yield", *asked, "--capacity", f"{1.5 * 5 * DAY} m3").json
    assert answer["with_failures"]["yield_m3s"] == pytest.approx(1)
    assert answer["yield_m3s"] == pytest.approx(1.5)  # any more, and the lake never recovers


def test_outages_beyond_the_allowance(damtwin, folder):
    run = damtwin("yield", folder, *TEN_DAYS, "--reliability", 0.99, "--report", "yield.html")
    assert "With its failures in the run, it yields 0 m³" in run.out
    assert "--by volume" in run.err
    answer = damtwin("storage", folder, "--demand", "1 m3/s", "--json").json
    assert answer["storage_m3"] == pytest.approx(1.5 * 10 * DAY)
    assert answer["with_failures"]["storage_m3"] is None


@pytest.mark.parametrize(
    ("options", "reliability"),
    [(["--step", "month"], 10 / 12), (["--start", "2023-05"], 1), (["--outlet", "fish"], 1)],
)
def test_options_on_a_run(damtwin, folder, options, reliability):
    answer = damtwin("rrv", folder, *TEN_DAYS, "--demand", "1 m3/s", *options, "--json").json
    assert answer["with_failures"]["reliability"] == pytest.approx(reliability)


def test_one_column_is_a_plain_record(damtwin, folder):
    options = ("--column", "lake.inflow_m3s", "--step", "day", "--demand", "1 m3/s", "--json")
    answer = damtwin("storage", folder, *options).json
    assert answer["storage_m3"] == pytest.approx(10 * DAY)
    assert "with_failures" not in answer


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--outlet", "twon"], "Did you mean 'town'?"),
        (["--outlet", "seep"], "delivers no water"),
        (["--unit", "cfs"], "--unit does not apply"),
        (["--evaporation", "1 m/yr", "--area", "1 ha"], "its own losses"),
        (["--column", "lake.inflow_m3s", "--outlet", "town"], "without --column"),
    ],
)
def test_bad_input_is_named(damtwin, folder, options, message):
    run = damtwin("yield", folder, *TEN_DAYS, *options)
    assert run.code == 2
    assert message in run.err
