"""The engine's own arithmetic within a step: rationing and flood routing.

Like a component's step, each function is plain Python that numba can compile, and the class
only names the floats of a record.
"""

import math
from dataclasses import dataclass
from typing import Any

from subsystems import Store

REQUEST, FLOOR, PRIORITY = range(3)
STIFFEST = 0.08  # the largest span of routing, in units of the reservoir's response time
MOST_SPANS = 64.0


def ration(claims: Any, count: int, storage: float, dt: float) -> None:
    """Cut the requests in `claims` to what is there: by priority, and in proportion within one."""
    served = -math.inf
    while True:
        turn, wanted, lowest = math.inf, 0.0, math.inf
        for i in range(count):
            if served < claims[PRIORITY, i] < turn:
                turn = claims[PRIORITY, i]
        if turn == math.inf:
            return
        for i in range(count):
            if claims[PRIORITY, i] == turn and claims[REQUEST, i] > 0.0:
                wanted += claims[REQUEST, i]
                lowest = min(lowest, claims[FLOOR, i])
        if wanted > 0.0:
            share = min(max(storage - lowest, 0.0) / (wanted * dt), 1.0)
            granted = 0.0
            for i in range(count):
                if claims[PRIORITY, i] == turn:
                    reach = max(storage - claims[FLOOR, i], 0.0) / dt
                    claims[REQUEST, i] = min(claims[REQUEST, i] * share, reach)
                    granted += claims[REQUEST, i]
            storage -= granted * dt
        served = turn


@dataclass
class Routing:
    """Progress in solving dS/dt = net − Q(S) over one step, where Q is all spillways together.

    Each span linearises Q by a secant to a trial storage, and solves the linear equation by a
    rational approximation that is of second order and damps stiff motion. Spans shrink until the
    secant is good, but not below 1/64 of the step.
    """

    left: float  # seconds still to route
    storage: float
    flow: float  # Q at `storage`
    trial: float  # the storage at which Q is wanted next
    probing: float  # 1 if `trial` is the far end of a secant
    span: float
    slope: float  # dQ/dS
    net: float
    unspilled: float  # the storage at the end of the step if nothing spilled
    spilled: float


def begin_routing(flood: Routing, store: Store, dt: float) -> None:
    flood.unspilled = store.storage
    flood.net = (store.storage - store.start_storage) / dt
    flood.left = flood.span = dt
    flood.probing = flood.slope = flood.spilled = 0.0
    flood.storage = store.storage = store.start_storage


def route(flood: Routing, flow: float, floor: float, ceiling: float, dt: float) -> float:
    """Take the `flow` at the trial storage, and return its weight in sharing out the spill."""
    weight = 0.0
    if flood.probing == 0.0:
        flood.flow, flood.probing, weight = flow, 1.0, 1.0
    else:
        moved = flood.trial - flood.storage
        flood.slope = max((flow - flood.flow) / moved, 0.0) if moved != 0.0 else 0.0
        span, shortest = flood.span, dt / MOST_SPANS
        fitting = max(0.8 * STIFFEST / flood.slope, shortest) if flood.slope > 0.0 else dt
        if not flood.slope * span > STIFFEST or span <= shortest:  # NaN must not loop for ever
            spill = span * (flood.net - (flood.net - flood.flow) * _damping(flood.slope * span))
            if flood.trial >= ceiling:
                spill = min(spill, max(flow, flood.flow) * span)
            reached = flood.storage + flood.net * span
            spill = max(min(spill, reached - floor), 0.0)
            flood.spilled += spill
            flood.trial = flood.storage = min(reached - spill, ceiling)
            flood.left -= span
            flood.span, flood.probing = min(fitting, flood.left), 0.0
            return span
        flood.span = fitting
    change = (flood.net - flood.flow) * flood.span * _damping(flood.slope * flood.span)
    flood.trial = min(max(flood.storage + change, min(floor, flood.storage)), ceiling)
    return weight


def end_routing(flood: Routing, store: Store, weighted: float, floor: float, dt: float) -> float:
    """Take the spill from the store, and return the factor that turns weights into flows."""
    store.storage = flood.unspilled
    if not weighted > 0.0:
        return 0.0
    spilled = min(flood.spilled, max(flood.unspilled - floor, 0.0))
    store.storage -= spilled
    return spilled / (weighted * dt)


def _damping(x: float) -> float:
    """Nearly (1 − e⁻ˣ)/x."""
    return (1.0 + 0.5 * x) / (1.0 + x + 0.5 * x * x)
