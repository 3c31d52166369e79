"""Inflow fitted to records, chains fitted to traces, and the bootstrap of both."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from analytics.markov import ContinuousDam, FiniteDam, Inflow, TracedDam, independence


def test_a_class_includes_its_upper_bound():
    inflow = Inflow.fit([0, 5, 5.01, 15, 15.01], resolution=10)
    assert_allclose(inflow.volumes, [0, 10, 20])
    assert_allclose(inflow.probabilities, [[0.4, 0.4, 0.2]])


def test_lloyds_classes_are_counted_by_hand():
    """Dry, dry, dry, wet, wet, wet, and round to dry again."""
    inflow = Inflow.fit([1, 2, 1, 7, 9, 9], resolution=1, classes=2)
    assert_allclose(inflow.transition, [[2 / 3, 1 / 3], [1 / 3, 2 / 3]])
    assert_allclose(inflow.probabilities * 3, [[2, 1, 0, 0], [0, 0, 1, 2]])
    assert inflow.mean == pytest.approx(29 / 6)


def test_a_class_seen_only_in_the_last_year_has_a_successor():
    inflow = Inflow.fit([1, 2, 1, 2, 9], resolution=1, classes=20)
    assert_allclose(inflow.class_shares, [0.4, 0.4, 0.2])


@pytest.mark.parametrize("river", [stats.lognorm(2.5), stats.norm(1, 3), stats.poisson(3)])
def test_a_discretised_distribution_keeps_its_mean(river):
    inflow = Inflow.from_distribution(river, resolution=0.01, zero_probability=0.2)
    assert inflow.mean == pytest.approx(0.8 * river.mean(), rel=1e-4)


def test_the_serial_test_uses_the_moments_of_all_orderings():
    record = [3, 1, 4, 1, 5, 9, 6]
    ranks = stats.rankdata(record)
    orders = np.array(list(itertools.permutations(ranks)))
    serial = (orders * np.roll(orders, 1, axis=1)).sum(axis=1)
    score = (serial[0] - serial.mean()) / serial.std()
    assert independence(record).p_value == pytest.approx(2 * stats.norm.sf(abs(score)))


def test_lloyd_is_advised_for_persistent_rivers_and_for_one_other_in_twenty():
    noise = np.random.default_rng(0).normal(size=(1000, 26))
    false_alarms = np.mean([independence(np.exp(row)).advice == "lloyd" for row in noise])
    assert false_alarms == pytest.approx(0.05, abs=0.02)
    assert independence(signal.lfilter([1], [1, -0.5], noise.ravel()[:200])).advice == "lloyd"
    assert independence([2, 2, 2, 2]).advice == independence([2, 2, 2, 3]).advice == "moran"


def test_traces_are_counted_by_hand_and_never_across_a_gap():
    dam = TracedDam([[0, 11, 9, np.nan, 31, 45], [10, 2]], capacity=30, resolution=10)
    assert_allclose(dam.levels, [0, 10, 30])
    assert_allclose(dam.unvisited, [20])
    assert list(dam.departures) == [1, 2, 1]
    assert_allclose(dam.transition, [[0, 1, 0], [0.5, 0.5, 0], [0, 0, 1]])
    assert_allclose(dam.years_to_empty([10, 30]), [2, np.inf])
    assert_allclose(dam.years_to_spill([10, 30]), [np.inf, 1])
    assert_allclose(dam.stationary(start=0), [1 / 3, 2 / 3, 0])
    assert np.isnan(dam.long_run(start=0).spill)
    with pytest.raises(ValueError, match="never hold a storage near 21"):
        dam.reliability(21, 5)


def test_a_trace_that_first_empties_in_its_last_year_still_empties():
    dam = TracedDam([[120, 120, 110, 120, 110, 101]], capacity=120, resolution=10, dead_storage=100)
    assert list(dam.departures) == [0, 2, 3]
    assert dam.years_to_empty(110) == pytest.approx(3.5)  # t1 = 1 + t2 / 2 and t2 = 1.5 + t1


def test_a_trace_that_never_empties_has_no_empty_state():
    dam = TracedDam([[20, 30, 20, 30]], capacity=30, resolution=10)
    assert dam.years_to_empty(20) == np.inf
    assert dam.long_run().availability == 1


def test_the_bootstrap_of_a_share_is_binomial():
    """This dam is full after a wet year and empty after a dry one; 16 of 40 years are wet."""
    dam = FiniteDam(Inflow.fit([2] * 16 + [0] * 24, resolution=1), capacity=1, release=1)
    bounds = dam.bootstrap(lambda refit: refit.long_run_safety(1), replicates=400, confidence=0.8)
    assert_allclose(bounds, stats.binom.ppf([0.1, 0.9], 40, 0.4) / 40, atol=1.01 / 40)


def test_the_bootstraps_of_lloyd_and_of_traces_allow_for_persistence():
    """A share of n years of a two-state chain has variance p q (1 + r) / (1 - r) / n."""
    wet = np.tile([0] * 5 + [1] * 5, 40)  # r = 0.6
    expected = 0.5 + np.array([-1, 1]) * stats.norm.ppf(0.9) * np.sqrt(0.25 * 4 / 400)
    lloyd = FiniteDam(Inflow.fit(2 * wet, resolution=1, classes=2), capacity=1, release=1)
    for dam in (lloyd, TracedDam([wet], capacity=1, resolution=1)):
        bounds = dam.bootstrap(lambda fit: fit.long_run_safety(1), replicates=300, confidence=0.8)
        assert_allclose(bounds, expected, atol=0.016)


def test_the_bootstrap_is_seeded_and_keeps_infinity():
    dam = FiniteDam(Inflow.fit([0, 1, 2, 2, 3, 1], resolution=1), capacity=2, release=1)
    first, second = (dam.bootstrap(lambda fit: fit.years_to_empty(1), replicates=60) for _ in "12")
    assert first == second
    assert first[0] < first[1] == np.inf  # a third of the resamples lack the one dry year


def test_a_fitted_continuous_dam_and_its_bootstrap():
    """The exponential's fitted mean is the sample mean, whose standard error is s / sqrt(n)."""
    record = np.append(np.random.default_rng(3).exponential(4, 180), np.zeros(20))
    dam = ContinuousDam.fit(record, stats.expon, capacity=5, release=3)
    assert dam.zero_probability == pytest.approx(0.1)
    assert dam.long_run().inflow == pytest.approx(record.mean(), rel=1e-4)
    bounds = dam.bootstrap(
        lambda fit: fit.distribution.mean() * (1 - fit.zero_probability),
        replicates=300,
        confidence=0.8,
    )
    assert_allclose(bounds, stats.norm.interval(0.8, record.mean(), stats.sem(record)), atol=0.1)


def given():
    return FiniteDam(Inflow.independent([0.5, 0.5], resolution=1), capacity=2, release=1)


def traced(traces, **options):
    return TracedDam(traces, **{"capacity": 3, "resolution": 1, **options})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Inflow.fit([1, np.nan, 3], resolution=1), "Year 2 of the record"),
        (lambda: Inflow.fit([1], resolution=1), "at least 2"),
        (lambda: Inflow.fit([1, 2], resolution=1e-300), "same unit"),
        (lambda: Inflow.fit([1, 2], resolution=1, classes=0), "Use 1 to 200"),
        (lambda: Inflow.independent([9, 10], resolution=1), "sum to 19"),
        (lambda: Inflow.markov(np.eye(2), resolution=1), "never lead to each other"),
        (lambda: Inflow.markov([[1]], resolution=1, volumes=[1, 2]), "one finite volume"),
        (lambda: Inflow.from_distribution(stats.expon(), resolution=1e-8), "coarser"),
        (lambda: independence([1, 2, 3]), "at least 4"),
        (lambda: given().bootstrap(lambda fit: 1), "given, not fitted"),
        (lambda: given().bootstrap(lambda fit: 1, replicates=10), "Use 40 to"),
        (lambda: traced([1, 2, 3]), "list of traces"),
        (lambda: traced([[1, np.nan, 3]]), "two storages one year apart"),
        (lambda: traced([[1, 2], [1, -2]]), "Row 2 of trace 2"),
        (lambda: traced([pd.DataFrame({"storage": [1], "spil": [0]})]), "has the columns"),
        (lambda: traced([[1, 2]], dead_storage=3), "dead storage is 3"),
        (lambda: traced([[1, 2]], resolution=1e-6), "too large"),
    ],
)
def test_bad_records_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
