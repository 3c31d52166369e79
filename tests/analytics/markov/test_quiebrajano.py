"""Section 7 of Gámiz et al., in classes of 10 hm3.

The matrix, the stationary law and the resiliences are printed in the paper. The other values come
from a separate implementation of its equations.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from analytics.markov import FiniteDam, Inflow

INFLOW = Inflow.fit(np.repeat(range(5), [9, 10, 4, 1, 2]), resolution=1)


@pytest.fixture(params=[(3.2, False), (4.2, True)], ids=["release first", "spill first"])
def dam(request):
    capacity, spill_first = request.param
    return FiniteDam(INFLOW, capacity=capacity, release=1, spill_first=spill_first)


def test_transition_and_stationary_law(dam):
    printed = [
        [0.7308, 0.1538, 0.0385, 0.0769],
        [0.3462, 0.3846, 0.1538, 0.1154],
        [0.0000, 0.3462, 0.3846, 0.2692],
        [0.0000, 0.0000, 0.3462, 0.6538],
    ]
    assert_allclose(dam.transition, printed, atol=5e-5)
    # The paper rounds the first, 0.25464, up so that the four sum to 1.
    assert_allclose(dam.stationary(), [0.2546, 0.1980, 0.2389, 0.3084], atol=5e-5)
    assert dam.long_run().availability == pytest.approx(0.7454, abs=5e-5)


def test_resilience(dam):
    stated = dam.resilience(1, perfect=[(1, 2)], failed=[(0, 0), (3, 3)])
    assert_allclose([stated.resistant, stated.recovery], [1.3636, 1.9048], atol=5e-5)
    assert dam.resilience(1) == stated


def test_reliability(dam):
    assert_allclose(dam.reliability(1, 5)[1:], [0.6538, 0.5207, 0.4511, 0.4053, 0.37], atol=5e-5)
    assert_allclose(dam.reliability(2, 5)[1:], [1, 0.8802, 0.7880, 0.7173, 0.6584], atol=5e-5)


def test_mean_times(dam):
    assert_allclose(dam.years_to_empty([1, 2, 3]), [7.8464, 12.9822, 15.8711], atol=5e-5)
    assert_allclose(dam.years_to_spill(dam.levels), [15.3385, 13.5593, 11.2388, 7.9468], atol=5e-5)


def test_water_balance_and_central_limit(dam):
    found = dam.long_run()
    flows = [found.inflow, found.release, found.spill]
    assert_allclose(flows, [1.115385, 0.911860, 0.203525], atol=5e-7)
    assert_allclose([found.mean_storage, found.variance], [1.601118, 9.052961], atol=5e-7)
