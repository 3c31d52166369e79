"""Every expected value here is worked by hand."""

import numpy as np
import pandas as pd
import pytest

from analytics.criteria import assess, failure_events

RELEASES = [10, 5, 8, 10, 9, 10]


def test_two_events_of_three_failed_periods():
    found = assess(RELEASES, 10, periods_per_year=2)
    assert found.reliability == 0.5
    assert found.annual_reliability == 0  # each pair holds a failure
    assert found.volumetric_reliability == pytest.approx(52 / 60)
    assert found.resilience == pytest.approx(2 / 3)
    assert found.vulnerability == pytest.approx((0.5 + 0.1) / 2)
    assert found.vulnerability_volume == 3
    assert (found.longest_failure, found.largest_deficit, found.events) == (2, 5, 2)


def test_events_carry_the_labels_of_the_series():
    months = pd.period_range("2001-01", periods=6, freq="M")
    events = failure_events(pd.Series(RELEASES, months), 10)
    assert events.to_numpy().tolist() == [
        [months[1], months[2], 2, 7, 5, 0.5],
        [months[4], months[4], 1, 1, 1, 0.1],
    ]


def test_a_surplus_offsets_nothing():
    assert assess([20, 5], 10).volumetric_reliability == 0.75


def test_the_worst_fraction_and_the_worst_volume_may_be_different_periods():
    found = assess([90, 1], [100, 2])
    assert (found.vulnerability, found.vulnerability_volume) == (0.5, 10)


@pytest.mark.parametrize("threshold", [0, 1, 1 + 1e-13])
def test_without_failure_resilience_and_vulnerability_are_undefined(threshold):
    found = assess([1, 1, 1], threshold)
    assert (found.reliability, found.volumetric_reliability, found.events) == (1, 1, 0)
    assert found.resilience is found.vulnerability is found.annual_reliability is None
    assert failure_events([1, 1, 1], threshold).empty


def test_all_periods_fail():
    found = assess([0, 0, 0, 0], 3)
    assert (found.reliability, found.resilience, found.vulnerability) == (0, 0.25, 1)


def test_an_upper_limit():
    found = assess([99, 101, 104, 100], 100, fails="above")
    assert (found.reliability, found.vulnerability, found.largest_deficit) == (0.5, 0.04, 4)
    assert found.volumetric_reliability is None


def test_a_failure_against_zero_has_a_volume_but_no_fraction():
    found = assess([1, -2], 0)
    assert (found.vulnerability, found.vulnerability_volume) == (None, 2)


@pytest.mark.parametrize("step", ["D", "MS", "ME"])
def test_years_run_from_the_first_period(step):
    series = pd.Series(1.0, pd.date_range("2003-10-01", "2006-09-30", freq=step))
    series["2003-12":"2004-01"] = 0  # two calendar years, but one water year of the three
    assert assess(series, 1).annual_reliability == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("series", "threshold", "message"),
    [
        ([], 1, "one value for each period"),
        ([1, np.nan], 1, "series is not a number at period 1"),
        ([1, 2], [1, np.inf], "threshold is not a number"),
        ([1, 2], [1, 2, 3], "3 values and the series 2"),
        (pd.Series([1, 2]), pd.Series([1, 2], [5, 6]), "different indexes"),
    ],
)
def test_bad_input_is_named(series, threshold, message):
    with pytest.raises(ValueError, match=message):
        assess(series, threshold)
