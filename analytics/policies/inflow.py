"""Seasonal inflow as a Thomas-Fiering model in logarithms, and as a chain of flow classes."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytics.synthetic.margins import SCORES, BoxCox, Lognormal, Margin, Normal, by_transform
from analytics.synthetic.moments import Floats
from analytics.synthetic.process import SeasonalProcess
from analytics.synthetic.years import FEWEST_YEARS, Years, for_fitting, month

_MOST_VALUES = 12_000_000
_MOST_CLASSES = 400
_FARTHEST_SCORE = 7.0
_EDGES = np.linspace(-3.25, 3.25, 27)


@dataclass(frozen=True, eq=False)
class SeasonalInflow:
    """Build one with `lognormal` or `from_record`.

    If it has a `step`, every flow is rounded to a multiple of that.
    """

    _process: SeasonalProcess = field(repr=False)
    step: float | None = None

    def __post_init__(self) -> None:
        if self.step is not None and not 0 < self.step < math.inf:
            raise ValueError(f"step is {self.step}, but must be a volume above zero.")

    @classmethod
    def lognormal(
        cls,
        means: ArrayLike,
        deviations: ArrayLike,
        correlations: ArrayLike,
        *,
        step: float | None = None,
    ) -> Self:
        """From each season's mean, deviation and correlation with the season before it.

        All three are those of the flows; they are converted to log space here.
        """
        mean, deviation, correlation = (
            np.asarray(values, dtype=np.float64) for values in (means, deviations, correlations)
        )
        if not (
            mean.ndim == 1 and mean.size and mean.shape == deviation.shape == correlation.shape
        ):
            raise ValueError("means, deviations and correlations each need one value per season.")
        valid = np.isfinite(mean + deviation) & (mean > 0) & (deviation >= 0)
        if not (valid := valid & (np.abs(correlation) < 1)).all():
            season = int(np.argmin(valid))
            raise ValueError(
                f"Season {season} has mean {mean[season]}, deviation {deviation[season]} and "
                f"correlation {correlation[season]}. Give a mean above zero, a deviation of zero "
                "or more, and a correlation between -1 and 1."
            )
        margins: tuple[Margin, ...] = tuple(
            Lognormal.two_parameter(centre, spread) if spread else Normal(centre, 0.0)
            for centre, spread in zip(mean, deviation, strict=True)
        )
        return cls(SeasonalProcess.with_correlations(margins, correlation), step)

    @classmethod
    def from_record(cls, volumes: ArrayLike) -> Self:
        """Fitted, like the "thomas-fiering" generator, to a table of years by seasons."""
        if len(shape := np.shape(volumes)) == 2 and shape[0] < FEWEST_YEARS:
            raise ValueError(
                f"The record has {shape[0]} whole years, too few to fit an inflow model. Give "
                f"at least {FEWEST_YEARS}, and preferably 30."
            )
        table = check_volumes(volumes)
        flows = for_fitting(Years(table[:, :, None], month(1, 1), (None,), is_table=False)).flows
        return cls(SeasonalProcess.fit(flows, partial(by_transform, BoxCox.logarithmic)))

    @property
    def seasons(self) -> int:
        return len(self._process.persistence)

    def generate(self, years: int, *, seed: int | np.random.Generator | None = None) -> Floats:
        """Synthetic volumes, as a table of years by seasons."""
        most = _MOST_VALUES // self.seasons
        if not isinstance(years, int | np.integer) or not 1 <= years <= most:
            raise ValueError(f"years is {years!r}, but must be a whole number from 1 to {most:,}.")
        flows = self._process.draw(int(years), np.random.default_rng(seed))[0][:, :, 0]
        return flows if self.step is None else np.round(flows / self.step) * self.step


def check_volumes(volumes: ArrayLike) -> Floats:
    table = np.asarray(volumes, dtype=np.float64)
    if table.ndim != 2 or not table.size:
        raise ValueError(
            f"The inflow has shape {table.shape}. Give a row for each year and a column for each "
            "season."
        )
    if not np.isfinite(table).all():
        year, season = np.argwhere(~np.isfinite(table))[0]
        raise ValueError(
            f"The inflow has no number in row {year}, season {season}. Fill the gap, or use a "
            "stretch without one."
        )
    return np.ascontiguousarray(table)


def flow_classes(inflow: SeasonalInflow) -> tuple[list[Floats], list[Floats]]:
    """Each season's class flows, rising, and the transition matrix to the next season's classes."""
    margins, persistence = inflow._process.margins[0], inflow._process.persistence[:, 0]
    edges = [_edges(margin, inflow.step) for margin in margins]
    nodes, weights = np.polynomial.legendre.leggauss(24)
    flows, transitions = [], []
    for season, margin in enumerate(margins):
        limits = special.ndtr(np.clip(edges[season], -_FARTHEST_SCORE, _FARTHEST_SCORE))
        scores = special.ndtri(limits[:-1, None] + np.diff(limits)[:, None] * (nodes + 1) / 2)
        if inflow.step is None:
            flows.append(np.maximum(margin(scores), 0.0) @ weights / 2)
        else:
            flows.append(np.arange(len(scores), dtype=np.float64) * inflow.step)
        following = (season + 1) % len(margins)
        kept = persistence[following]
        below = special.ndtr(
            (edges[following] - kept * scores[:, :, None]) / math.sqrt(1 - kept**2)
        )
        transitions.append(np.einsum("n,inj->ij", weights / 2, np.diff(below)))
    return flows, transitions


def _edges(margin: Margin, step: float | None) -> Floats:
    """The scores that separate one season's classes. All dry seasons fall in one class."""
    flows = np.maximum(margin(SCORES), 0.0)
    if step is not None:
        count = round(float(margin(np.array([4.5]))[0]) / step)
        if count >= _MOST_CLASSES:
            raise ValueError(
                f"A step of {step:g} cuts the inflow into {count:,} classes, and the most is "
                f"{_MOST_CLASSES}. Use a larger step, or none."
            )
        inner = np.interp((np.arange(count) + 0.5) * step, flows, SCORES)
    elif flows[0] == flows[-1]:
        inner = np.empty(0)
    elif flows[0] > 0:
        inner = _EDGES
    else:
        last_dry = SCORES[flows == 0][-1]
        inner = np.append(last_dry, _EDGES[np.searchsorted(_EDGES, last_dry + 0.05) :])
        inner = inner[margin(inner) < flows[-1]]  # one wet year makes one wet class
    return np.concatenate(([-np.inf], inner, [np.inf]))
