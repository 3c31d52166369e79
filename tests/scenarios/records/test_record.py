"""Volumes, gaps and clocks. Expected values are worked by hand."""

import numpy as np
import pandas as pd
import pytest

from scenarios.errors import InputError
from scenarios.records import Record

NAN = float("nan")
DAY = 86400


def record(values, start="2023-01-01", freq="D", unit="m3/s"):
    index = pd.date_range(start, periods=len(values), freq=freq)
    return Record.from_series(pd.Series(values, index, name="q"), unit)


@pytest.mark.parametrize(
    ("freq", "count"), [("15min", 59 * 96), ("h", 59 * 24), ("D", 59), ("MS", 2)]
)
def test_one_cumec_through_january_at_any_step(freq, count):
    assert record([1] * count, freq=freq).volumes().tolist() == [2_678_400, 2_419_200]


def test_a_week_across_two_months_is_shared_by_its_days():
    weeks = record([7, 7, 7, 7, 70, 7, 7, 7, 7], freq="7D", unit="m3")
    with pytest.warns(UserWarning, match="2023-01-01 to 2023-02-28"):
        volumes = weeks.volumes()
    assert volumes.tolist() == pytest.approx([28 + 30, 40 + 24])
    assert "Only whole months" in volumes.attrs["notes"][-1]


@pytest.mark.filterwarnings("ignore:.*Only whole years")
def test_water_years_start_in_any_month():
    volumes = record(range(1, 37), freq="MS", unit="hm3").volumes("year", year_start=10)
    assert volumes.to_dict() == {
        pd.Timestamp("2023-10-01"): sum(range(10, 22)) * 1e6,
        pd.Timestamp("2024-10-01"): sum(range(22, 34)) * 1e6,
    }


def test_volumes_count_their_periods_as_equal_and_rates_do_not():
    assert record([1, 1], "2024", "MS", "hm3").durations().tolist() == [365 * DAY / 12] * 2
    assert record([1, 1], "2024", "MS", "cfs").durations().tolist() == [31 * DAY, 29 * DAY]
    assert record([1] * 60, "2024", "D", "TAF").durations().tolist() == [31 * DAY, 29 * DAY]


@pytest.mark.parametrize(
    ("given", "wanted", "values"),
    [
        ("hm3", "m3/s", [1e6 / DAY, 2e6 / DAY]),
        ("hm3/month", "m3/s", [1e6 / DAY, 2e6 / DAY]),
        ("mm", "m/s", [1e-3 / DAY, 2e-3 / DAY]),
        ("mm/d", "m/s", [31e-3 / DAY, 56e-3 / DAY]),
        ("hm3", "m3", [31e6, 56e6]),
        ("degF", "degC", [-5 / 9, 120 / 9]),
    ],
)
def test_amounts_are_spread_over_true_lengths(given, wanted, values):
    edges, converted = record([31, 56], freq="MS", unit=given).to_si(wanted)
    np.testing.assert_array_equal(edges, np.array(["2023-01", "2023-02", "2023-03"], "M8[s]"))
    np.testing.assert_allclose(converted, values)


def test_a_record_one_day_short_is_refused_with_both_dates():
    with pytest.raises(InputError, match=r"until 2023-12-31, but is needed .* until 2024-01-01"):
        record([1] * 364).to_si("m3/s", start="2023-01-01", end="2024-01-01")


def test_a_gap_is_refused_only_where_it_matters():
    gappy = record([NAN, 1, 2, NAN, NAN, 8, NAN])
    assert [gap.length for gap in gappy.gaps] == [1, 2, 1]
    with pytest.raises(InputError, match=r"lacks 2 .*2023-01-04 to 2023-01-05\. .*--fill"):
        gappy.volumes("day")
    assert gappy.to_si("m3/s", start="2023-01-02 12:00", end="2023-01-04")[1].tolist() == [1, 2]
    assert gappy.between(end="2023-01-03").to_si("m3/s")[1].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("rule", "filled"),
    [("linear", [4, 6]), ("previous", [2, 2]), ("zero", [0, 0]), ("seasonal", [5, 5])],
)
def test_fill_rules(rule, filled):
    gappy = record([NAN, 2, NAN, NAN, 8])
    np.testing.assert_array_equal(gappy.filled(rule).values, [NAN, 2, *filled, 8])
    assert gappy.filled(rule).notes == (
        f"Filled 2 missing by the rule '{rule}': 2023-01-03 to 2023-01-04.",
    )
    assert gappy.filled(rule, start="2023-01-04").values.tolist() == [filled[1], 8]
    assert np.isnan(gappy.values[2])


def test_an_end_takes_in_its_whole_year_or_month():
    months = record(range(36), freq="MS")
    assert months.between(2024, 2024).values.tolist() == list(range(12, 24))
    assert months.between("2024-02", "2024-03").values.tolist() == [13, 14]


def test_uneven_dates_hold_their_values_but_a_long_wait_is_a_gap():
    thirds = [f"2023-{month:02}-{day:02}" for month in range(1, 13) for day in (1, 11, 21)]
    series = pd.Series([1.0, 2, 3] * 12, pd.to_datetime(thirds))
    uneven = Record.from_series(series, "m3/s")
    assert uneven.step == "irregular"
    assert uneven.between(end="2023-02").volumes().tolist() == [63 * DAY, 54 * DAY]
    (gap,) = Record.from_series(series.drop(series.index[10]), "m3/s").gaps
    assert str(gap) == "2023-04-11"


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: record([1, 2], unit="m").volumes(), "neither a flow nor a volume"),
        (lambda: record([1, 2], unit="MW").to_si("m3/s"), "a power, but a flow"),
        (lambda: record([1, 2], freq="YS").volumes("month"), "step of 1 yr"),
        (lambda: record([1, 2], freq="YS").volumes("year", 10), "cannot be cut"),
        (lambda: record([1, 2]).volumes(), "no whole month"),
        (lambda: record([1, np.inf]), "finite"),
        (lambda: Record.from_series(pd.Series([1, 2]), "m3"), "index of dates"),
    ],
)
def test_refusals(action, message):
    with pytest.raises(InputError, match=message):
        action()


def test_a_record_without_a_unit_asks_for_one(read):
    with pytest.raises(InputError, match=r"states no unit.*--unit"):
        read("year,q\n1990,1\n1991,2\n").volumes("year")


@pytest.mark.parametrize("zone", ["Europe/Belgrade", "America/New_York", "Australia/Sydney"])
@pytest.mark.parametrize("how", ["offsets", "bare", "newest first", "named zone", "series"])
def test_hours_keep_their_volume_across_both_clock_changes(read, zone, how):
    hours = pd.date_range("2023", "2024", freq="h", tz=zone, inclusive="left")
    series = pd.Series(np.arange(8760.0), hours, name="q")
    if how == "series":
        hourly = Record.from_series(series, "m3/s")
    else:
        written = series if how == "offsets" else series.tz_localize(None)
        text = (written[::-1] if how == "newest first" else written).to_csv()
        hourly = read(text, unit="m3/s", timezone=zone if how == "named zone" else None)
    edges, flows = hourly.to_si("m3/s")
    assert flows.tolist() == list(range(8760))
    assert flows @ np.diff(edges).astype(float) == 8759 * 8760 / 2 * 3600


def test_a_repeated_hour_in_summer_is_no_clock_change(read):
    text = "".join(f"2023-07-02 0{hour}:00,{n}\n" for n, hour in enumerate([0, 1, 2, 2, 3, 4]))
    with pytest.raises(InputError, match="--timezone"):
        read(text)
