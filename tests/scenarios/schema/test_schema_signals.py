"""Quantities, signals and time in a scenario file. Expected values are worked by hand."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import scenarios

DAY = 86_400
STEPS = ['"1 d"', '"6 h"', '"15 min"']


def inflow(scenario, **options):
    return scenario.run(**options).series["lake.inflow_m3s"]


def record(path, start, values, freq="D", heading="flow (m3/s)"):
    index = pd.date_range(start, periods=len(values), freq=freq, name="date")
    pd.Series(values, index, name=heading).to_csv(path)


@pytest.mark.parametrize("step", STEPS)
def test_january_holds_the_same_volume_at_any_step(lake, step):
    assert lake(end="2023-02-01", step=step).summarise().volume_m3["town"] == 2_678_400


@pytest.mark.parametrize("unit", ["Mm3", "MCM", "hm3", "hm³"])
def test_a_million_cubic_metres(lake, unit):
    assert lake(capacity=f'"70 {unit}"').components["lake"].capacity == 70e6


@pytest.mark.parametrize(
    ("written", "flow"),
    [
        ("100 cfs", 2.8316846592),
        ("3 cumecs", 3),
        ("86.4 Ml/d", 1),
        ("1 MGD", 3785.411784 / DAY),
        ("1 af/d", 1233.48183754752 / DAY),
        ("1 TAF/d", 1233481.83754752 / DAY),
    ],
)
def test_flows_are_converted(lake, written, flow):
    assert lake(flow=f'"{written}"').components["town"].flow == pytest.approx(flow)


def test_fahrenheit_and_feet_are_converted(lake):
    scenario = lake(
        '[components.sun]\ntype = "evaporation"\nfrom = "lake"\nlatitude = 40\n'
        'elevation = "1000 ft"\ndew_point_depression = 4\n'
        'temperature = { yearly = { "01-01" = 50 }, unit = "°F" }',
        inflow='"0 cfs"\narea = "100 ha"',
    )
    millimetres = (700 * (10 + 0.006 * 304.8) / 60 + 15 * 4) / 70  # Linacre at 10 degrees C
    assert scenario.summarise().volume_m3["sun"] == pytest.approx(365 * millimetres * 1000)


@pytest.mark.parametrize(
    ("flow", "message"),
    [
        ('"2 hm3"', "flow: '2 hm3' is a volume, but a flow belongs here. Use m3/s"),
        ("2", 'flow: 2 has no unit. Write one in quotes, such as "2 m3/s"'),
        ('"-1 m3/s"', "flow: must be at least 0 m3/s, not -1 m3/s"),
        ("{ monthly = [1, 2] }", "flow.unit: is missing. Add one"),
        ('{ monthly = [1, 2], unit = "cfs" }', "flow: has 2 values. Give twelve"),
        ("{ montly = [1] }", "flow: needs one of the keys file, dates, monthly, yearly, gen"),
        ('{ yearly = { "31-01" = 1 }, unit = "cfs" }', "flow: has no such date as 31-01"),
        (
            '{ dates = [2023-02-01, 2023-01-01], values = [1, 2], unit = "cfs" }',
            "flow.dates: must rise up to `end`, but 2023-01-01 follows 2023-02-01. Put them",
        ),
        ('{ file = "none.csv" }', "flow: none.csv does not exist. Check the path"),
    ],
)
def test_a_wrong_signal_is_refused_with_file_line_key_cause_and_remedy(refused, flow, message):
    assert refused(flow=flow).startswith(f"dam.toml, line 17: components.town.{message}")


def test_a_yearly_spike_keeps_its_date_in_a_leap_year(lake):
    profile = '{ yearly = { "02-01" = 1, "03-01" = 9, "03-02" = 0 }, unit = "m3/s" }'
    series = inflow(lake(end="2025-01-01", inflow=profile))
    assert series[series == 9].index.strftime("%F").tolist() == ["2023-03-01", "2024-03-01"]
    assert (series["2023-02"].sum(), series["2024-02"].sum()) == (28, 29)


def test_values_hold_until_the_next_unless_interpolation_is_asked_for(lake):
    profile = '{{ yearly = {{ "01-01" = 0, "04-01" = 10 }}, unit = "m3/s"{} }}'
    held = inflow(lake(inflow=profile.format("")))
    assert held[:"2023-03-31"].max() == 0 and held["2023-04-01":].min() == 10
    rising = inflow(lake(inflow=profile.format(", interpolate = true")))[:"2023-03-31"]
    assert rising.tolist() == pytest.approx((np.arange(90) + 0.5) / 9)


def test_monthly_values_fill_their_months(lake):
    series = inflow(lake(inflow=f'{{ monthly = {list(range(1, 13))}, unit = "m3/s" }}'))
    assert (series == series.index.month).all()


def test_dated_values_are_averaged_over_a_step_and_the_last_holds_for_good(lake):
    dated = '{ dates = [2020-01-01, 2023-01-02T06:00:00], values = [4, 8], unit = "m3/s" }'
    assert inflow(lake(inflow=dated)).tolist() == pytest.approx([4, 7] + [8] * 363)


def test_a_seasonal_generator_has_the_stated_mean_and_spread(lake):
    signal = (
        f'{{ generator = "seasonal", monthly_mean = {[864] * 12}, unit = "Ml/d", cv = 0.5, '
        'memory = "1 h" }'
    )
    scenario = lake(end="2033-01-01", inflow=signal)
    series = inflow(scenario)
    # 3,653 nearly independent days: the standard errors are 0.08 and about 0.11.
    assert (series.mean(), series.std()) == pytest.approx((10, 5), abs=0.35)
    assert not series.equals(inflow(scenario, replicate=1))


@pytest.mark.parametrize("step", STEPS[:2])
def test_a_record_of_monthly_volumes_keeps_each_month(lake, tmp_path, step):
    record(tmp_path / "flows.csv", "2023-01", range(1, 13), "MS", "volume")
    series = inflow(lake(step=step, inflow='{ file = "flows.csv", unit = "hm3" }'))
    months = series.resample("MS").mean()
    assert (months * months.index.days_in_month * DAY).tolist() == pytest.approx(
        np.arange(1, 13) * 1e6
    )


def test_a_record_one_day_short_is_refused_unless_it_may_cycle(lake, refused, tmp_path):
    (tmp_path / "data").mkdir()
    record(tmp_path / "data" / "flows.csv", "2022-01-01", np.arange(729.0))
    message = refused(inflow='{ file = "data/flows.csv" }')
    assert message.startswith("dam.toml, line 12: components.lake.inflow: data/flows.csv")
    assert all(text in message for text in ("until 2023-12-31", "until 2024-01-01", '"cycle"'))
    cycled = lake(inflow="{ file = 'data\\flows.csv', repeat = 'cycle' }")
    assert inflow(cycled).tolist() == list(range(365))


def test_resampling_draws_whole_years_alike_from_two_records(lake, tmp_path):
    years = np.repeat([1.0, 2.0, 3.0], 365)
    record(tmp_path / "a.csv", "2001-01-01", years)
    record(tmp_path / "b.csv", "2002-01-01", years[365:] / 10)
    signal = '{{ file = "{}.csv", repeat = "resample" }}'
    scenario = lake(end="2035-01-01", inflow=signal.format("a"), flow=signal.format("b"))
    yearly = scenario.run().series.resample("YS").mean()
    assert set(yearly["lake.inflow_m3s"]) == {2, 3}
    assert yearly["town.outflow_m3s"].tolist() == pytest.approx(yearly["lake.inflow_m3s"] / 10)


def test_a_gap_is_refused_unless_it_may_be_filled_and_then_it_is_noted(lake, refused, tmp_path):
    record(tmp_path / "flows.csv", "2023-01-01", [1, 2, -999, 4, 5])
    signal = '{{ file = "flows.csv", missing = -999{} }}'
    assert "2023-01-03 until 2023-01-04" in refused(end="2023-01-06", inflow=signal.format(""))
    filled = lake(end="2023-01-06", inflow=signal.format(', fill = "linear"'))
    assert inflow(filled).tolist() == [1, 2, 3, 4, 5]
    assert any(
        note.startswith("flows.csv: ") and "fill" in note.casefold() for note in filled.notes
    )


def test_hourly_local_time_across_both_clock_changes_keeps_its_volume(lake, tmp_path):
    hours = pd.date_range("2023-01-01", "2024-01-01", freq="h", tz="Europe/Belgrade")[:-1]
    values = 1.0 + np.arange(len(hours)) % 7
    pd.Series(values, hours.tz_localize(None), name="q").to_csv(tmp_path / "flows.csv")
    signal = '{ file = "flows.csv", unit = "m3/s", timezone = "Europe/Belgrade" }'
    assert lake(inflow=signal).summarise().inflow_m3["lake"] == pytest.approx(values.sum() * 3600)


def test_negative_inflow_is_a_net_loss_with_a_count(lake, tmp_path):
    record(tmp_path / "flows.csv", "2023-01-01", [3, -1, 2, -2, 3])
    scenario = lake(end="2023-01-06", inflow='{ file = "flows.csv" }')
    assert scenario.summarise().storage_m3["lake"]["final"] == pytest.approx(60e6)
    assert "negative on 2 of its days, first on 2023-01-02" in scenario.warnings[0]


def test_a_run_may_reach_past_the_year_9999(lake, tmp_path):
    lake(start="2020-01-01", inflow=f'{{ monthly = {[2] * 12}, unit = "m3/s" }}')
    scenario = scenarios.load(tmp_path / "dam.toml", years=10_000)
    assert scenario.timeline.steps == 3_652_425  # 25 Gregorian cycles of 146,097 days
    described = json.loads(json.dumps(scenario.to_dict()))
    assert described["run"]["end"] == "12020-01-01"
    described["run"]["start"] = "12019-01-01"
    assert scenarios.build(described).summarise().inflow_m3["lake"] == 2 * 365 * DAY


def test_a_record_from_python_is_a_signal(lake, tmp_path):
    record(tmp_path / "flows.csv", "2023-01-01", [86.4, 172.8], heading="flow (Ml/d)")
    document = lake(end="2023-01-03").to_dict()
    document["components"]["lake"]["inflow"] = scenarios.read_record(tmp_path / "flows.csv")
    assert inflow(scenarios.build(document)).tolist() == pytest.approx([1, 2])


def test_every_form_of_signal_survives_to_dict(lake, tmp_path):
    record(tmp_path / "flows.csv", "2001-01-01", np.random.default_rng(1).gamma(4, 1, 360), "MS")
    forms = [
        '{ file = "flows.csv", repeat = "resample", year_start = 10 }',
        '{ dates = [2020-01-01, 2023-03-02T06:00:00], values = [4, 8], unit = "cfs" }',
        f'{{ monthly = {list(range(12))}, unit = "MGD", interpolate = true }}',
        '{ yearly = { "02-29" = 3, "11-05" = 1 }, unit = "m3/s" }',
        f'{{ generator = "seasonal", monthly_mean = {[5] * 12}, unit = "cfs", deviation = 1, '
        'memory = "3 d", shared = 0.5 }',
    ]
    more = (f'[components.r{n}]\ntype = "river"\ninflow = {f}\n' for n, f in enumerate(forms))
    scenario = replace(lake("".join(more)), seed=5)
    (tmp_path / "flows.csv").unlink()
    again = scenarios.build(json.loads(json.dumps(scenario.to_dict(), allow_nan=False)))
    pd.testing.assert_frame_equal(again.run().series, scenario.run().series, rtol=1e-12)
