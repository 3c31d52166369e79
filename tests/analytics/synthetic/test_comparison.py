"""The comparison, against scipy's statistics and against traces spoilt by a known amount."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analytics.synthetic import compare

TABLE = np.random.default_rng(1).gamma(4.0, size=(30, 12))
RECORD = pd.Series(TABLE.ravel(), pd.date_range("1980-10", periods=360, freq="MS"))


def test_statistics_are_those_of_scipy():
    table = compare(RECORD, RECORD).record
    assert list(table.index[[0, 11, 12]]) == ["Oct", "Sep", "year"]
    totals = TABLE.sum(axis=1)
    for period, flows, linked in (
        ("Oct", TABLE[:, 0], (TABLE[1:, 0], TABLE[:-1, 11])),
        ("Jan", TABLE[:, 3], (TABLE[:, 3], TABLE[:, 2])),
        ("year", totals, (totals[1:], totals[:-1])),
    ):
        expected = [flows.mean(), stats.tstd(flows), stats.skew(flows, bias=False)]
        assert list(table.loc[period]) == pytest.approx([*expected, stats.pearsonr(*linked)[0], 0])


def test_misses_name_the_statistic_the_month_and_the_size():
    assert compare(RECORD, RECORD).misses == ()
    misses = compare(RECORD, 0.95 * RECORD).misses
    assert misses == ("The annual mean is 5% too low.",)
    wet_march = RECORD.where(RECORD.index.month != 3, 1.15 * RECORD)
    assert compare(RECORD, wet_march).misses == (
        "The mean is missed in 1 of 12 months; at worst, in Mar, it is 15% too high.",
    )


def test_zeros_that_the_record_lacks_are_a_miss():
    dry = RECORD.copy()
    dry.iloc[:36:12] = 0.0
    assert "in Oct, it is 10.0% against the record's 0.0%" in compare(RECORD, dry).misses[-1]


def test_years_that_open_in_different_months_are_refused():
    with pytest.raises(ValueError, match="month 10 and the trace's in month 1"):
        compare(RECORD, TABLE.ravel())
