import math

import numpy as np
import pytest
from scipy import stats

from analytics.ranking import mean_interval, pairing_factor, probability_interval, ties


def test_without_skew_it_is_students_interval():
    # By hand: mean 3, standard error √(2.5 / 5), and t = 2.776 for four degrees of freedom.
    reach = 2.776445 * math.sqrt(0.5)
    assert mean_interval([1, 2, 3, 4, 5]) == pytest.approx((3, 3 - reach, 3 + reach))


def test_halls_transformation_takes_the_ends_back_to_students_quantiles():
    values = np.random.default_rng(1).lognormal(size=50)
    found, mirrored = mean_interval(values), mean_interval(-values)
    assert (mirrored.low, mirrored.high) == pytest.approx((-found.high, -found.low))
    a, t = (
        stats.skew(values) / 6 / math.sqrt(50),
        (found.mean - np.array(found[1:])) / stats.sem(values),
    )
    forwards = t + 2 * a * t**2 + 4 / 3 * a**2 * t**3 + a
    assert forwards == pytest.approx(stats.t.ppf([0.975, 0.025], 49))


@pytest.mark.parametrize(
    ("chance", "kind"), [(0.05, "exponential"), (0.2, "exponential"), (0.08, "laplace")]
)
def test_rare_changes_are_covered_about_95_times_in_100(chance, kind):
    random = np.random.default_rng(2)
    changes = (random.random((1500, 200)) < chance) * getattr(random, kind)(size=(1500, 200))
    truth = chance if kind == "exponential" else 0
    covered = np.mean([low <= truth <= high for _, low, high in map(mean_interval, changes)])
    assert 0.935 <= covered <= 0.98


def test_one_value_and_equal_values():
    assert mean_interval([0.3]) == (0.3, -math.inf, math.inf)
    assert mean_interval([0.1] * 7) == (0.1, 0.1, 0.1)


@pytest.mark.parametrize("values", [[], [1, math.nan], [[1, 2]]])
def test_what_is_no_sample_is_refused(values):
    with pytest.raises(ValueError, match="values"):
        mean_interval(values)


@pytest.mark.parametrize("events", [0, 3, 200])
def test_probabilities_match_scipys_exact_binomial_test(events):
    exact = stats.binomtest(events, 200).proportion_ci()
    assert probability_interval(events, 200) == pytest.approx((events / 200, *exact))


def test_ties_match_scipys_paired_test():
    random = np.random.default_rng(3)
    gains = 50 * random.normal(size=40) + random.normal(np.linspace(0, 1.5, 6)[:, None], 1, (6, 40))
    expected = [
        [i == j or stats.ttest_rel(gains[i], gains[j]).pvalue >= 0.05 for j in range(6)]
        for i in range(6)
    ]
    assert 6 < np.sum(expected) < 36
    assert ties(gains).tolist() == expected
    assert ties([[1.0], [2.0]]).all()


def test_pairing_factor_by_hand():
    # Variances 1 and 4 apart, and 1 for the difference.
    assert pairing_factor([-1, 1], [-2, 2]) == 5
    assert pairing_factor([1, 2], [2, 3]) == math.inf
    assert math.isnan(pairing_factor([1, 1], [2, 2]))
