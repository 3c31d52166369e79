"""Profiles, records and synthetic weather on a run's steps."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import subsystems as s
from twin import Profile, Recorded, Synthetic, Timeline
from twin.streams import Streams

DAY, HOUR = 86_400, 3_600


def laid(forcing, start, end, step=DAY, name="a", replicate=0):
    timeline = Timeline(start, end, step)
    values = forcing.sample(timeline, Streams(1, replicate), name)
    return pd.Series(values, timeline.starts().view("M8[s]"))


def numbered(start, end, **more):
    """A daily record whose value is its date, as in 20230301."""
    days = pd.date_range(start, end)
    return Recorded(days.to_numpy(), days[:-1].strftime("%Y%m%d").astype(float), **more)


def test_a_spike_stays_on_1_march_in_a_leap_year():
    profile = Profile(((2, 1), (3, 1), (3, 2)), (1, 50, 0))
    series = laid(profile, "2023-01-01", "2025-01-01")
    assert series.index[series == 50].strftime("%F").tolist() == ["2023-03-01", "2024-03-01"]
    assert [series["2023-02"].sum(), series["2024-02"].sum()] == [28, 29]


def test_values_hold_until_the_next_unless_interpolated():
    dates, values = ((1, 1), (4, 1)), (0, 10)
    held = laid(Profile(dates, values), "2023-01-01", "2024-01-01")
    assert [held["2023-03-31"], held["2023-04-01"], held["2023-12-31"]] == [0, 10, 10]
    sloped = laid(Profile(dates, values, interpolate=True), "2023-01-01", "2024-01-01")
    assert sloped["2023-01-05"] == approx(10 * 4.5 / 90)
    assert sloped.mean() == approx(5)


def test_a_record_keeps_its_volume_on_other_steps():
    edges = np.datetime64("2023-01-01T00", "h") + np.array([0, 6, 30, 31, 48])
    record = Recorded(edges, [4, 8, 32, 0])
    assert laid(record, "2023-01-01", "2023-01-03").tolist() == approx([168 / 24, 80 / 24])
    assert laid(record, "2023-01-01", "2023-01-03", 900).sum() == 4 * 248


def test_daily_and_finer_inputs_mix_in_one_run(dam):
    hourly = Recorded(np.datetime64("2023-01-01T00", "h") + np.arange(49), np.arange(48.0))
    daily = Profile(((1, 1), (1, 2)), (1, 2))
    series = dam(2, HOUR, a=s.River(inflow=hourly, to="b"), b=s.River(inflow=daily)).series
    assert series["b.outflow_m3s"].tolist() == approx(np.arange(48) + np.repeat([1, 2], 24))


def test_a_short_record_is_refused_with_both_dates():
    record = numbered("2023-01-01", "2023-12-31", source="flows.csv")
    with pytest.raises(ValueError, match=r"flows\.csv .* until 2023-12-31, .* until 2024-01-01"):
        laid(record, "2023-01-01", "2024-01-01")


def test_a_gap_matters_only_inside_the_run():
    record = Recorded(np.arange("2023-01-01", "2023-01-06", dtype="M8[D]"), [1, 2, math.nan, 4])
    assert laid(record, "2023-01-01", "2023-01-03").tolist() == [1, 2]
    with pytest.raises(ValueError, match=r"lacks 1 .*: 2023-01-03 until 2023-01-04"):
        laid(record, "2023-01-01", "2023-01-05")


def test_cycling_keeps_the_calendar():
    series = laid(numbered("2020-07-01", "2023-02-01", repeat="cycle"), "2023-01-01", "2026-01-01")
    days = ["2023-03-01", "2024-02-29", "2024-03-01", "2025-12-31"]
    assert series[days].tolist() == [20210301, 20220228, 20220301, 20211231]


def test_resampled_records_draw_the_same_water_years():
    record = numbered("2000-10-01", "2010-10-01", repeat="resample", year_start=10)
    one, other, again = (
        laid(record, "2023-10-01", "2223-10-01", name=name, replicate=replicate)
        for name, replicate in (("a", 0), ("b", 0), ("a", 1))
    )
    assert one.equals(other)
    assert not one.equals(again)
    octobers, septembers = (one[(one.index.month == m) & (one.index.day == 1)] for m in (10, 9))
    assert set(octobers // 10_000) == set(range(2000, 2010))
    assert (septembers.to_numpy() - octobers.to_numpy() == 9_900).all()


def test_synthetic_weather_has_its_stated_statistics():
    weather = Synthetic(monthly_mean=(5,) * 12, cv=0.5, memory=4 * DAY, shared=0.6)
    a, b = (laid(weather, "2000-01-01", "2300-01-01", name=name) for name in "ab")
    assert [a.mean(), a.std() / a.mean()] == approx([5, 0.5], rel=0.02)
    assert np.log(a).autocorr(4) == approx(1 / math.e, abs=0.02)
    assert np.log(a).corr(np.log(b)) == approx(0.6, abs=0.02)


def test_a_signal_outside_its_limits_is_refused_with_its_date(dam):
    town = s.Demand(source="river", flow=Profile(((1, 1), (1, 3)), (1, -1)))
    with pytest.raises(ValueError, match=r"town\.flow: must be at least 0 .* on 2023-01-03"):
        dam(5, river=s.River(), town=town)
