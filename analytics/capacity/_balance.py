"""The mass balance of one reservoir, compiled. Every capacity method runs on these loops.

In each period, with storage S at its start, inflow less fixed losses Q, evaporation depth e,
surface area A, demand D, outlet availability a and capacity C:

    water   = max(S + Q − e·A(S), 0)
    release = min(a·D, water)
    S'      = min(water − release, C)
"""

import numpy as np
from numpy.typing import NDArray

from analytics._compiled import kernel

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

ROUNDING = 1e-12  # a deficit below this share of the demand is not a failure


@kernel
def _area(storage: float, volumes: Floats, areas: Floats) -> float:
    """Linear between the points of the curve, and level beyond its ends."""
    low, high = 0, len(volumes) - 1
    if storage <= volumes[low]:
        return float(areas[low])
    if storage >= volumes[high]:
        return float(areas[high])
    while high - low > 1:
        middle = (low + high) // 2
        if volumes[middle] <= storage:
            low = middle
        else:
            high = middle
    share = (storage - volumes[low]) / (volumes[high] - volumes[low])
    return float(areas[low] + share * (areas[high] - areas[low]))


@kernel
def _draw(storage: float, gain: float, wanted: float, capacity: float) -> tuple[float, float]:
    """The release in one period, and the storage at its end."""
    left = storage + (gain - wanted)
    return max(wanted + min(left, 0.0), 0.0), min(max(left, 0.0), capacity)


@kernel
def route(
    net_inflow: Floats,
    wanted: Floats,
    depth: Floats,
    volumes: Floats,
    areas: Floats,
    capacity: float,
    starts: Floats,
    periods: int,
) -> tuple[Floats, Floats, Floats]:
    """Release, evaporation and closing storage, with a row for each storage in `starts`.

    The storage goes back to its start every `periods` periods.
    """
    shape = (len(starts), len(net_inflow))
    release, evaporation, closing = np.empty(shape), np.zeros(shape), np.empty(shape)
    for row in range(len(starts)):
        for first in range(0, len(net_inflow), periods):
            storage = starts[row]
            for t in range(first, first + periods):
                if len(areas):
                    evaporation[row, t] = depth[t] * _area(storage, volumes, areas)
                gain = net_inflow[t] - evaporation[row, t]
                release[row, t], storage = _draw(storage, gain, wanted[t], capacity)
                closing[row, t] = storage
    return release, evaporation, closing


@kernel
def shortfall(
    net_inflow: Floats,
    demand: Floats,
    availability: Floats,
    depth: Floats,
    volumes: Floats,
    areas: Floats,
    groups: Integers,
    capacity: float,
    storage: float,
    scale: float,
    enough: float,
) -> tuple[float, float]:
    """How many `groups` of periods fail to get `scale` times the demand, and the last storage.

    With no groups it is the volume not supplied. The count stops once it passes `enough`.
    """
    total, failed_group = 0.0, -1
    for t in range(len(net_inflow)):
        gain = net_inflow[t]
        if len(areas):
            gain -= depth[t] * _area(storage, volumes, areas)
        target = scale * demand[t]
        release, storage = _draw(storage, gain, target * availability[t], capacity)
        if target - release > ROUNDING * target:
            if not len(groups):
                total += target - release
            elif groups[t] != failed_group:
                total, failed_group = total + 1, groups[t]
            if total > enough:
                break
    return total, storage


@kernel
def drawdown(net_inflow: Floats, demand: Floats) -> Floats:
    """How far below full a bottomless reservoir ends each period."""
    below = np.empty(len(demand))
    depth = 0.0
    for t in range(len(demand)):
        depth = max(depth + (demand[t] - net_inflow[t]), 0.0)
        below[t] = depth
    return below
