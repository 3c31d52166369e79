"""The steady state and the simulations, against reference values and against each other."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from analytics.capacity import sequent_peak
from analytics.criteria import failure_events
from analytics.sry import (
    AnnualInflow,
    recovery_probability,
    sample_capacities,
    simulate,
    steady_state,
    steady_state_storage,
)


# From 100 million years of an independent prototype.
@pytest.mark.parametrize(
    ("index", "correlation", "capacity", "failure", "length"),
    [
        (0.5, 0, 1, 0.1210, 1.446),
        (0.5, 0, 2, 0.0420, 1.446),
        (0.2, 0, 4, 0.0462, 1.727),
        (0.5, 0.3, 2, 0.0745, 1.919),
    ],
)
def test_failure_probability_and_length(index, correlation, capacity, failure, length):
    case = AnnualInflow(5, 1, correlation=correlation), 5 - index, capacity
    solved, simulated = steady_state(*case), simulate(*case, years=4_000_000, seed=1)
    assert solved.failure_probability == pytest.approx(failure, abs=1.5e-4)
    assert solved.mean_failure_length == pytest.approx(length, abs=1.5e-3)
    assert simulated.failure_probability == pytest.approx(failure, abs=1e-3)
    assert simulated.mean_failure_length == pytest.approx(length, abs=0.01)


# From an independent prototype's double-cycle Monte Carlo, itself good to about 1%.
@pytest.mark.parametrize(
    ("index", "correlation", "years", "expected"),
    [(0.5, 0, 50, (2.58, 5.05)), (0.5, 0.3, 50, (3.40, 7.82)), (1, 0.5, 100, (2.63, 6.27))],
)
def test_capacity_quantiles(index, correlation, years, expected):
    inflow = AnnualInflow(5, 1, correlation=correlation)
    capacities = sample_capacities(inflow, 5 - index, years=years, traces=60_000, seed=1)
    assert np.quantile(capacities, [0.5, 0.95]) == pytest.approx(expected, rel=0.015)


def test_sampled_capacities_are_the_sequent_peaks_of_their_traces():
    traces = 5 + np.random.default_rng(3).standard_normal((30, 20)).T
    found = sample_capacities(AnnualInflow(5, 1), 4.2, years=30, traces=20, seed=3)
    assert found == pytest.approx([sequent_peak(trace, 4.2).storage for trace in traces])


def test_simulation_equals_a_plain_loop_across_its_batches():
    years, noise = 70_000, np.random.default_rng(2).standard_normal(70_001)
    score, storage, releases = noise[0], 1.0, []
    for shock in noise[1:]:
        score = 0.8 * score + 0.6 * shock
        water = storage + 5 + score
        releases.append(min(water, 5.5))
        storage = min(max(water - 5.5, 0), 1.0)
    lengths = failure_events(releases, 5.5)["periods"]
    found = simulate(AnnualInflow(5, 1, correlation=0.8), 5.5, 1.0, years=years, seed=2)
    assert (found.failures, found.failure_probability) == (len(lengths), lengths.sum() / years)
    assert found.failure_length_variation == pytest.approx(lengths.std(ddof=0) / lengths.mean())


@pytest.mark.parametrize(("variation", "correlation"), [(0.3, 0.3), (1.2, 0.2), (0.5, -0.3)])
def test_lognormal_steady_state_agrees_with_simulation(variation, correlation):
    inflow = AnnualInflow(1, variation, correlation=correlation, distribution="lognormal")
    case = inflow, 1 - 0.25 * variation, 1.5 * variation
    solved, simulated = steady_state(*case), simulate(*case, years=4_000_000, seed=1)
    assert solved.failure_probability == pytest.approx(simulated.failure_probability, rel=0.015)
    assert solved.mean_failure_length == pytest.approx(simulated.mean_failure_length, rel=0.01)


def test_without_storage_the_two_state_model_is_exact():
    inflow = AnnualInflow(5, 1, correlation=0.4)
    solved = steady_state(inflow, 4.5, 0)
    assert solved.failure_probability == pytest.approx(stats.norm.cdf(-0.5), abs=1e-6)
    assert 1 / solved.mean_failure_length == pytest.approx(recovery_probability(inflow, 4.5), 1e-3)


def test_storage_law_is_symmetric_when_demand_equals_mean_inflow():
    solved = steady_state(AnnualInflow(5, 1, correlation=0.3), 5, 3)
    law = solved.storage
    assert law.sum() == pytest.approx(1) and law.index[-1] == 3
    assert law.to_numpy() == pytest.approx(law.to_numpy()[::-1], abs=1e-9)


def test_a_large_reservoir_fails_as_seldom_as_cramers_exponent_says():
    # For independent normal years, each deviation of storage divides the failures by e^(2m).
    small, large = (steady_state(AnnualInflow(5, 1), 4.6, size) for size in (9, 12))
    assert small.failure_probability / large.failure_probability == pytest.approx(np.exp(2.4), 0.01)


def test_a_reservoir_that_never_fails_has_no_failure_length():
    case = AnnualInflow(50, 1), 20, 5
    assert steady_state(*case).mean_failure_length is None
    assert simulate(*case, years=1000).mean_failure_length is None


@settings(max_examples=8)
@given(
    draft=st.floats(0.8, 0.95),
    reliability=st.floats(0.9, 0.98),
    correlation=st.floats(0, 0.5),
    distribution=st.sampled_from(["normal", "lognormal"]),
)
def test_storage_meets_its_reliability_rises_with_both_and_scales(
    draft, reliability, correlation, distribution
):
    def storage(draft, reliability, unit=1.0):
        inflow = AnnualInflow(unit, 0.3 * unit, correlation=correlation, distribution=distribution)
        found = steady_state_storage(inflow, draft * unit, reliability=reliability)
        failure = steady_state(inflow, draft * unit, found).failure_probability
        assert failure == pytest.approx(1 - reliability, rel=1e-3)
        return found

    base = storage(draft, reliability)
    assert storage(draft - 0.02, reliability) < base < storage(draft, reliability + 0.01)
    assert storage(draft, reliability, 1e9) == pytest.approx(1e9 * base, rel=1e-3)


def test_requests_beyond_reach_are_refused():
    inflow = AnnualInflow(5, 1)
    with pytest.raises(ValueError, match=r"No storage .* 1\.1 times the mean inflow"):
        steady_state_storage(inflow, 5.5, reliability=0.95)
    with pytest.raises(ValueError, match="up to 200 times"):
        steady_state(inflow, 4, 1e6)
    with pytest.raises(ValueError, match="too strong"):
        steady_state(AnnualInflow(5, 1, correlation=0.99), 4, 1)
    with pytest.raises(ValueError, match="capacity is -1"):
        simulate(inflow, 4, -1)
    with pytest.raises(ValueError, match="traces is"):
        sample_capacities(inflow, 4, traces=10**9)
