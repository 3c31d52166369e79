"""The sequent peak algorithm, and the design capacity that it gives on synthetic traces.

    K' = max(K + demand + losses − inflow, 0),    capacity = the greatest K

K is how far the reservoir is below full. The double cycle (Thomas and Burden) runs the record
twice, so that a drought at its end is joined to one at its start.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analytics.capacity import _balance
from analytics.capacity._balance import Floats
from analytics.capacity._search import Target
from analytics.capacity._system import Evaporation, System

_FEWEST_TRACES = 10


@dataclass(frozen=True)
class SequentPeak:
    """The least storage that never fails, and the drought that settles it.

    The critical period runs from `critical_start`, the first period after the reservoir is last
    full, to `critical_end`, when it is empty: `critical_periods` in all. They are labels of the
    inflow (positions, for an array), or None if no storage is needed. In a double cycle the
    period can run off the end of the record, so that its end comes before its start.
    """

    storage: float
    critical_start: Hashable | None
    critical_end: Hashable | None
    critical_periods: int


@dataclass(frozen=True)
class DesignCapacity:
    """A quantile of `capacities`: Gumbel's as `storage`, the sample's as `empirical`."""

    storage: float
    empirical: float
    location: float
    scale: float
    capacities: Floats


def sequent_peak(
    inflow: ArrayLike,
    demand: ArrayLike,
    *,
    cycles: Literal[1, 2] = 2,
    evaporation: Evaporation | None = None,
    losses: ArrayLike = 0.0,
) -> SequentPeak:
    """The least storage that meets `demand` in every period, starting full.

    Raises:
        InfeasibleError: If the demand and the losses exceed the inflow on average.
    """
    system = System.checked(inflow, demand, evaporation, losses)
    repeated = _repeat(system, cycles)
    Target.checked(system, 1.0).require_feasible()
    storage, below = _peak(repeated)
    if storage == 0:
        return SequentPeak(0.0, None, None, 0)
    last = int(np.argmax(below >= below.max() * (1 - 1e-9)))
    first = int(np.flatnonzero(below[:last] == 0).max(initial=-1)) + 1
    labels = inflow.index if isinstance(inflow, pd.Series) else range(len(system))
    return SequentPeak(
        storage, labels[first % len(system)], labels[last % len(system)], last - first + 1
    )


def design_capacity(
    traces: ArrayLike,
    demand: ArrayLike,
    *,
    probability: float,
    cycles: Literal[1, 2] = 2,
    evaporation: Evaporation | None = None,
    losses: ArrayLike = 0.0,
) -> DesignCapacity:
    """The capacity that gets through a planning period without failure with this `probability`.

    `traces` has one row of synthetic inflows for each possible planning period. A Gumbel law is
    fitted by moments to the rows' sequent peaks, whose mean is m and deviation s:

        scale = s·√6/π,    location = m − 0.5772·scale,    capacity = location − scale·ln(−ln p)
    """
    rows = np.array(traces, dtype=float)
    if rows.ndim != 2 or len(rows) < _FEWEST_TRACES or not np.isfinite(rows).all():
        raise ValueError(
            f"The traces have shape {rows.shape}. Give at least {_FEWEST_TRACES} rows of inflows, "
            "one for each trace, with no gaps."
        )
    if not 0 < probability < 1:
        raise ValueError(
            f"The no-failure probability is {probability:g}. A Gumbel law has no upper end, so "
            "give a fraction above 0 and below 1."
        )
    dry = System.checked(np.zeros(rows.shape[1]), demand, evaporation, losses)
    Target.checked(_fed(dry, rows.mean(axis=0)), 1.0).require_feasible()
    dry = _repeat(dry, cycles)
    capacities = np.array([_peak(_fed(dry, np.tile(row, cycles)))[0] for row in rows])
    scale = float(capacities.std(ddof=1)) * math.sqrt(6) / math.pi
    location = float(capacities.mean()) - np.euler_gamma * scale
    storage = max(location - scale * math.log(-math.log(probability)), 0.0)
    empirical = float(np.quantile(capacities, probability))
    return DesignCapacity(storage, empirical, location, scale, capacities)


def _fed(dry: System, inflow: Floats) -> System:
    return replace(dry, inflow=inflow, net_inflow=dry.net_inflow + inflow)


def _repeat(system: System, cycles: int) -> System:
    if cycles not in (1, 2):
        raise ValueError(f"cycles is {cycles}. Use 1 for a single cycle or 2 for a double cycle.")
    return system.take(np.tile(np.arange(len(system)), cycles))


def _peak(system: System) -> tuple[float, Floats]:
    """The capacity, and how far below it the storage ends each period."""
    if not len(system.areas):
        below = _balance.drawdown(system.net_inflow, system.demand)
        if below.max() <= _balance.ROUNDING * system.demand.sum():
            return 0.0, below
        return float(below.max()), below
    # Evaporation depends on the storage, and so on the answer: search instead.
    capacity = Target.checked(system, 1.0).least_storage(1.0)
    return capacity, capacity - system.route(capacity, capacity, len(system))[2][0]
