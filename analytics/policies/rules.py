"""What every policy can do, and the two that are written down without optimising."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from analytics._compiled import kernel
from analytics.policies.inflow import check_volumes
from analytics.policies.problem import SupplyProblem
from analytics.synthetic.moments import Floats


@dataclass(frozen=True, eq=False)
class Policy(ABC):
    """A rule that gives the release from the season, the opening storage and the inflow."""

    problem: SupplyProblem

    @abstractmethod
    def _run(self, flows: Floats, season: int, storage: float) -> tuple[Floats, Floats]:
        """The release and closing storage of consecutive seasons, from `season` on."""

    def release(self, season: int, storage: float, inflow: float) -> float:
        """The release towards the target, spill not included. Seasons count from 0."""
        if season not in range(self.problem.inflow.seasons):
            raise ValueError(
                f"season is {season}, but the seasons are 0 to {self.problem.inflow.seasons - 1}."
            )
        if not math.isfinite(inflow):
            raise ValueError(f"inflow is {inflow}, but must be a volume.")
        return float(self._run(np.array([float(inflow)]), int(season), self._held(storage))[0][0])

    def operate(self, inflow: ArrayLike, *, initial_storage: float | None = None) -> pd.DataFrame:
        """Follow the policy through a table of years by seasons, from full unless told otherwise.

        The result has a row for each year and season: `inflow`, `target`, `release`, `spill` and
        the closing `storage`. A negative inflow takes no more than the reservoir holds.
        """
        problem, table = self.problem, check_volumes(inflow)
        if table.shape[1] != problem.inflow.seasons:
            raise ValueError(
                f"The inflow has {table.shape[1]} columns. Give one for each of the problem's "
                f"{problem.inflow.seasons} seasons."
            )
        first = problem.capacity if initial_storage is None else self._held(initial_storage)
        flows = table.ravel()
        release, storage = self._run(flows, 0, first)
        opening = np.concatenate(([first], storage[:-1]))
        columns = {
            "inflow": flows,
            "target": np.tile(problem.targets, len(table)),
            "release": release,
            "spill": np.maximum(opening + flows - release - problem.capacity, 0.0),
            "storage": storage,
        }
        index = pd.MultiIndex.from_product(
            [range(n) for n in table.shape], names=["year", "season"]
        )
        return pd.DataFrame(columns, index)

    def _held(self, storage: float) -> float:
        if not 0 <= storage <= self.problem.capacity:
            raise ValueError(
                f"The storage is {storage}, but must be from 0 to the capacity, "
                f"{self.problem.capacity:g}."
            )
        return float(storage)


@kernel
def _hedge(
    flows: Floats,
    season: int,
    storage: float,
    capacity: float,
    targets: Floats,
    judged: NDArray[np.bool_],
    trigger: float,
    floor: float,
) -> tuple[Floats, Floats]:
    releases, storages = np.empty(len(flows)), np.empty(len(flows))
    for period in range(len(flows)):
        target, water = targets[season], max(storage + flows[period], 0.0)
        release = min(water, target)
        if judged[season] and floor * target < water < trigger * target:
            ration = floor * target + (water - floor * target) * (1 - floor) / (trigger - floor)
            release = min(max(ration, water - capacity), release)
        storage = min(water - release, capacity)
        releases[period], storages[period] = release, storage
        season = (season + 1) % len(targets)
    return releases, storages


@dataclass(frozen=True, eq=False)
class _Hedging(Policy):
    trigger: float
    floor: float

    def _run(self, flows: Floats, season: int, storage: float) -> tuple[Floats, Floats]:
        problem = self.problem
        targets, judged = np.array(problem.targets), problem.judged
        return _hedge(
            flows, season, storage, problem.capacity, targets, judged, self.trigger, self.floor
        )


def standard_policy(problem: SupplyProblem) -> Policy:
    """Release the target, or all the water there is if that is less."""
    return _Hedging(problem, trigger=1.0, floor=1.0)


def hedging_policy(problem: SupplyProblem, *, trigger: float, floor: float = 0.0) -> Policy:
    """Ration once storage plus inflow is below `trigger` times the season's target.

    The release falls in a straight line, from the target there to `floor` times the target where
    just that much is left. Below the floor all the water goes. Water that would spill is never
    withheld.
    """
    if not (0 <= floor <= 1 <= trigger < math.inf):
        raise ValueError(
            f"The hedging trigger is {trigger} and its floor {floor}. Both are multiples of the "
            "target: give a trigger of 1 or more, and a floor from 0 to 1."
        )
    return _Hedging(problem, float(trigger), float(floor))
