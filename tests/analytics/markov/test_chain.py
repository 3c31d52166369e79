import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from analytics.markov import MarkovChain


def walk(size, up, down):
    """A random walk that stays put where it would leave its range."""
    stay = np.full(size, 1 - up - down)
    stay[0] += down
    stay[-1] += up
    return MarkovChain(
        sparse.diags_array([[down] * (size - 1), stay, [up] * (size - 1)], offsets=[-1, 0, 1])
    )


@pytest.mark.parametrize(
    ("size", "below", "above"),
    [(1, 0, 0), (5, 4, 4), (65, 64, 64), (130, 129, 129), (400, 7, 60), (400, 110, 9)],
)
def test_banded_elimination_agrees_with_dense_lapack(size, below, above):
    rng = np.random.default_rng(size)
    lag = np.subtract.outer(np.arange(size), np.arange(size))
    matrix = rng.random((size, size)) * (lag <= below) * (-lag <= above)
    matrix *= (rng.random((size, size)) < 0.5) | (abs(lag) <= 1)
    matrix /= matrix.sum(axis=1, keepdims=True)
    chain, identity, values = MarkovChain(matrix), np.eye(size), rng.random(size)

    law = np.linalg.solve((identity - matrix + 1).T, np.ones(size))
    assert_allclose(chain.stationary(), law, atol=1e-12)
    home = int(law.argmax())
    avoiding = matrix * (np.arange(size) != home)
    times = np.linalg.solve(identity - avoiding, np.ones(size))
    assert_allclose(chain.mean_steps_to([home]), times, rtol=1e-9)
    centred = values - law @ values
    fundamental = np.linalg.inv(identity - matrix + law)
    variance = (law * centred) @ (2 * fundamental - identity) @ centred
    assert chain.asymptotic_variance(values) == pytest.approx(variance, rel=1e-8)
    assert_allclose(chain.distributions(0, 3)[3], np.linalg.matrix_power(matrix, 3)[0])


@pytest.mark.parametrize("flipped", [False, True])
def test_tiny_probabilities_keep_their_digits(flipped):
    """Detailed balance gives 0.6 * 0.4**n, which passes below floating point at n = 813."""
    law = walk(3000, 0.5, 0.2).stationary()[::-1] if flipped else walk(3000, 0.2, 0.5).stationary()
    assert_allclose(law[:700], 0.6 * 0.4 ** np.arange(700), rtol=1e-11)
    assert law.min() == 0


def test_huge_return_times_follow_kacs_formula_then_overflow_to_infinity():
    assert walk(500, 0.2, 0.5).mean_steps_to([499])[499] == pytest.approx(2.5**499 / 0.6, rel=1e-10)
    assert np.isposinf(walk(2000, 0.2, 0.5).mean_steps_to([1999])).all()
    assert np.isposinf(walk(2000, 0.5, 0.2).mean_steps_to([0])).all()


def test_gamblers_ruin_settles_by_its_start():
    """A fair game from 1 of 4 is won one time in four and lasts 1 * 3 steps."""
    matrix = (np.eye(5, k=1) + np.eye(5, k=-1)) / 2
    matrix[[0, 4]] = np.eye(5)[[0, 4]]
    chain = MarkovChain(matrix)
    assert [list(states) for states in chain.closed_classes] == [[0], [4]]
    assert_allclose(chain.stationary(1), [0.75, 0, 0, 0, 0.25])
    assert_allclose(chain.stationary([0.5, 0, 0.5, 0, 0]), [0.75, 0, 0, 0, 0.25])
    assert_allclose(chain.mean_steps_to([0, 4]), [1, 3, 4, 3, 1])
    assert_allclose(chain.mean_steps_to([0]), [1, *[np.inf] * 4])
    assert_allclose(chain.mean_visits([1, 2, 3], before=[0]), [0, 2, 3, 2, 0])
    assert_allclose(chain.survival(1, [0], 3), [1, 0.5, 0.5, 0.375])
    assert chain.asymptotic_variance(np.arange(5), 1) == np.inf
    assert chain.asymptotic_variance(np.arange(5), 0) == 0
    with pytest.raises(ValueError, match="depends on the start"):
        chain.stationary()


def test_a_cycle_shares_its_time_equally_and_its_mean_does_not_vary():
    chain = MarkovChain(np.roll(np.eye(3), 1, axis=1))
    assert_allclose(chain.stationary(), 1 / 3)
    assert_allclose(chain.mean_steps_to([0]), [3, 2, 1])
    assert chain.asymptotic_variance([0, 1, 5]) == pytest.approx(0, abs=1e-12)


def test_a_state_that_is_left_for_good_has_no_share():
    chain = MarkovChain([[0.5, 0.5, 0], [0, 0.9, 0.1], [0, 0.3, 0.7]])
    assert_allclose(chain.stationary(), [0, 0.75, 0.25])
    assert np.isposinf(chain.mean_steps_to([0])).all()


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[0.5, 0.5]], "square"),
        ([[1, 0], [0.5, 0.4]], "Row 1 .* sums to 0.9"),
        ([[1, 0], [1.5, -0.5]], "Row 1 .* holds -0.5"),
        ([[np.nan, 1], [0, 1]], "Row 0 .* holds nan"),
        (sparse.eye_array(200_001), "too large"),
    ],
)
def test_bad_matrices_are_refused(matrix, message):
    with pytest.raises(ValueError, match=message):
        MarkovChain(matrix)


def test_bad_states_and_horizons_are_refused():
    chain = walk(3, 0.2, 0.5)
    with pytest.raises(ValueError, match="from 0 to 2"):
        chain.mean_steps_to([-1])
    with pytest.raises(ValueError, match="sum to 2"):
        chain.distributions([1, 1, 0], 2)
    with pytest.raises(ValueError, match="horizon"):
        chain.distributions(0, 10**12)
