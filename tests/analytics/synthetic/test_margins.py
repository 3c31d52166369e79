"""Margins against the moments asked of them, integrated here by another rule than theirs."""

import numpy as np
import pytest
from scipy import stats

from analytics.synthetic.margins import BoxCox, Gamma, Lognormal

SCORES, WEIGHTS = np.polynomial.hermite_e.hermegauss(250)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


def moments(margin):
    flows = margin(SCORES)
    mean = WEIGHTS @ flows
    deviation = np.sqrt(WEIGHTS @ (flows - mean) ** 2)
    return mean, deviation, WEIGHTS @ (flows - mean) ** 3 / deviation**3


@pytest.mark.parametrize("family", [Gamma.matching, Lognormal.three_parameter])
@pytest.mark.parametrize("skew", [-1.5, 0.0, 0.4, 2.0, 6.0])
def test_three_moments_are_matched_and_flow_rises_with_the_score(family, skew):
    margin = family(10.0, 4.0, skew)
    assert moments(margin) == pytest.approx((10, 4, skew), rel=1e-3, abs=1e-3)
    assert (np.diff(margin(SCORES)) >= 0).all()


def test_wilson_hilferty_is_close_to_scipys_gamma():
    chances = np.array([0.01, 0.1, 0.5, 0.9, 0.99])
    expected = stats.pearson3.ppf(chances, 1.0, 10, 4)
    assert Gamma.matching(10, 4, 1.0)(stats.norm.ppf(chances)) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("skew", [-1.0, 0.3])
def test_a_gamma_that_would_go_negative_keeps_mean_and_deviation_above_zero(skew):
    margin = Gamma.non_negative(10.0, 6.0, skew)
    assert margin(SCORES).min() >= 0
    assert moments(margin)[:2] == pytest.approx((10, 6), rel=1e-4)


@pytest.mark.parametrize("power", [-0.5, 0.0, 0.5])
def test_box_cox_finds_the_power_that_made_a_symmetric_sample(power):
    symmetric = 0.3 * stats.norm.ppf(np.linspace(0.02, 0.98, 49))
    flows = 7 * (np.exp(symmetric) if power == 0 else (1 + power * symmetric) ** (1 / power))
    margin = BoxCox.without_skew(flows)
    assert margin.power == pytest.approx(power, abs=1e-6)
    assert np.isfinite(margin(np.array([9.0]))).all()
    assert WEIGHTS @ margin(SCORES) == pytest.approx(flows.mean(), rel=1e-3)
