import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from analytics.markov import ContinuousDam, FiniteDam, InfiniteDam, Inflow


def moran(chances, capacity, release=1):
    return FiniteDam(Inflow.independent(chances, resolution=1), capacity=capacity, release=release)


def endless(chances):
    return InfiniteDam(Inflow.independent(chances, resolution=1), release=1)


def summary(dam, start):
    found, resilience = dam.long_run(), dam.resilience(start)
    return np.array(
        [
            *(found.availability, found.mean_storage, found.variance, found.release),
            *(dam.years_to_empty(start), resilience.resistant, resilience.recovery),
            *dam.reliability(start, 5),
            *dam.expected_storage(start, 5),
        ]
    )


def test_lloyd_with_independent_rows_is_moran():
    chances = [0.3, 0.25, 0.2, 0, 0.15, 0.1]
    lloyd = FiniteDam(Inflow.markov([chances] * 6, resolution=1), capacity=9, release=2)
    plain = moran(chances, 9, 2)
    assert_allclose(summary(lloyd, 4), summary(plain, 4), rtol=1e-12)
    assert_allclose(lloyd.transition, plain.transition, atol=1e-14)
    assert_allclose(lloyd.years_to_spill(lloyd.levels), plain.years_to_spill(plain.levels))
    assert_allclose(lloyd.distributions(4, 3), plain.distributions(4, 3))


def test_lloyd_matches_the_papers_joint_chain_and_is_not_a_product():
    """Remark 1 pairs storage with the coming year's inflow; it is built here state by state."""
    river = np.array([[0.7, 0.2, 0.1], [0.3, 0.4, 0.3], [0.1, 0.3, 0.6]])
    joint = np.zeros((4, 3, 4, 3))
    for storage, inflow in np.ndindex(4, 3):
        joint[storage, inflow, min(max(storage + inflow - 1, 0), 3)] = river[inflow]
    law = np.linalg.matrix_power(joint.reshape(12, 12), 4096)[0].reshape(4, 3)
    dam = FiniteDam(Inflow.markov(river, resolution=1), capacity=3, release=1)
    assert_allclose(dam.stationary(), law.sum(axis=1))
    assert_allclose(law.sum(axis=1) @ dam.transition, law.sum(axis=1))
    assert abs(law - np.outer(law.sum(axis=1), law.sum(axis=0))).max() > 0.05


def test_a_fine_grid_converges_to_the_continuous_dam():
    river = stats.gamma(2, scale=6)
    exact = summary(ContinuousDam(river, capacity=25, release=10, zero_probability=0.1), 15)
    errors = []
    for resolution in (1, 0.2, 0.04):
        inflow = Inflow.from_distribution(river, resolution=resolution, zero_probability=0.1)
        found = summary(FiniteDam(inflow, capacity=25, release=10), 15)
        errors.append(abs(found / exact - 1).max())
    assert errors[0] > 4 * errors[1] > 16 * errors[2]
    assert errors[2] < 0.005


def test_a_large_dam_converges_to_the_infinite_one():
    chances = [0.5, 0.25, 0.15, 0.1]
    exact = summary(endless(chances), 1)
    errors = [abs(summary(moran(chances, top), 1) / exact - 1).max() for top in (10, 40, 200)]
    assert errors[0] > 0.1 > errors[1] > 1e-10 > errors[2]


def test_the_infinite_dam_has_its_closed_forms():
    """A walk that falls 0.3 a year on average: a geometric law, and Wald's identity."""
    dam = endless([0.5, 0.3, 0.2])
    assert dam.stable and dam.drift == pytest.approx(-0.3)
    assert_allclose(dam.stationary().iloc[:30], 0.6 * 0.4 ** np.arange(30), rtol=1e-12)
    assert_allclose(dam.years_to_empty([1, 7, 500]), np.array([1, 7, 500]) / 0.3)
    assert dam.long_run().mean_storage == pytest.approx(0.4 / 0.6)
    with pytest.raises(ValueError, match="no normal limit"):
        dam.growth_interval(0, 100)


def test_a_nearly_balanced_infinite_dam_is_tall_enough():
    ratio = 0.499 / 0.501
    found = endless([0.501, 0, 0.499]).long_run()
    assert found.mean_storage == pytest.approx(ratio / (1 - ratio), rel=1e-10)


@pytest.mark.parametrize("chances", [[0.2, 0.3, 0.5], [0.25, 0.5, 0.25]])
def test_an_unstable_infinite_dam_never_settles(chances):
    dam = endless(chances)
    assert not dam.stable
    assert dam.years_to_empty(1) == dam.long_run().mean_storage == np.inf
    assert dam.long_run().availability == 1
    assert dam.reliability(1, 1)[1] == pytest.approx(1 - chances[0])
    with pytest.raises(ValueError, match="never settles"):
        dam.stationary()


def test_a_growing_dam_escapes_as_in_the_gamblers_ruin():
    dam = endless([0.2, 0.3, 0.5])
    assert dam.reliability(2, 400)[-1] == pytest.approx(1 - 0.4**2)
    assert dam.long_run_safety(50) == 1
    assert dam.resilience(2).resistant == np.inf


def exponential_dam(rate, release, capacity):
    """P(empty) and P(full) for exponential inflow and a capacity of at most one release.

    Every storage is then within one release of empty, so P(Z' > x) = m exp(-rate (x + release))
    with m = E[exp(rate Z)] = 1 + rate capacity m exp(-rate release).
    """
    wet = np.exp(-rate * release) / (1 - rate * capacity * np.exp(-rate * release))
    return 1 - wet, wet * np.exp(-rate * capacity)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
@pytest.mark.parametrize("unit", [1, 1e7])
def test_the_continuous_dam_meets_its_tolerance(tolerance, unit):
    empty, full = exponential_dam(0.5, 3, 2.2)
    dam = ContinuousDam(
        stats.expon(scale=2 * unit), capacity=2.2 * unit, release=3 * unit, tolerance=tolerance
    )
    found = dam.long_run()
    assert found.availability == pytest.approx(1 - empty, abs=tolerance)
    assert found.spill_probability == pytest.approx(full, abs=tolerance)
    assert found.spill / unit == pytest.approx(2 * full, abs=3 * tolerance)
    assert dam.years_to_empty(0) == pytest.approx(1 / empty, rel=tolerance)


def test_a_tall_continuous_dam_is_the_queue_with_exponential_service():
    """Lindley's equation for D/M/1: P(Z > 0) = s, where s = exp(-2 (1 - s)) = 0.20318787."""
    dam = ContinuousDam(stats.expon(), capacity=21, release=2, tolerance=1e-5)
    busy = 0.20318787
    assert_allclose(dam.cdf([0, 1]), 1 - busy * np.exp([0, busy - 1]), atol=1e-5)


def test_years_without_inflow_leave_atoms_below_full():
    """Any inflow fills this dam, so it holds 25, 15 or 5 after 0, 1 or 2 dry years."""
    dam = ContinuousDam(stats.uniform(100, 50), capacity=25, release=10, zero_probability=0.5)
    assert_allclose(dam.cdf([0, 4.99, 5, 15, 24.99, 25]), [1 / 8, 1 / 8, 1 / 4, 1 / 2, 1 / 2, 1])
    assert dam.years_to_empty(25) == pytest.approx(14)  # the wait for three heads running
    assert_allclose(dam.years_to_empty([10, 10.01]), [8, 12])


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_scipys_newer_random_variables_are_accepted():
    new, classic = (
        ContinuousDam(river, capacity=5, release=3).years_to_empty(2)
        for river in (stats.Normal(mu=3, sigma=2), stats.norm(3, 2))
    )
    assert new == pytest.approx(classic)


def test_a_dam_that_cannot_empty():
    for dam in (
        moran([0, 0.5, 0.5], 3),
        ContinuousDam(stats.uniform(1.5, 1), capacity=3, release=1),
    ):
        assert dam.years_to_empty(1) == np.inf
        assert_allclose(dam.reliability(1, 3), 1)
        assert dam.long_run().mean_storage == pytest.approx(3)


def test_inflow_that_always_equals_the_release_leaves_the_dam_where_it_began():
    for dam in (moran([0, 1], 3), endless([0, 1])):
        assert dam.stationary(start=2)[2] == 1
        assert dam.years_to_spill(3) == np.inf
        with pytest.raises(ValueError, match="Give a start"):
            dam.long_run()


def test_alternating_years_make_a_periodic_dam():
    inflow = Inflow.markov([[0, 1], [1, 0]], resolution=1, volumes=[0, 2])
    dam = FiniteDam(inflow, capacity=1, release=1)
    assert_allclose(dam.stationary(), [0.5, 0.5])
    assert dam.years_to_empty(1) == 1.5
    assert dam.long_run().variance == pytest.approx(0, abs=1e-12)


def test_thousands_of_states_balance_without_a_negative_probability():
    inflow = Inflow.from_distribution(stats.gamma(4, scale=4), resolution=1)
    dam = FiniteDam(inflow, capacity=1999, release=20)
    law = dam.stationary().to_numpy()
    assert 0 < law.min() < 1e-50
    assert_allclose(law @ dam.transition, law, rtol=1e-12)
    assert dam.years_to_empty(0) == pytest.approx(1 / law[0], rel=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: moran([0.5, 0.5], 0), "capacity is 0"),
        (lambda: moran([0.5, 0.5], 3, np.nan), "release is nan"),
        (lambda: moran([0.5, 0.5], 0.4), "finer resolution"),
        (lambda: moran([0.5, 0.5], 9, 2.5), "such as 1.25"),
        (lambda: moran([0.5, 0.5], 1e12), "too large"),
        (lambda: moran(np.full(5000, 1 / 5000), 5000), "transitions is too large"),
        (lambda: moran([0.5, 0.5], 3).reliability(4, 5), "from 0 to 3"),
        (lambda: moran([0.5, 0.5], 3).availability(1, -1), "horizon"),
        (lambda: moran([0.5, 0.5], 3).cdf(1, years=2), "depends on a start"),
        (lambda: moran([0.5, 0.5], 3).resilience(1, perfect=(1, 2)), r"list of \(low, high\)"),
        (lambda: moran([0.5, 0.5], 3).long_run().interval(9, confidence=95), "confidence is 95"),
        (lambda: endless([0.5, 0, 0.5]).resilience(1), "equals the release"),
        (lambda: ContinuousDam(stats.gamma, capacity=3, release=1), "parameters set"),
        (lambda: ContinuousDam(stats.poisson(2), capacity=3, release=1), "is discrete"),
        (lambda: ContinuousDam(stats.cauchy(), capacity=3, release=1), "finite mean"),
        (lambda: ContinuousDam(stats.expon(), capacity=1, release=1, spill_first=True), "nothing"),
        (lambda: ContinuousDam(stats.expon(), capacity=1e12, release=1).long_run(), "3,000 cells"),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
