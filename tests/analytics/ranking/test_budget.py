import itertools
import math

import numpy as np
import pytest

from analytics.ranking import fill_budget, search_budget


def each(gain):
    return lambda sets: [gain(chosen) for chosen in sets]


def made_up_dam(seed, count):
    """Four purposes, each the product of the availabilities that the actions raise."""
    random = np.random.default_rng(seed)
    names = [f"a{n:02}" for n in range(count)]
    costs = dict(zip(names, random.integers(1, 10, count).tolist(), strict=True))
    down = random.uniform(0.05, 0.5, (4, 3))
    cuts = np.where(random.random((count, 4, 3)) < 0.13, random.uniform(0, 0.6, (count, 4, 3)), 1)
    harm = random.exponential(0.002, count)

    def gain(chosen):
        taken = np.array([name in chosen for name in names])
        after = (1 - down * cuts[taken].prod(axis=0)).prod(axis=1).mean() - harm[taken].sum()
        return after - (1 - down).prod(axis=1).mean()

    return costs, gain


def by_exhaustion(costs, budget, gain):
    sets = (c for size in range(len(costs) + 1) for c in itertools.combinations(costs, size))
    return max(gain(set(c)) for c in sets if sum(costs[name] for name in c) <= budget)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("count", [5, 11])
def test_the_search_finds_what_exhaustion_finds(seed, count):
    costs, gain = made_up_dam(seed, count)
    budget = 0.4 * sum(costs.values())
    found = search_budget(costs, budget, each(gain))
    assert gain(found.best) == pytest.approx(by_exhaustion(costs, budget, gain), rel=0.003)
    assert sum(costs[name] for name in found.best) <= budget
    assert found.exhaustive == (count == 5)
    assert len(found.gains) < 150  # of 2,048


def test_two_actions_that_are_worthless_alone_are_found_among_many():
    costs = {f"small{n:02}": 1 for n in range(20)} | {"left": 3, "right": 3}

    def gain(chosen):
        return 10 * ({"left", "right"} <= chosen) + sum(int(n[5:] or 0) / 24 for n in chosen)

    found = search_budget(costs, 8, each(gain))
    assert found.best == {"left", "right", "small18", "small19"}


def test_money_is_not_spent_on_what_adds_nothing():
    worth = {"good": 2, "same": 2, "idle": 0, "harmful": -1}
    costs = {"good": 0.1, "same": 0.2, "idle": 0, "harmful": 0}

    def gain(chosen):
        return max([0, *(worth[name] for name in chosen)]) - ("harmful" in chosen)

    found = search_budget(costs, 5, each(gain))
    assert found.frontier == (set(), {"good"})
    assert found.best == {"good"}
    assert search_budget(costs, 0, each(gain)).best == set()
    assert search_budget({}, 1, each(gain)).best == set()


def test_a_budget_is_not_missed_by_rounding():
    assert search_budget({"a": 0.1, "b": 0.2}, 0.3, each(len)).best == {"a", "b"}


def test_filling_skips_what_no_longer_fits():
    assert fill_budget({"a": 5, "b": 4, "c": 2}, 7, "aabc") == {"a", "c"}


@pytest.mark.parametrize(
    ("costs", "budget", "cause"),
    [
        ({"a": 1}, math.nan, "budget"),
        ({"a": -1}, 1, "'a' costs"),
        ({str(n): 1 for n in range(61)}, 1, "limit is 60"),
    ],
)
def test_bad_costs_and_budgets_are_refused(costs, budget, cause):
    with pytest.raises(ValueError, match=cause):
        search_budget(costs, budget, each(len))
