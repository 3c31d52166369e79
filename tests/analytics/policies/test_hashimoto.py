"""The example of Hashimoto, Stedinger and Loucks (1982), against their Table 2 and their text."""

import numpy as np
import pytest

from analytics.policies import hashimoto_example, optimal_policy, trade_off

PAPER_RELIABILITY = [0.93, 0.91, 0.89, 0.87, 0.87, 0.79, 0.62, 0.41, 0.19, 0.15]
PAPER_LOSS = [6.6, 4.2, 3.2, 2.6, 2.5, 2.6, 3.5, 5.3, 9.1, 12.4]
# From a million years of an independent prototype on the same grid.
PROTOTYPE_RELIABILITY = [0.932, 0.927, 0.906, 0.882, 0.877, 0.824, 0.669, 0.454, 0.218, 0.165]
PROTOTYPE_LOSS = [6.72, 4.44, 3.44, 2.82, 2.74, 2.91, 3.70, 5.48, 9.31, 12.51]

PROBLEM = hashimoto_example()


@pytest.fixture(scope="module")
def flows():
    return PROBLEM.inflow.generate(200_000, seed=1)


@pytest.fixture(scope="module")
def table(flows):
    return trade_off(PROBLEM, flows)


def test_inflow_has_the_statistics_of_table_1(flows):
    winter, summer = flows.T
    assert flows.mean(axis=0) == pytest.approx([4.0, 2.5], abs=0.015)
    assert flows.std(axis=0) == pytest.approx([1.5, 1.0], abs=0.015)
    assert (winter + summer).std() == pytest.approx(2.3, abs=0.05)
    assert np.corrcoef(winter, summer)[0, 1] == pytest.approx(0.65, abs=0.007)
    assert np.corrcoef(summer[:-1], winter[1:])[0, 1] == pytest.approx(0.60, abs=0.007)


def test_table_2(table):
    assert list(table["reliability"]) == pytest.approx(PAPER_RELIABILITY, abs=0.06)
    assert list(100 * table["loss_1"]) == pytest.approx(PAPER_LOSS, abs=0.3)
    assert list(table["reliability"]) == pytest.approx(PROTOTYPE_RELIABILITY, abs=0.008)
    assert list(100 * table["loss_1"]) == pytest.approx(PROTOTYPE_LOSS, abs=0.2)


def test_each_loss_is_least_at_its_own_exponent_and_as_the_programme_expects(table):
    for power in (1, 2, 5):
        assert table[f"loss_{power}"].idxmin() == power
        expected = optimal_policy(PROBLEM, exponent=power).expected_loss
        assert table.loc[power, f"loss_{power}"] == pytest.approx(expected, rel=0.05)


def test_figure_8(table):
    assert table["vulnerability"].idxmin() in (2, 3)
    assert table["vulnerability"].idxmax() == table["resilience"].idxmax() == 0
    assert table.loc[0, "vulnerability"] > 0.95  # nearly every failure is a complete one
    assert table["reliability"].is_monotonic_decreasing


def summer(exponent):
    rule = optimal_policy(PROBLEM, exponent=exponent).table().query("season == 1")
    return rule.assign(possible=np.minimum(rule["storage"] + rule["inflow"], 4.5))


def test_policies_have_the_shapes_of_figures_3_to_7():
    standard, hedging, gathering = summer(1), summer(3), summer(0.5)
    assert list(standard["release"]) == list(standard["possible"])
    assert (hedging.query("possible == 4.5")["release"] < 4.5).any()
    assert (gathering.query("possible == 4.5")["release"] == 4.5).all()
    assert (gathering.query("0 < possible < 4.5")["release"] == 0).any()
