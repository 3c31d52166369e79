"""Policies in general: hand calculations, a linear programme, and invariants."""

import numpy as np
import pytest
from scipy import optimize

from analytics.policies import (
    SeasonalInflow,
    SupplyProblem,
    hedging_policy,
    optimal_policy,
    performance,
    standard_policy,
)
from analytics.policies.inflow import flow_classes

RIVER = SeasonalInflow.lognormal([9, 4, 1.5], [4, 2, 1], [0.2, 0.6, 0.7])
PROBLEM = SupplyProblem(RIVER, capacity=6, targets=[4, 4, 4])
STEADY = SeasonalInflow.lognormal([5], [0], [0])


def test_standard_policy_by_hand():
    policy = standard_policy(SupplyProblem(STEADY, capacity=10, targets=[6]))
    run = policy.operate([[9], [1], [0], [-3], [20]], initial_storage=8)
    assert list(run["release"]) == [6, 6, 5, 0, 6]
    assert list(run["storage"]) == [10, 5, 0, 0, 10]
    assert list(run["spill"]) == [1, 0, 0, 0, 4]


def test_hedging_by_hand():
    problem = SupplyProblem(STEADY, capacity=30, targets=[10])
    policy = hedging_policy(problem, trigger=2, floor=0.4)  # a line from (4, 4) to (20, 10)
    assert [policy.release(0, 1, flow) for flow in (2, 3, 11, 19, 40)] == [3, 4, 7, 10, 10]
    assert hedging_policy(problem, trigger=2).release(0, 5, 7) == 6
    small = SupplyProblem(STEADY, capacity=3, targets=[10])
    assert hedging_policy(small, trigger=2).release(0, 3, 9) == 9  # the ration of 6 would spill 3


def test_performance_by_hand():
    # With next to no storage the releases are the inflows: deficits of 0, .5, .2, 0, .1, 0.
    policy = standard_policy(SupplyProblem(STEADY, capacity=1e-12, targets=[10]))
    found = performance(policy, [[10], [5], [8], [10], [9], [10]])
    expected = [0.5, 52 / 60, 2 / 3, 0.3, 0.8 / 6, 0.3 / 6, 0.03158 / 6]
    assert list(found) == pytest.approx(expected)


def test_a_known_shortage_is_spread_evenly_or_gathered():
    # 8 a year against targets of 12. By convexity β = 2 is 1 short in each season; at β = 0 the
    # water meets 8 of every 12 seasons in full.
    inflow = SeasonalInflow.lognormal([8, 1e-6, 1e-6, 1e-6], [0] * 4, [0] * 4, step=1)
    problem = SupplyProblem(inflow, capacity=12, targets=[3] * 4)
    even = optimal_policy(problem, exponent=2)
    assert even.expected_loss == pytest.approx(1 / 9, rel=1e-5)
    assert set(even.operate(inflow.generate(20))["release"][-20:]) == {2}
    assert optimal_policy(problem, exponent=0).expected_loss == pytest.approx(1 / 3, rel=1e-5)


@pytest.mark.parametrize("exponent", [0.5, 2, 4])
def test_least_loss_equals_that_of_the_linear_programme(exponent):
    inflow = SeasonalInflow.lognormal([3, 1.5, 1], [1, 0.6, 0.4], [0.3, 0.6, 0.5], step=1)
    capacity, targets = 3, [1, 3, 2]
    flows, transitions = flow_classes(inflow)
    states = [(t, s, q) for t in range(3) for s in range(4) for q in range(len(flows[t]))]
    number = {state: row for row, state in enumerate(states)}
    columns, costs = [], []
    for season, storage, flow in states:  # the unknowns are long-run shares of state and release
        for release in range(min(storage + flow, targets[season]) + 1):
            column = np.zeros(len(states) + 1)
            column[[number[season, storage, flow], -1]] = 1
            left = min(storage + flow - release, capacity)
            for following, chance in enumerate(transitions[season][flow]):
                column[number[(season + 1) % 3, left, following]] -= chance
            columns.append(column)
            costs.append((1 - release / targets[season]) ** exponent)
    best = optimize.linprog(costs, A_eq=np.transpose(columns), b_eq=[0] * len(states) + [1])
    found = optimal_policy(SupplyProblem(inflow, capacity, targets), exponent=exponent)
    assert found.expected_loss == pytest.approx(best.fun, rel=1e-4)


@pytest.fixture(scope="module")
def flows():
    return RIVER.generate(40_000, seed=1)


def test_off_the_grid_a_linear_loss_gives_the_standard_policy(flows):
    optimal, standard = optimal_policy(PROBLEM, exponent=1), standard_policy(PROBLEM)
    assert np.allclose(optimal.operate(flows), standard.operate(flows))


def test_the_optimal_policy_beats_the_rules_and_loses_what_it_expects(flows):
    optimal = optimal_policy(PROBLEM, exponent=2)
    loss = performance(optimal, flows)["loss_2"]
    assert loss == pytest.approx(optimal.expected_loss, rel=0.04)
    for trigger, floor in ((1, 1), (1.3, 0), (1.5, 0.5), (2, 0.6)):
        rule = hedging_policy(PROBLEM, trigger=trigger, floor=floor)
        assert loss < performance(rule, flows)["loss_2"]


@pytest.mark.parametrize("exponent", [0, 0.5, 3])
def test_water_is_conserved_and_never_withheld_only_to_spill(flows, exponent):
    run = optimal_policy(PROBLEM, exponent=exponent).operate(flows[:2000])
    out = run["release"].sum() + run["spill"].sum() + run["storage"].iloc[-1]
    assert out == pytest.approx(6 + run["inflow"].sum())
    assert run["storage"].between(0, 6).all() and run["release"].between(0, 4).all()
    assert run.query("release < target")["spill"].max() < 1e-9


def test_the_table_is_the_policy_and_scales_with_the_unit():
    policy = optimal_policy(PROBLEM, exponent=2)
    table = policy.table()
    for season, storage, flow, release in table[::97].itertuples(index=False):
        assert policy.release(season, storage, flow) == release
    river = SeasonalInflow.lognormal([9e6, 4e6, 1.5e6], [4e6, 2e6, 1e6], [0.2, 0.6, 0.7])
    scaled = optimal_policy(SupplyProblem(river, 6e6, [4e6] * 3), exponent=2).table()
    assert np.allclose(scaled["release"], 1e6 * table["release"])


def test_a_record_with_dry_seasons_is_planned_for():
    record = np.maximum(RIVER.generate(40, seed=2) - [0, 3, 99], 0)
    record[5, 2], record[9, 0] = 1.0, 1e-9  # a season that flowed once, and a trickle
    inflow = SeasonalInflow.from_record(np.column_stack([record, np.zeros(40)]))
    policy = optimal_policy(SupplyProblem(inflow, 8, [2, 2, 2, 2]), exponent=2)
    loss = performance(policy, inflow.generate(40_000, seed=1))["loss_2"]
    assert loss == pytest.approx(policy.expected_loss, rel=0.08)
    assert not policy.table().duplicated(["season", "storage", "inflow"]).any()


def test_a_reservoir_that_cannot_fail_has_no_loss_and_no_vulnerability():
    policy = optimal_policy(SupplyProblem(STEADY, 10, [4]), exponent=2)
    found = performance(policy, STEADY.generate(10))
    assert (policy.expected_loss, found["reliability"]) == (0, 1)
    assert np.isnan(found["vulnerability"])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: SupplyProblem(RIVER, 0, [1, 1, 1]), "capacity is 0"),
        (lambda: SupplyProblem(RIVER, 1, [1, 1]), "each of the 3 seasons"),
        (lambda: SupplyProblem(RIVER, 1, [1, 0, 0], fixed_seasons=[0]), "nothing to decide"),
        (lambda: SupplyProblem(RIVER, 1, [1, 1, 1], fixed_seasons=[3]), "0 to 2"),
        (lambda: SeasonalInflow.lognormal([1, -1], [1, 1], [0, 0]), "Season 1 has mean -1"),
        (lambda: SeasonalInflow.from_record(np.ones((3, 2))), "3 whole years"),
        (lambda: SeasonalInflow.from_record(np.zeros((9, 2))), "no flow above zero"),
        (lambda: SeasonalInflow.from_record(np.full((9, 2), np.nan)), "row 0, season 0"),
        (lambda: flow_classes(SeasonalInflow.lognormal([9], [4], [0], step=1e-6)), "larger step"),
        (lambda: RIVER.generate(10**9), "years is"),
        (lambda: optimal_policy(PROBLEM, exponent=-1), "from 0 to 10"),
        (lambda: hedging_policy(PROBLEM, trigger=0.5), "trigger of 1 or more"),
        (lambda: standard_policy(PROBLEM).release(0, 7, 1), "from 0 to the capacity"),
        (lambda: standard_policy(PROBLEM).release(3, 1, 1), "seasons are 0 to 2"),
        (lambda: standard_policy(PROBLEM).operate([[1, 2]]), "3 seasons"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
