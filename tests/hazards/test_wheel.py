"""Expected values come from the wheel's definition: independent hours, chance 1 hour / T."""

import dataclasses
import math
import zlib
from collections import Counter
from datetime import datetime

import numpy as np
import pytest
from scipy import stats

from hazards import Hazard, Wheel

HOUR, YEAR = 3600.0, 365 * 86400.0
START = 1_577_836_800.0  # 2020
# Return periods in years, from Table 2 of Milašinović et al. (2023).
TABLE_2 = [2, 5, 10, 50, 100, 0.5, 1, 1, 1, 2, 2, 5, 5, 10, 20, 1, 2, 10, 1]
PIROT = {f"no. {n}": years * YEAR for n, years in enumerate(TABLE_2, start=2)}


def wheel(periods):
    return Wheel(
        {n: Hazard(severity=5, affects=("gate",), return_period=t) for n, t in periods.items()}
    )


def streams(seed):
    return lambda name: np.random.default_rng([seed, zlib.crc32(name.encode())])


def spin(periods, years=10, seed=1):
    return wheel(periods).spin(streams(seed), START, START + years * YEAR)


def test_counts_over_many_seeds_have_table_2s_rates_and_a_poisson_spread():
    pirot, seeds = wheel(PIROT), 4000
    runs = [pirot.spin(streams(seed), START, START + 10 * YEAR) for seed in range(seeds)]
    tallies = [Counter(name for _, name in run) for run in runs]
    counts = np.array([[tally[name] for name in PIROT] for tally in tallies])
    expected = 10 / np.array(TABLE_2)
    assert np.abs((counts.mean(axis=0) - expected) / np.sqrt(expected / seeds)).max() < 3.5
    assert counts.sum(axis=1).mean() == pytest.approx(99.8, abs=0.5)
    assert counts.var(axis=0) == pytest.approx(expected, rel=0.15)
    assert np.abs(np.corrcoef(counts.T) - np.eye(19)).max() < 4 / math.sqrt(seeds)


@pytest.mark.parametrize("chances", [(0.5, 0.3, 0.1), (0.1, 0.2, 0.7), (1 / 3, 1 / 3, 1 / 3)])
def test_a_crowded_wheel_keeps_its_chances_and_its_hours_are_independent(chances):
    hours = 40_000
    periods = {name: HOUR / chance for name, chance in zip("abc", chances, strict=True)}
    strikes = wheel(periods).spin(streams(2), 0, hours * HOUR)
    assert len(dict(strikes)) == len(strikes)
    outcome = np.full(hours, 3)
    for time, name in strikes:
        outcome[int(time / HOUR)] = "abc".index(name)
    law = np.array([*chances, round(1 - sum(chances), 12)])
    pairs = np.bincount(4 * outcome[::2] + outcome[1::2], minlength=16)
    expected = np.outer(law, law).ravel() * hours / 2
    assert not pairs[expected == 0].any()
    assert stats.chisquare(pairs[expected > 0], expected[expected > 0]).pvalue > 0.001


def test_waits_are_exponential_over_ten_thousand_years():
    times = np.array([time for time, _ in spin(PIROT, years=10_000)])
    assert len(times) == pytest.approx(99_800, abs=4 * math.sqrt(99_800))
    assert (times % HOUR == 0).all()
    assert np.diff(times).min() >= HOUR
    assert stats.kstest(np.diff(times) - HOUR / 2, "expon", (0, YEAR / 9.98)).pvalue > 0.001


def test_the_start_is_included_and_the_end_is_not():
    hourly = wheel({"a": HOUR})
    assert hourly.spin(streams(1), -HOUR, 2 * HOUR) == [(-HOUR, "a"), (0, "a"), (HOUR, "a")]
    assert hourly.spin(streams(1), 1, HOUR + 1) == [(HOUR, "a")]
    assert hourly.spin(streams(1), 1, HOUR) == hourly.spin(streams(1), 0, 0) == []


def test_the_seed_alone_decides():
    assert spin(PIROT) == spin(dict(reversed(PIROT.items()))) != spin(PIROT, seed=2)


def test_any_span_shows_the_strikes_of_a_longer_one():
    whole = spin(PIROT, years=12_000)
    for first, last in ((0, 10), (3.3, 47.1), (5_000, 11_999)):
        start, end = START + first * YEAR, START + last * YEAR
        inside = [strike for strike in whole if start <= strike[0] < end]
        assert wheel(PIROT).spin(streams(1), start, end) == inside != []


def test_a_new_hazard_moves_no_more_strikes_than_sharing_hours_needs():
    before = set(spin(PIROT, years=2000))
    after = {s for s in spin(PIROT | {"a flood": YEAR / 10}, years=2000) if s[1] != "a flood"}
    # It takes 1 hour in 876 from the others, who make that up in other hours.
    assert len(before ^ after) == pytest.approx(2 * len(before) / 876, rel=0.5)


def test_a_shorter_return_period_keeps_the_strikes_of_a_longer_one():
    rare, common, frequent = (set(spin({"fire": t * YEAR}, years=500)) for t in (40, 3, 2.5))
    assert set() < rare < common < frequent


def test_scripted_hazards_are_not_on_the_wheel():
    scripted = Hazard(severity=9, affects=["gate"], dates=[datetime(2021, 5, 1)])
    assert Wheel({"quake": scripted}).spin(streams(1), START, START + 10 * YEAR) == []
    assert (scripted.affects, scripted.dates) == (("gate",), (datetime(2021, 5, 1),))
    with pytest.raises(dataclasses.FrozenInstanceError):
        scripted.severity = 1


def test_impossible_wheels_and_spins_are_refused():
    with pytest.raises(ValueError, match=r"1\.167 strikes an hour.*'b'"):
        wheel({"a": 2 * HOUR, "b": 1.5 * HOUR})
    with pytest.raises(ValueError, match="limit is 10,000,000"):
        spin({"a": HOUR}, years=10_000)
    for years in (-1, math.nan, math.inf):
        with pytest.raises(ValueError, match="cannot spin"):
            spin(PIROT, years=years)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *(("severity", value) for value in (-1, 10.5, math.nan, "5", True)),
        *(("affects", value) for value in ("gate", (), ("gate", "gate"), (1,))),
        *(("return_period", value) for value in (None, 0, 100, math.inf, math.nan, "2 yr")),
        *(("dates", value) for value in (datetime(2020, 1, 1), ["2020-01-01"])),
    ],
)
def test_a_bad_hazard_is_refused_by_key(key, value):
    with pytest.raises(ValueError, match=key):
        Hazard(**{"severity": 5, "affects": ("gate",), "return_period": YEAR, key: value})
