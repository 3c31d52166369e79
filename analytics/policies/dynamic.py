"""The policy of least long-run loss, by stochastic dynamic programming.

A release R short of the target T loses l(R) = ((T − R) / T)^β. With storage S and inflow Q,

    V[season](S, Q) = min over R of  l(R) + E[ V[next season](min(S + Q − R, capacity), Q') | Q ].

The recursion is run backwards, year after year, until a year adds the same amount to every state.
That amount is the least mean loss. The policy keeps the expected term, so between grid points it
minimises afresh and does not blur a decision that jumps.
"""

import math
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analytics._compiled import kernel
from analytics.policies.inflow import flow_classes
from analytics.policies.problem import SupplyProblem
from analytics.policies.rules import Policy
from analytics.synthetic.moments import Floats

_RELEASE_STEPS = 25
_FEWEST_STORAGE_STEPS, _MOST_STORAGE_STEPS = 40, 200
_MOST_STEPS = 1000
_MOST_YEARS = 10_000
_YEARS_PER_CHOICE = 20
_LARGEST_EXPONENT = 10.0  # beyond it, the losses of small deficits drown in rounding
_ROUNDING = 1e-9


@kernel
def _future(future: Floats, lower: int, weight: float, fill: float) -> float:
    """Interpolate between two flow classes, and between storage levels at `fill` of capacity."""
    top = future.shape[1] - 1
    position = min(fill, 1.0) * top
    level = min(int(position), top - 1)
    rise = position - level
    value = (1 - rise) * future[lower, level] + rise * future[lower, level + 1]
    if weight > 0:
        above = (1 - rise) * future[lower + 1, level] + rise * future[lower + 1, level + 1]
        value += weight * (above - value)
    return float(value)


@kernel
def _choose(
    water: float,
    target: float,
    capacity: float,
    exponent: float,
    losses: Floats,
    future: Floats,
    lower: int,
    weight: float,
) -> tuple[float, float]:
    """The best release and its loss. `losses` is empty in a season that leaves no choice.

    The candidates are all that can be met, equal steps down from the target, and the least that
    spills nothing. A tie goes to the larger release, except at β = 0, where a failure is total.
    """
    most = min(water, target)
    release, lost, steps = most, 0.0, len(losses) - 1
    if steps < 1:
        return release, lost
    if most < target * (1 - _ROUNDING):
        lost = (1 - most / target) ** exponent
    best = lost + _future(future, lower, weight, (water - most) / capacity)
    least = max(water - capacity, 0.0)
    for step in range(1, steps + 1):
        candidate, loss = target * (steps - step) / steps, losses[step]
        if least >= most - target * _ROUNDING:  # holding back would only spill
            break
        if candidate >= most - target * _ROUNDING:
            continue
        if candidate < least:
            candidate, loss = least, (1 - least / target) ** exponent
        value = loss + _future(future, lower, weight, (water - candidate) / capacity)
        margin = 1e-13 * (1 + best)
        if value < best - margin or (exponent == 0 and lost > 0 and value <= best + margin):
            release, lost, best = candidate, loss, value
        if candidate == least:
            break
    return release, lost


@kernel
def _improve(
    flows: Floats, target: float, capacity: float, exponent: float, losses: Floats, future: Floats
) -> tuple[Floats, Floats]:
    """For each flow class and storage level, the best release's loss and the fill it leaves."""
    shape = (len(flows), future.shape[1])
    lost, fills = np.empty(shape), np.empty(shape)
    for lower in range(shape[0]):
        for level in range(shape[1]):
            water = capacity * level / (shape[1] - 1) + flows[lower]
            release, loss = _choose(water, target, capacity, exponent, losses, future, lower, 0.0)
            lost[lower, level], fills[lower, level] = loss, (water - release) / capacity
    return lost, fills


@kernel
def _evaluate(lost: Floats, fills: Floats, future: Floats) -> Floats:
    values = np.empty(lost.shape)
    for lower in range(lost.shape[0]):
        for level in range(lost.shape[1]):
            ahead = _future(future, lower, 0.0, fills[lower, level])
            values[lower, level] = lost[lower, level] + ahead
    return values


@kernel
def _follow(
    flows: Floats,
    season: int,
    storage: float,
    capacity: float,
    exponent: float,
    targets: Floats,
    losses: Floats,
    loss_starts: NDArray[np.int64],
    classes: Floats,
    futures: Floats,
    class_starts: NDArray[np.int64],
) -> tuple[Floats, Floats]:
    """Seasons differ in their numbers of losses and classes, so those come joined end to end."""
    releases, storages = np.empty(len(flows)), np.empty(len(flows))
    for period in range(len(flows)):
        flow, lower, weight = flows[period], class_starts[season], 0.0
        last = class_starts[season + 1] - 1
        while lower < last and classes[lower + 1] <= flow:
            lower += 1
        if lower < last and flow > classes[lower]:
            weight = (flow - classes[lower]) / (classes[lower + 1] - classes[lower])
        water = max(storage + flow, 0.0)
        own_losses = losses[loss_starts[season] : loss_starts[season + 1]]
        release, _ = _choose(
            water, targets[season], capacity, exponent, own_losses, futures, lower, weight
        )
        storage = min(water - release, capacity)
        releases[period], storages[period] = release, storage
        season = (season + 1) % len(targets)
    return releases, storages


@dataclass(frozen=True, eq=False)
class OptimalPolicy(Policy):
    """`expected_loss` is the long-run mean loss of a judged season, on the programme's grid."""

    exponent: float
    expected_loss: float
    _losses: list[Floats] = field(repr=False)
    _classes: list[Floats] = field(repr=False)
    _futures: list[Floats] = field(repr=False)

    def _run(self, flows: Floats, season: int, storage: float) -> tuple[Floats, Floats]:
        return _follow(
            flows,
            season,
            storage,
            self.problem.capacity,
            self.exponent,
            np.array(self.problem.targets),
            np.concatenate(self._losses),
            np.cumsum([0, *map(len, self._losses)], dtype=np.int64),
            np.concatenate(self._classes),
            np.concatenate(self._futures),
            np.cumsum([0, *map(len, self._classes)], dtype=np.int64),
        )

    def table(self) -> pd.DataFrame:
        """The `release` for every `season`, opening `storage` and `inflow` of the grid."""
        capacity, rows = self.problem.capacity, []
        for season, target in enumerate(self.problem.targets):
            losses, future = self._losses[season], self._futures[season]
            for storage in np.linspace(0.0, capacity, future.shape[1]):
                for lower, flow in enumerate(self._classes[season]):
                    release, _ = _choose(
                        storage + flow, target, capacity, self.exponent, losses, future, lower, 0.0
                    )
                    rows.append((season, storage, flow, release))
        return pd.DataFrame(rows, columns=["season", "storage", "inflow", "release"])


def optimal_policy(problem: SupplyProblem, *, exponent: float) -> OptimalPolicy:
    """The policy that minimises the long-run mean of (deficit / target)^`exponent`.

    Above 1 it hedges, taking small deficits to avoid large ones. Below 1 it gathers deficits into
    few seasons, and at 0 it maximises reliability. If the inflow has a step, storage and release
    use the same one.
    """
    if not 0 <= exponent <= _LARGEST_EXPONENT:
        raise ValueError(f"exponent is {exponent}, but must be from 0 to {_LARGEST_EXPONENT:g}.")
    exponent = float(exponent)
    storage_steps, release_steps = _grid(problem)
    losses = [
        np.linspace(0.0, 1.0, steps + 1) ** exponent if judged else np.empty(0)
        for steps, judged in zip(release_steps, problem.judged, strict=True)
    ]
    classes, transitions = flow_classes(problem.inflow)
    opening = np.zeros((len(classes[0]), storage_steps + 1))
    futures, choices = [opening] * len(classes), [(opening, opening)] * len(classes)
    for year in range(_MOST_YEARS):
        choosing = year % _YEARS_PER_CHOICE == 0  # to follow old choices costs far less
        values = opening
        for season in reversed(range(len(classes))):
            future = futures[season] = transitions[season] @ values
            if choosing:
                target, flows = problem.targets[season], classes[season]
                choices[season] = _improve(
                    flows, target, problem.capacity, exponent, losses[season], future
                )
            values = _evaluate(*choices[season], future)
        added = values - opening
        if choosing:
            least, most = float(added.min()), float(added.max())  # these enclose the yearly loss
            if most - least <= 1e-6 * most + 1e-12 * (1 + opening.max()):
                break
        opening = opening + 0.95 * added  # a full step could cycle for ever on regular inflow
        opening -= opening.min()
    else:
        warnings.warn(
            f"The policy for exponent {exponent:g} has not settled after {_MOST_YEARS:,} years of "
            f"recursion: its yearly loss lies between {max(least, 0):.3g} and {most:.3g}.",
            stacklevel=2,
        )
    loss = max(least + most, 0.0) / 2 / int(problem.judged.sum())
    return OptimalPolicy(problem, exponent, loss, losses, classes, futures)


def _grid(problem: SupplyProblem) -> tuple[int, list[int]]:
    """How many steps the capacity and each season's target are cut into."""
    step = problem.inflow.step
    if step is None:
        wanted = math.ceil(5 * problem.capacity / max(problem.targets) - _ROUNDING)
        steps = min(max(wanted, _FEWEST_STORAGE_STEPS), _MOST_STORAGE_STEPS)
        return steps, [_RELEASE_STEPS] * len(problem.targets)
    counts = [max(round(volume / step), 1) for volume in (problem.capacity, *problem.targets)]
    if max(counts) > _MOST_STEPS:
        raise ValueError(
            f"A step of {step:g} cuts the capacity or a target into {max(counts):,} parts, and "
            f"the most is {_MOST_STEPS:,}. Use a larger step, or none."
        )
    return counts[0], counts[1:]
