"""The seasonal first-order process under every generator.

Each river has a standard normal score that follows

    z[t] = ρ[season]·z[t − 1] + innovation[t],    Q[t] = margin[season](z[t]),

and the innovations of different rivers are correlated. A margin that is not linear weakens a
correlation, so ρ is solved for: by Mehler's formula, corr(f(z₁), g(z₂)) = Σ aₖ·bₖ·ρᵏ, where a and b
are the normalised Hermite coefficients of f and g. For lognormal margins this is Matalas's
conversion of a correlation to log space.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from analytics._compiled import kernel
from analytics.synthetic import moments
from analytics.synthetic.margins import SCORES, WEIGHTS, Margin
from analytics.synthetic.moments import Floats

_TERMS = 40
_CANDIDATES = np.linspace(-1.0, 1.0, 801)
_POWERS = _CANDIDATES[:, None] ** np.arange(1, _TERMS + 1)
_STRONGEST = 0.999


@functools.cache
def _weighted_polynomials() -> Floats:
    """Orthonormal Hermite polynomials of degree 1 and up, times the quadrature weights."""
    norms = np.sqrt([float(math.factorial(degree)) for degree in range(_TERMS + 1)])
    values = np.polynomial.hermite_e.hermevander(SCORES, _TERMS) / norms
    return np.asarray(values[:, 1:].T * WEIGHTS)


def _coefficients(margin: Margin) -> Floats:
    values = margin.scale(np.maximum(margin(SCORES), 0.0))
    if not moments.varies(values):
        return np.zeros(_TERMS)
    coefficients = _weighted_polynomials() @ (values - WEIGHTS @ values)
    return np.asarray(coefficients / np.linalg.norm(coefficients))


def _score_correlation(wanted: float, products: Floats) -> float:
    """The correlation of scores that gives flows the `wanted` one, or comes nearest to it."""
    if not products.any():
        return 0.0
    reached = np.maximum.accumulate(_POWERS @ products)
    start = np.flatnonzero(reached <= reached[0] + 1e-3)[-1]  # skewed flows have a flat low end
    return float(np.interp(wanted, reached[start:], _CANDIDATES[start:]))


def _square_root(covariance: Floats) -> Floats:
    """A factor of the nearest valid covariance that has the same diagonal."""
    values, vectors = np.linalg.eigh(covariance)
    factor = (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T
    stretch = np.sqrt(np.diag(covariance)) / np.linalg.norm(factor, axis=1)
    return np.asarray(factor * stretch[:, None])


@kernel
def _recur(noise: Floats, start: Floats, persistence: Floats, mixing: Floats) -> Floats:
    years, seasons, rivers = noise.shape
    scores = np.empty((rivers, seasons, years))
    state = start.copy()
    for year in range(years):
        for season in range(seasons):
            for river in range(rivers):
                score = persistence[season, river] * state[river]
                for other in range(rivers):
                    score += mixing[season, river, other] * noise[year, season, other]
                state[river] = score
                scores[river, season, year] = score
    return scores


@dataclass(frozen=True, eq=False)
class SeasonalProcess:
    margins: tuple[tuple[Margin, ...], ...]  # by river and season
    persistence: Floats  # by season and river: the score's correlation with the one before
    mixing: Floats  # by season: a factor of the innovations' covariance
    opening: Floats  # a factor of the scores' covariance at the end of a year

    @classmethod
    def fit(
        cls, record: Floats, fit_margin: Callable[[Floats], Margin], *, pooled: bool = False
    ) -> Self:
        """Fit to flows by year, season and river. If `pooled`, all seasons share one ρ."""
        _, seasons, rivers = record.shape
        margins = tuple(
            tuple(fit_margin(record[:, season, river]) for season in range(seasons))
            for river in range(rivers)
        )
        scaled = np.empty_like(record)
        for river, season in np.ndindex(rivers, seasons):
            scaled[:, season, river] = margins[river][season].scale(record[:, season, river])
        series = np.array([[_coefficients(margin) for margin in row] for row in margins])
        persistence = np.column_stack(
            [_persistence(scaled[:, :, river], series[river], pooled) for river in range(rivers)]
        )
        together = np.array(
            [_together(scaled[:, season], series[:, season]) for season in range(seasons)]
        )
        return cls(margins, persistence, *_mixing(persistence, together))

    @classmethod
    def with_correlations(cls, margins: tuple[Margin, ...], correlations: Floats) -> Self:
        """One river, from each season's margin and its correlation with the season before."""
        series = np.array([_coefficients(margin) for margin in margins])
        products = series * np.roll(series, 1, axis=0)
        solved = [_score_correlation(*pair) for pair in zip(correlations, products, strict=True)]
        persistence = np.clip(solved, -_STRONGEST, _STRONGEST)[:, None]
        return cls((margins,), persistence, *_mixing(persistence, np.ones((len(margins), 1, 1))))

    def draw(self, years: int, random: np.random.Generator) -> tuple[Floats, int]:
        """Flows by year, season and river, and how many negative ones were set to zero."""
        seasons, rivers = self.persistence.shape
        start = self.opening @ random.standard_normal(rivers)
        noise = random.standard_normal((years, seasons, rivers))
        scores = _recur(noise, start, self.persistence, self.mixing)
        flows = noise  # its memory is free again
        for river, season in np.ndindex(rivers, seasons):
            flows[:, season, river] = self.margins[river][season](scores[river, season])
        clipped = int(np.count_nonzero(flows < 0))
        return np.maximum(flows, 0.0, out=flows), clipped


def _persistence(table: Floats, series: Floats, pooled: bool) -> Floats:
    seasons = table.shape[1]
    products = series * np.roll(series, 1, axis=0)
    wanted = np.array(
        [moments.correlation(*moments.with_previous(table, season)) for season in range(seasons)]
    )
    if pooled:
        solved = [_score_correlation(wanted.mean(), products.mean(axis=0))] * seasons
    else:
        solved = [_score_correlation(*pair) for pair in zip(wanted, products, strict=True)]
    return np.ascontiguousarray(np.clip(solved, -_STRONGEST, _STRONGEST))


def _together(table: Floats, series: Floats) -> Floats:
    """The correlation of one season's scores between rivers."""
    matrix = np.eye(table.shape[1])
    for one, other in zip(*np.triu_indices(len(matrix), 1), strict=True):
        wanted = moments.correlation(table[:, one], table[:, other])
        solved = _score_correlation(wanted, series[one] * series[other])
        matrix[one, other] = matrix[other, one] = solved
    return matrix


def _mixing(persistence: Floats, together: Floats) -> tuple[Floats, Floats]:
    """Innovations that bring the rivers' correlation to `together`, as far as any can.

    Each season starts from the correlation that the one before really reached, so that a
    shortfall is made up and not handed on.
    """
    mixing = np.empty_like(together)
    reached = _square_root(together[-1])
    reached = reached @ reached.T
    for _ in range(5):
        for season, kept in enumerate(persistence):
            carried = np.outer(kept, kept) * reached
            mixing[season] = _square_root(together[season] - carried)
            reached = carried + mixing[season] @ mixing[season].T
    return mixing, _square_root(reached)
