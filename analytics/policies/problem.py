"""The reservoir, its river and its targets."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import NDArray

from analytics.policies.inflow import SeasonalInflow


@dataclass(frozen=True, eq=False)
class SupplyProblem:
    """A reservoir that should release `targets`, one volume for each season of the `inflow`.

    A season's inflow is known when its release is chosen, and what the reservoir cannot hold
    afterwards spills. In the `fixed_seasons`, counted from 0, every policy releases as much of
    the target as there is, and a shortfall does not count as failure.
    """

    inflow: SeasonalInflow
    capacity: float
    targets: Sequence[float]
    _: KW_ONLY
    fixed_seasons: Sequence[int] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "capacity", float(self.capacity))
        object.__setattr__(self, "targets", tuple(map(float, self.targets)))
        object.__setattr__(self, "fixed_seasons", tuple(self.fixed_seasons))
        seasons = self.inflow.seasons
        if not 0 < self.capacity < math.inf:
            raise ValueError(f"capacity is {self.capacity}, but must be a volume above zero.")
        if len(self.targets) != seasons or not all(0 <= each < math.inf for each in self.targets):
            raise ValueError(
                f"targets is {self.targets}, but must hold a volume of zero or more for each of "
                f"the {seasons} seasons."
            )
        if not set(self.fixed_seasons) <= set(range(seasons)):
            raise ValueError(
                f"fixed_seasons is {self.fixed_seasons}, but the seasons are 0 to {seasons - 1}."
            )
        if not self.judged.any():
            raise ValueError(
                "Every season is fixed or has a target of zero, so there is nothing to decide. "
                "Give at least one other season a target."
            )

    @property
    def judged(self) -> NDArray[np.bool_]:
        """For each season, whether the policy chooses its release and answers for a shortfall."""
        judged = np.array(self.targets) > 0
        judged[list(self.fixed_seasons)] = False
        return judged


def hashimoto_example() -> SupplyProblem:
    """The paper's irrigation reservoir, winter first, in units of 10⁷ m³ and steps of 0.25."""
    inflow = SeasonalInflow.lognormal([4.0, 2.5], [1.5, 1.0], [0.60, 0.65], step=0.25)
    return SupplyProblem(inflow, capacity=4.0, targets=(0.5, 4.5), fixed_seasons=(0,))
